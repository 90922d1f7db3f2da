"""Read all the numbers that are wanted from one output: by pattern, by name, or by position."""

import functools
import itertools
import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

from pisa_protocol.errors import quote
from pisa_variators.user.sources.simulator import Diagnostics, EvaluationError

from .bare_line import NoBareLineError, last_bare_line
from .choice import choose, takes_the_line
from .found import Fit, Found, Name, Output, Wanted, as_setting
from .json_objects import JsonValues, is_cut_short
from .labels import labelled
from .pairing import residuals
from .patterns import matched_numbers
from .places import marks_of, one_reading, series_of, setting_for
from .series import every_reading, reduced
from .stages import Stage, stage_of
from .tables.headers import in_tables
from .tables.named_rows import in_named_rows

Mode: TypeAlias = Literal["auto", "names", "line"]
#: With this many labels, a refusal or a note is certain, so reading more would only take time.
_MOST_LABELS = 1000
_SHORTEST_WORD = 3  # letters; a shorter name is a symbol
#: Node.js prints this in place of the end of a long list.
_SHORTENED_LIST = re.compile(r"\.\.\. \d+ more item")


class MissingError(EvaluationError):
    def __init__(self, message: str, missing: Sequence[Wanted]) -> None:
        super().__init__(message)
        self.missing = missing
        self.labels = [entry.label for entry in missing]
        #: The file that lacks the values, unless it is standard output.
        self.output: Output | None = None


def read_values(output: Output, wanted: Sequence[Wanted], mode: Mode, seen: Diagnostics) -> dict[str, float]:
    if not all(entry.pattern for entry in wanted) and is_cut_short(output.text):
        raise EvaluationError(f"{output.source} ends in the middle of its JSON, so the program has not finished it")
    if " more item" in output.text and (cut := _SHORTENED_LIST.search(output.text)):
        seen.notes["shortened"] = (
            f"a list is shortened ({output.cite(cut.start())}); if a value comes from it, have all of it printed"
        )
    plain = [entry for entry in wanted if entry.is_plain]
    named_ones = [entry for entry in wanted if mode != "line" or not entry.is_plain]
    candidates = _candidates(output, named_ones, seen.notes)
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
            # Bare numbers are a likely cause only if the user has said of no value where it is.
            is_unlikely = any(named.values()) or len(plain) < len(wanted)
            hint = "" if is_unlikely and not error.has_numbers else f"; {error}"
    labels = [entry.label for entry in named_ones if not entry.pattern]
    for entry in (entry for entry in named_ones if not (candidates[entry.name] or _is_directed(entry))):
        # A table with bare units is the last resort, so that it never displaces another reading that works.
        tables = in_tables(output, entry.label, labels, bare_units=True)
        candidates[entry.name] = list(itertools.islice(tables, _MOST_LABELS))
    entries = {entry.name: entry for entry in wanted}
    readings = choose(candidates, output, seen.notes, lambda name, found: setting_for(output, found, entries[name]))
    values = {name: found.value for name, found in readings.items() if found.value is not None}
    if missing := [entry for entry in wanted if entry.name not in values]:
        faults = [_fault(output, entry, readings.get(entry.name)) for entry in missing]
        raise MissingError("; ".join(faults) + hint, missing)
    for name, found in readings.items():
        early = found.stage if stage_of(found.stage) is Stage.EARLY else ""
        seen.labels[name] = f"{early} {found.label or name}".strip()
        if found.unit:
            seen.units[name] = found.unit
        if seen.steps is not None:
            origin = found.origin or f"from {output.cite(found.position)}"
            if measured := entries[name].measured:
                origin += f", interpolated to the {len(measured.points)} points of {measured.source}"
            seen.steps.append(f"  {name} = {found.value!r}  {origin}")
    return values


def where_it_is(output: Output, entry: Wanted) -> str:
    """Return the line of `output` from which the value could be read by its name, or "" if there is none."""
    try:
        readings = _candidates(output, [entry], {})[entry.name]
    except EvaluationError:
        return ""
    return next((output.cite(found.position) for found in readings[:1] if found.value is not None), "")


def _is_directed(entry: Wanted) -> bool:
    return bool(entry.pattern or entry.take or entry.after or entry.row is not None)


def _as_a_row(output: Output, entry: Wanted) -> str:
    """Return advice for a label that starts a line of numbers, or "" if it starts none."""
    if _is_directed(entry):
        return ""
    for found in list(in_named_rows(output, entry.label.spelling, 1))[-1:]:
        if found.value is not None:
            setting = f"{as_setting('row', entry.label.spelling)} and column = 1"
            return f"for the first number of line {output.line_number(found.position)}, set {setting}; or else "
    return ""


def _fault(output: Output, entry: Wanted, found: Found | None) -> str:
    if found:
        fault, _, fix = found.fault.partition("; ")
        line = f" ({output.cite(found.position)})" if (entry.after or entry.row) and not entry.take else ""
        return f"'{entry.name}' cannot be read: {fault}{line}{fix and f'; {_as_a_row(output, entry)}{fix}'}"
    source = output.source
    if entry.after:
        if not (marks := marks_of(output, entry.after)):
            return f"'{entry.name}' is to be read after {quote(entry.after)}, but {source} has no such words"
        source += f" after {quote(entry.after)} (line {output.line_number(marks[0 if entry.take else -1])})"
    if entry.pattern:
        return f"the pattern of '{entry.name}' matches nothing in {source}"
    if entry.row is not None:
        if rows := series_of(output, entry._replace(column=1), ()):
            return (
                f"'{entry.name}' has no column {quote(entry.label.spelling)} above its row"
                f" ({output.cite(rows[-1].position)}); give the heading as key, or its place as in column = 1"
            )
        return f"no row {quote(entry.row)} for '{entry.name}' in {source}"
    label = "" if entry.label.is_spelt(entry.name) else f" (as '{entry.label.word}')"
    # The words of a heading may stand in several lines.
    below = output.part(marks[0 if entry.take else -1]) if entry.after else output
    words = [Name.of(word, match_case=entry.label.match_case) for word in entry.label.spelling.split()]
    if all(next(below.matches(rf"{word.as_pattern()}(?!\w)", word), None) for word in words):
        by_row = _as_a_row(output, entry) or (
            "if its label is longer, give the whole label as key; if it heads a column, name a row with row; or else "
        )
        fix = f"{by_row}have it printed as '{entry.label.spelling} = 1.5', or give a pattern"
        return f"no '{entry.name}'{label} in {source} in a form that can be read; {fix}"
    return f"no '{entry.name}'{label} in {source}"


def _candidates(output: Output, wanted: Sequence[Wanted], notes: dict[str, str]) -> dict[str, list[Found]]:
    """Return each name's readings, the last one first. Those before a whole label are only its log."""
    labels = [entry.label for entry in wanted if not entry.pattern]
    alongs = {entry.measured.along: Name.of(entry.measured.along) for entry in wanted if entry.measured}
    labels += alongs.values()
    json_values = JsonValues(output if labels else Output(""))
    points_along = functools.cache(lambda along: every_reading(output, json_values, alongs[along], labels))
    candidates = {}
    for entry in wanted:
        name = entry.label
        if (entry.after or entry.row is not None) and not entry.take:
            readings = one_reading(output, entry, labels, notes)
        elif entry.after or entry.row is not None:
            readings = series_of(output, entry, labels)
        elif entry.pattern:
            readings = matched_numbers(output, entry.pattern, only_the_last=not entry.take)
        elif entry.take:
            readings = every_reading(output, json_values, name, labels)
        else:
            readings = _readings(output, json_values, name, labels)
            if readings and _has_several_spellings(output, name):
                exact = _readings(output, json_values, Name.of(name.spelling, match_case=True), labels)
                readings = _by_spelling(name, readings, exact, output)
        compare = None
        if measured := entry.measured:
            along = entry._replace(label=alongs[measured.along], column=None)
            points = points_along(measured.along) if entry.row is None else series_of(output, along, labels)
            compare = functools.partial(
                residuals, points=points, measured=measured, name=entry.name, output=output, notes=notes
            )
        if entry.take:
            readings = reduced(entry.name, readings, entry.take, output, notes, compare)
        candidates[entry.name] = readings
    return candidates


def _has_several_spellings(output: Output, name: Name) -> bool:
    return 0 < output.text.count(name.spelling) < output.searchable(match_case=name.match_case).count(name.word)


def _by_spelling(name: Name, readings: list[Found], exact: list[Found], output: Output) -> list[Found]:
    """Settle between letter cases. `m` counts for `M` only if `M` is absent, but `Mass` may be a repeat of `mass`."""
    last = next((found for found in exact if not found.label), None)
    if not last:
        return readings
    places = {found.position for found in exact}
    later = [found for found in readings if found.position > last.position and found.position not in places]
    is_a_word = len(name.word) >= _SHORTEST_WORD
    if is_a_word and later and (name.spelling.islower() or later[0].stage):
        if later[0].stage or later[0].value == last.value:
            return readings
        passed_over = f"it was taken for a repeat of {output.cite(last.position)}"
        return [found._replace(passed_over=passed_over) if found is later[0] else found for found in readings]
    others = [found._replace(fit=Fit.OTHER_CASE, label=found.label or name.word) for found in later]
    return sorted(others + exact, key=lambda found: -found.position)


def _readings(output: Output, json_values: JsonValues, name: Name, all_names: Sequence[Name]) -> list[Found]:
    in_json, start = json_values.last(name)
    readings = [in_json] if in_json else []
    whole = None
    for found in itertools.islice(labelled(output, name, all_names, start), _MOST_LABELS):
        readings.append(found)
        # One reading before the whole label is kept, to show whether that may be another quantity.
        if whole and not found.label:
            break
        whole = whole or (found if found.fit is Fit.WHOLE else None)
    start = max(start, output.line_span(whole.position)[0]) if whole else start
    readings += itertools.islice(in_tables(output, name, all_names, start), _MOST_LABELS)
    return sorted(readings, key=lambda found: -found.position)
