"""Which of the readings count. docs/own-program.md states the rules."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TypeAlias

from pisa_variators.user.sources.simulator import EvaluationError

from .bare_line import BareLine, NoBareLineError
from .found import Fit, Found, Output

#: Each name's readings, from the last to the first.
Candidates: TypeAlias = dict[str, list[Found]]
_SETTLE = 'settle it in the problem file with read = "names" or read = "line"'


class AmbiguousError(EvaluationError):
    """The output reads in two ways. The message shows both lines, and so needs no excerpt."""


def choose(candidates: Candidates, output: Output, notes: dict[str, str]) -> dict[str, Found]:
    """One reading for each name that has any."""
    chosen, disagreements = {}, []
    for name, readings in candidates.items():
        if readings:
            try:
                chosen[name], remark = _choose_one(readings, output)
            except AmbiguousError as error:
                disagreements.append(f"'{name}' {error}")
                continue
            if remark:
                notes[f"reading {name}"] = f"'{name}' {remark}"
            if other := _in_another_section(chosen[name], readings):
                notes[f"sections of {name}"] = (
                    f"'{name}' stands under different headings, and was read from the second line; for the first,"
                    f" give a pattern:\n  {output.cite(other.position)}\n  {output.cite(chosen[name].position)}"
                )
    if disagreements:
        raise AmbiguousError("\n".join(disagreements))
    return chosen


def _choose_one(readings: Sequence[Found], output: Output) -> tuple[Found, str]:
    """With what has to be said about that choice."""
    last, *earlier = _back_to_the_whole_label(readings)
    whole = earlier[-1] if earlier and earlier[-1].fit is Fit.WHOLE else None
    beats_the_rest = all(found.fit is Fit.PART for found in (last, *earlier[:-1]))
    if whole and beats_the_rest:
        other = next((found for found in (last, *earlier) if _has_digits(found) and _differs(found, whole)), None)
        remark = (
            f"was read from the first line, which has the whole label{_both(whole, other, output)}" if other else ""
        )
        return whole, remark
    if last.value is None:
        return last, ""
    earlier = list(filter(_has_digits, earlier))
    if last.fit is Fit.TAGGED:
        earlier = [found for found in earlier if found.fit is not Fit.PART or found.is_in_table]
    rivals = [found for found in earlier if _label(found) != _label(last)]
    if rival := next((found for found in rivals if _differs(found, last)), None):
        raise AmbiguousError(f"reads in two ways{_both(rival, last, output)}")
    if rivals:
        return last, f"reads in two ways, and a design fails where they differ{_both(rivals[0], last, output)}"
    if other := next((found for found in earlier if _differs(found, last)), None):
        return last, f"was read from the second line, as the last of a log{_both(other, last, output)}"
    return last, ""


def _in_another_section(chosen: Found, readings: Sequence[Found]) -> Found | None:
    whole = (found for found in readings if found.fit is Fit.WHOLE and chosen.section not in ("", found.section))
    return next((found for found in whole if _has_digits(found) and _differs(found, chosen)), None)


def _back_to_the_whole_label(readings: Sequence[Found]) -> list[Found]:
    """Of each label and tag only the last, since repeats are a log."""
    distinct: dict[object, Found] = {}
    for found in readings:
        distinct.setdefault((_label(found), found.tag), found)
        if found.fit is Fit.WHOLE:
            break
    return list(distinct.values())


def _label(found: Found) -> tuple[Fit, str]:
    return found.fit, found.label


def _has_digits(found: Found) -> bool:
    """Words in the place of a number, as in "Computing the cost: please wait", are no rival to one."""
    return found.value is not None or not found.is_doubtful


def _differs(found: Found, chosen: Found) -> bool:
    return repr(found.value) != repr(chosen.value)  # NaN equals itself as text


def _both(first: Found, second: Found, output: Output) -> str:
    return ":" + "".join(
        f"\n  {output.cite(found.position)}\n    to take this, set {found.setting or 'a pattern'}"
        for found in (first, second)
    )


def takes_the_line(candidates: Candidates, bare: BareLine, output: Output, notes: dict[str, str]) -> bool:
    """Whether the bare numbers count, and not the names. `candidates` is in the order of those numbers."""
    named = {name: _last_word(readings) for name, readings in candidates.items() if readings}
    by_name = {name: found.value for name, found in named.items() if found.value is not None}
    is_complete = len(by_name) == len(candidates)
    is_garbled = any(found.value is None and not found.is_in_table for found in named.values())
    if not is_complete:
        named = {name: found for name, found in named.items() if not found.is_doubtful}
        by_name = {name: value for name, value in by_name.items() if name in named}
    by_position = dict(zip(candidates, bare.values, strict=True))
    if by_name and all(_agree(named[name], by_position[name]) for name in by_name):
        return True
    comes_last = not bare.has_header and all(
        found.position < bare.positions[0] and not found.is_in_table for found in named.values()
    )
    numbers = " ".join(map(repr, bare.values))
    if not is_complete and not comes_last and (named or is_garbled or bare.ends_a_long_table):
        mend = 'if they are the results, set read = "line"'
        raise NoBareLineError(f"the numbers {numbers} were not taken instead; {mend}", has_numbers=True)
    if named:
        names = ", ".join(f"{name} = {value!r}" for name, value in by_name.items()) or "no number"
        two_ways = f"{output.source} reads in two ways: by name as {names}, and by its last line of bare numbers as"
        if is_complete and comes_last:
            places = max(found.position for found in named.values()), bare.positions[0]
            raise AmbiguousError("\n  ".join([f"{two_ways} {numbers}; {_SETTLE}:", *map(output.cite, places)]))
        notes["reading"] = f"{two_ways} {numbers}. The {'names were' if is_complete else 'line was'} taken; {_SETTLE}"
    return not is_complete


def _last_word(readings: Sequence[Found]) -> Found:
    """A longer label with no number does not take back what was said before."""
    return next((found for found in readings if found.value is not None or found.fit is not Fit.PART), readings[0])


def _agree(named: Found, bare: float) -> bool:
    """A message may round the number that the line gives in full."""
    if repr(named.value) == repr(bare):
        return True
    if named.is_in_table or not named.value:
        return False
    exponent = Decimal(repr(named.value).removesuffix(".0")).as_tuple().exponent
    return isinstance(exponent, int) and abs(named.value - bare) <= 0.5 * 10.0**exponent
