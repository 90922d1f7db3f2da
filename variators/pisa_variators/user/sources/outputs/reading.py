"""All the numbers that are wanted from one output: by pattern, by name, or by position."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from pisa_variators.user.sources.simulator import EvaluationError, Observations

from .bare_line import BareLine, last_bare_line
from .found import Found, Name, Output
from .json_objects import JsonValues
from .labels import last_labelled
from .patterns import last_match
from .tables import last_in_table

Mode: TypeAlias = Literal["auto", "names", "line"]
_SETTLE = 'settle it in the problem file with read = "names" or read = "line"'


class Wanted(NamedTuple):
    name: str
    label: Name
    pattern: re.Pattern[str] | None = None
    #: With no key or pattern of its own, it may also come from a bare line of numbers.
    is_plain: bool = True


class MissingError(EvaluationError):
    def __init__(self, message: str, missing: Sequence[Wanted]) -> None:
        super().__init__(message)
        self.labels = [entry.label for entry in missing]
        #: The file that lacks them, if it is not standard output.
        self.output: Output | None = None


Readings: TypeAlias = dict[str, Found | None]


def read_values(output: Output, wanted: Sequence[Wanted], mode: Mode, seen: Observations) -> dict[str, float]:
    plain = [entry for entry in wanted if entry.is_plain]
    readings = _by_name(output, [entry for entry in wanted if mode != "line" or not entry.is_plain])
    hint = ""
    if plain and mode != "names":
        named = {entry.name: readings.get(entry.name) for entry in plain}
        try:
            readings |= _settle(output, named, last_bare_line(output, len(plain)), mode, seen)
        except EvaluationError as error:
            if mode == "line":
                raise MissingError(f"{output.source}: {error}", plain) from None
            hint = "" if any(named.values()) and not isinstance(error, _TableRowError) else f"; {error}"
    values = {name: found.value for name, found in readings.items() if found and found.value is not None}
    if missing := [entry for entry in wanted if entry.name not in values]:
        faults = [_fault(output, entry, readings.get(entry.name)) for entry in missing]
        raise MissingError("; ".join(faults) + hint, missing)
    for name, found in readings.items():
        if found and found.unit:
            seen.units[name] = found.unit
        if found and seen.steps is not None:
            seen.steps.append(f"  {name} = {found.value!r}  from {output.cite(found.position)}")
    return values


def _fault(output: Output, entry: Wanted, found: Found | None) -> str:
    if found:
        return f"'{entry.name}' cannot be read: {found.fault}"
    if entry.pattern:
        return f"the pattern of '{entry.name}' matches nothing in {output.source}"
    label = "" if entry.label.is_spelt(entry.name) else f" (as '{entry.label.word}')"
    return f"no '{entry.name}'{label} in {output.source}"


def _by_name(output: Output, wanted: Sequence[Wanted]) -> Readings:
    labels = [entry.label for entry in wanted if not entry.pattern]
    json_values = JsonValues(output if labels else Output(""))
    return {
        entry.name: last_match(output, entry.pattern)
        if entry.pattern
        else _last_occurrence(output, json_values, entry.label, labels)
        for entry in wanted
    }


def _last_occurrence(output: Output, json_values: JsonValues, name: Name, all_names: Sequence[Name]) -> Found | None:
    in_json = json_values.last(name)
    last = max(filter(None, (in_json, last_labelled(output, name))), key=lambda found: found.position, default=None)
    in_table = last_in_table(output, name, all_names, last.position + 1 if last else 0)
    if in_table and not (last and in_table.is_doubtful):
        return in_table
    if last and last is in_json:
        return last._replace(position=json_values.key_position(name, last))
    return last


class _TableRowError(EvaluationError):
    """The bare numbers are there, but cannot be trusted to be the results."""


def _settle(output: Output, named: Readings, bare: BareLine, mode: Mode, seen: Observations) -> Readings:
    """The named reading or the bare one. docs/own-program.md states the rule."""
    by_position = dict(zip(named, map(Found, bare.values, bare.positions), strict=True))
    if mode == "line":
        return dict(by_position)
    readable = {name: found for name, found in named.items() if found and found.value is not None}
    is_complete = len(readable) == len(named)
    if not is_complete:
        readable = {name: found for name, found in readable.items() if not found.is_doubtful}
    doubt = _TableRowError(
        f'the numbers {_shown(bare.values)} were not taken instead; if they are the results, set read = "line"'
    )
    if not readable:
        has_bad_value = any(found and found.value is None and not found.is_doubtful for found in named.values())
        if bare.ends_a_long_table or (bare.has_header and has_bad_value):
            raise doubt
        return dict(by_position)
    if all(_agree(found, by_position[name]) for name, found in readable.items()):
        return dict(by_position)
    is_last_word = not bare.has_header and all(
        found.position < bare.positions[0] and not found.is_in_table for found in readable.values()
    )
    if not is_complete and not is_last_word:
        raise doubt
    by_name = ", ".join(f"{name} = {found.value!r}" for name, found in readable.items())
    seen.notes["reading"] = (
        f"{output.source} reads in two ways: by name as {by_name}, and by its last line of bare numbers as"
        f" {_shown(bare.values)}. The {'line was' if is_last_word else 'names were'} taken; {_SETTLE}"
    )
    return dict(by_position) if is_last_word else named


def _shown(values: Sequence[float]) -> str:
    return " ".join(map(repr, values))


def _agree(named: Found, bare: Found) -> bool:
    """A message may round the number that the line gives in full."""
    if repr(named.value) == repr(bare.value):
        return True
    if named.is_in_table or not named.value or bare.value is None:
        return False
    exponent = Decimal(repr(named.value).removesuffix(".0")).as_tuple().exponent
    return isinstance(exponent, int) and abs(named.value - bare.value) <= 0.5 * 10.0**exponent
