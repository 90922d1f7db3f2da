"""Compare a series of readings with measured data. Each reading is paired with its point, such as its time."""

import bisect
import itertools

import numpy as np

from pisa_protocol.arrays import Floats
from pisa_variators.user.sources.measured import Measured
from pisa_variators.user.sources.simulator import EvaluationError

from .found import Found, Output


def residuals(
    series: list[Found], points: list[Found], measured: Measured, name: str, output: Output, notes: dict[str, str]
) -> Floats:
    """Return the series minus the measured data. `points` are all readings of the column that `along` names."""
    own = _points_of(series, points, f"'{measured.along}' for '{name}'", output)
    for bad in (point for point in own if point.value is None):
        raise EvaluationError(
            f"the {measured.along} of '{name}' cannot be read: {bad.fault} ({output.cite(bad.position)})"
        )
    if len(units := sorted({point.unit for point in own} - {""})) > 1:
        raise EvaluationError(
            f"the {measured.along} of '{name}' comes in {units[0]} and in {units[1]}; print it in one"
        )
    for label, readings, unit in zip((measured.along, name), (own, series), measured.units, strict=True):
        if unit and (other := next((found.unit for found in readings if found.unit not in ("", unit)), "")):
            both = f"{other} in {output.source}, but in {unit} in {measured.source}"
            notes[f"unit of {label}"] = f"'{label}' is in {both}; units are not converted"
    at, values = (np.array([found.value for found in readings], np.float64) for readings in (own, series))
    return measured.residuals(at, values, name)


def _points_of(series: list[Found], points: list[Found], what: str, output: Output) -> list[Found]:
    """Return the point of each reading: the one in its row, line or JSON object, or else the last label above it."""
    positions, paired, taken_up_to = [point.position for point in points], list[Found](), 0
    for (start, end), group in itertools.groupby(series, lambda found: _line_of(found, output)):
        readings = list(group)
        first, last = bisect.bisect_left(positions, start), bisect.bisect_right(positions, end)
        is_a_label_above = first > taken_up_to and not (readings[0].is_in_table or points[first - 1].is_in_table)
        first -= first == last and is_a_label_above
        if last - first != len(readings):
            count = f"{last - first} value(s) of {what}, which has {len(readings)}," if last > first else f"no {what}"
            raise EvaluationError(f"found {count} in {output.cite(readings[0].position)}")
        paired += points[first:last]
        taken_up_to = last
    return paired


def _line_of(found: Found, output: Output) -> tuple[int, int]:
    # The entries of a long JSON list share one position, at the start of their object.
    if output.text.startswith(("{", "["), found.position) and not found.is_in_table:
        return found.position, found.position
    return output.line_span(found.position)
