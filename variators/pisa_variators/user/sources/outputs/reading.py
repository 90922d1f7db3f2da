"""All the numbers that are wanted from one output: by pattern, by name, or by position."""

import itertools
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from pisa_variators.user.sources.simulator import EvaluationError, Observations

from .bare_line import NoBareLineError, last_bare_line
from .choice import choose, takes_the_line
from .found import Fit, Found, Name, Output
from .json_objects import JsonValues
from .labels import labelled
from .patterns import last_match
from .tables import in_tables

Mode: TypeAlias = Literal["auto", "names", "line"]
#: So many different labels are refused or noted whatever comes before them, so listing more would only take time.
_MOST_LABELS = 1000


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


def read_values(output: Output, wanted: Sequence[Wanted], mode: Mode, seen: Observations) -> dict[str, float]:
    plain = [entry for entry in wanted if entry.is_plain]
    candidates = _candidates(output, [entry for entry in wanted if mode != "line" or not entry.is_plain])
    hint = ""
    if plain and mode != "names":
        named = {entry.name: candidates.get(entry.name, []) for entry in plain}
        try:
            bare = last_bare_line(output, len(plain))
            if mode == "line" or takes_the_line(named, bare, output, seen.notes):
                for name, value, position in zip(named, bare.values, bare.positions, strict=True):
                    candidates[name] = [Found(value, position)]
        except NoBareLineError as error:
            if mode == "line":
                raise MissingError(f"{output.source}: {error}", plain) from None
            hint = "" if any(named.values()) and not error.has_numbers else f"; {error}"
    readings = choose(candidates, output, seen.notes)
    values = {name: found.value for name, found in readings.items() if found.value is not None}
    if missing := [entry for entry in wanted if entry.name not in values]:
        faults = [_fault(output, entry, readings.get(entry.name)) for entry in missing]
        raise MissingError("; ".join(faults) + hint, missing)
    for name, found in readings.items():
        if found.unit:
            seen.units[name] = found.unit
        if seen.steps is not None:
            seen.steps.append(f"  {name} = {found.value!r}  from {output.cite(found.position)}")
    return values


def _fault(output: Output, entry: Wanted, found: Found | None) -> str:
    if found:
        return f"'{entry.name}' cannot be read: {found.fault}"
    if entry.pattern:
        return f"the pattern of '{entry.name}' matches nothing in {output.source}"
    label = "" if entry.label.is_spelt(entry.name) else f" (as '{entry.label.word}')"
    return f"no '{entry.name}'{label} in {output.source}"


def _candidates(output: Output, wanted: Sequence[Wanted]) -> dict[str, list[Found]]:
    """Each name's readings, the last one first. What comes before a whole label is only its log."""
    labels = [entry.label for entry in wanted if not entry.pattern]
    json_values = JsonValues(output if labels else Output(""))
    candidates = {}
    for entry in wanted:
        last, start = (last_match(output, entry.pattern), 0) if entry.pattern else json_values.last(entry.label)
        readings = [last] if last else []
        if not entry.pattern:
            whole = []
            for found in itertools.islice(labelled(output, entry.label, start), _MOST_LABELS):
                readings.append(found)
                whole += [found] if found.fit is Fit.WHOLE else []
                # The one before shows whether its context is the same.
                if whole and (len(whole) > 1 or not whole[0].context):
                    break
            start = max(start, output.line_span(whole[0].position)[0]) if whole else start
            readings += itertools.islice(in_tables(output, entry.label, labels, start), _MOST_LABELS)
        candidates[entry.name] = sorted(readings, key=lambda found: -found.position)
    return candidates
