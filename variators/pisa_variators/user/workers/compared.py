"""Compare the series that a user's function returns with measured data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pisa_protocol.arrays import Floats
from pisa_protocol.errors import quote
from pisa_variators.user.sources.measured import Measured
from pisa_variators.user.sources.simulator import EvaluationError

from .frame_order import in_design_order, is_pandas
from .returned import as_numbers, by_name, entries_of, has_a_mask, index_of, is_a_lone_series, rows_of


class Separated(NamedTuple):
    #: What was returned for each name. A series has only its values here.
    entries: tuple[Any, ...]
    #: The points of each series, such as its times, by the index of its entry.
    points: dict[int, Any]


def separated(returned: Any, names: list[str], measured: Mapping[int, Measured], count: int | None) -> Separated:
    """Find the values and the points of each series. `count` is the number of designs of a vectorised call."""
    named = None if is_a_lone_series(returned, names) else by_name(returned)
    for at, data in measured.items():
        # The order of columns may decide elsewhere, but here it could take the points for the values.
        if named and _column(named, data.along) is not None and _column(named, names[at]) is None:
            raise EvaluationError(f"the function returned no '{names[at]}', only {quote(list(named))}")
    given = [returned] if is_a_lone_series(returned, names) else entries_of(returned, names, count)
    if not isinstance(given, list | tuple) or len(given) != len(names):
        raise EvaluationError(f"expected an entry for each of {', '.join(names)}, got {quote(returned)}")
    entries, points = list(given), {}
    for at, data in measured.items():
        points[at], entries[at] = _series(given[at], named or {}, names[at], data.along, count)
        # Another value may take the maximum of the same series, which must not count its points.
        for other in (other for other, name in enumerate(names) if name == names[at] and other not in measured):
            entries[other] = entries[at]
    return Separated(tuple(entries), points)


def _column(table: Mapping[Any, Any], name: str) -> Any:
    place = index_of(name, list(table), [name])
    return None if place is None else list(table.values())[place]


def _series(entry: Any, beside: Mapping[Any, Any], name: str, along: str, count: int | None) -> tuple[Any, Any]:
    """Return the points and the values of one series. `beside` is all that the function returned by name."""
    is_a_series = is_pandas(entry) and entry.ndim == 1
    if not is_a_series and (values := _column(own := by_name(entry) or {}, name)) is not None:
        return _series(values, own, name, along, count)
    is_a_pair = isinstance(entry, tuple) and len(entry) == 2 and np.ndim(entry[0]) > 0
    points = _column(beside, along)
    # The two rows of a vectorised call look like a pair too.
    if is_a_pair and (points is None or count is None):
        return entry[0], entry[1]
    if is_a_series and count is None:
        is_beside_its_points = is_pandas(points) and points.index.isin(entry.index).all()
        if entry.index.name == along or (
            entry.index.dtype.kind == "f" and (points is None or not (is_beside_its_points or entry.index.name))
        ):
            return entry.index, entry
    if points is None:
        raise EvaluationError(
            f"the function returned no '{along}' for '{name}'; return both by name, or the pair ({along}, {name})"
        )
    return points, entry


def with_residuals(
    entries: Any,
    points: Mapping[int, Any],
    names: list[str],
    measured: Mapping[int, Measured],
    batch: Mapping[str, Any] | None,
) -> tuple[Any, ...]:
    """Replace each series by its residuals. `batch` has the variables if the call is vectorised."""
    entries = list(entries)
    for at, data in measured.items():
        name, own = names[at], points[at]
        if batch is None:
            entries[at] = _residuals(own, entries[at], data, name)
            continue
        count = len(next(iter(batch.values())))
        is_shared = not any(map(np.ndim, own[:1] if isinstance(own, list | tuple) else np.atleast_1d(own)[:1]))
        rows = [own] * count if is_shared else rows_of(in_design_order(own, batch), data.along, count)
        entries[at] = [
            _residuals(*pair, data, name) for pair in zip(rows, rows_of(entries[at], name, count), strict=True)
        ]
    return tuple(entries)


def _in_the_order_of(points: Any, values: Any) -> Any:
    """Pair two pandas objects by their index, if it has the same labels in another order."""
    if not (is_pandas(points) and is_pandas(values) and len(points) == len(values)):
        return values
    has_the_same_labels = points.index.is_unique and points.index.isin(values.index).all()
    return values.loc[points.index] if has_the_same_labels else values


def _residuals(points: Any, values: Any, measured: Measured, name: str) -> Floats:
    if getattr(getattr(points, "dtype", None), "kind", "") in ("m", "M"):
        raise EvaluationError(
            f"expected numbers for {measured.along}, got dates or durations; convert them, as to seconds"
        )
    values = _in_the_order_of(points, values)
    at, numbers = (
        np.squeeze(as_numbers(own, f"numbers for {label}")) for own, label in ((points, measured.along), (values, name))
    )
    if at.shape != numbers.shape or at.ndim > 1:
        raise EvaluationError(
            f"expected a number of '{name}' for each {measured.along}, got the shapes {numbers.shape} and {at.shape}"
        )
    is_kept = ~np.broadcast_to(
        np.squeeze(values.mask if has_a_mask(values) and hasattr(values, "mask") else False), at.shape
    )
    return measured.residuals(at[is_kept], numbers[is_kept], name)
