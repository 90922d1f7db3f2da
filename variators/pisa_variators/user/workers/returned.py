"""Convert what a user's function returns into numbers, in the order of the problem's responses."""

import dataclasses
import itertools
import math
import re
import sys
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from pisa_problem.definition.responses import taken
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import Take
from pisa_protocol.errors import quote
from pisa_protocol.inputs.text import folded
from pisa_variators.user.sources.simulator import EvaluationError

from .frame_order import in_design_order, is_pandas

_PLAIN_NUMBERS = {float, int, np.float64}


def as_row(returned: Any, names: list[str]) -> list[float]:
    if (
        type(returned) in (tuple, list)
        and len(returned) == len(names)
        and _PLAIN_NUMBERS.issuperset(map(type, returned))
    ):
        return list(map(float, returned))
    expected = f"{len(names)} numbers ({', '.join(names)})"
    returned = in_order(returned, names)
    if isinstance(returned, list | tuple):
        # A model's prediction for one design is an array of one number.
        returned = [np.ravel(entry)[0] if _is_wrapped_number(entry) else entry for entry in returned]
    row: list[float] = as_numbers(returned, expected).ravel().tolist()
    if len(row) != len(names):
        raise EvaluationError(f"expected {expected}, got {len(row)}")
    return row


def as_table(returned: Any, names: list[str], count: int) -> Floats:
    """Return a (count, names) array. A list or tuple holds an array per name; a single array has a row per design."""
    returned = in_order(returned, names)
    expected = f"{len(names)} arrays ({', '.join(names)}) of {count} numbers, or one array of ({count}, {len(names)})"
    if isinstance(returned, list | tuple):
        columns = [np.ravel(entry) if getattr(entry, "shape", None) == (count, 1) else entry for entry in returned]
        table = as_numbers(columns, expected).T
    else:
        table = as_numbers(returned, expected)
    if table.shape != (count, len(names)) and not (len(names) == 1 and table.shape == (count,)):
        is_a_list_of_rows = table.shape == (len(names), count) and isinstance(returned, list | tuple)
        got = "a list of rows; return np.array(rows)" if is_a_list_of_rows else f"the shape {np.shape(returned)}"
        raise EvaluationError(f"expected {expected}, got {got}")
    return table.reshape(count, -1)


def with_rows_in_order(returned: Any, names: list[str], arguments: Mapping[str, Any]) -> Any:
    """Return a vectorised function's result with the rows of each DataFrame and Series in the order of the designs."""
    if "pandas" not in sys.modules:
        return returned
    if is_pandas(returned) and returned.ndim == 2:
        return in_design_order(returned, arguments)
    if is_a_lone_series(returned, names):
        return (in_design_order(returned, arguments),)
    named = by_name(returned)
    entries = list(named.values()) if named is not None else returned
    if not isinstance(entries, list | tuple) or not any(map(is_pandas, entries)):
        return returned
    # One name's rows may come as a list of Series, whose indices count points and not designs.
    if named is None and len(entries) != len(names):
        return returned
    return tuple(in_design_order(entry, arguments) for entry in in_order(returned, names))


def is_a_lone_series(returned: Any, names: list[str]) -> bool:
    """Return whether this is a Series of the only name's numbers, and not one that is indexed by names."""
    is_a_series = is_pandas(returned) and returned.ndim == 1
    return is_a_series and len(names) == 1 and index_of(names[0], list(returned.index), names) is None


def with_one_number_each(returned: Any, names: list[str], takes: Mapping[int, Take], count: int | None = None) -> Any:
    """Reduce the entry at each index in `takes` to one number, or with a `count` to one number for each design."""
    entries = entries_of(returned, names, count)
    if not isinstance(entries, list | tuple) or len(entries) != len(names):
        return entries
    entries = list(entries)
    for place, take in takes.items():
        name, entry = names[place], entries[place]
        # A table may hold the series beside its times.
        if getattr(entry, "ndim", 2) == 2 and name in (columns := by_name(entry) or {}):
            entry = columns[name]
        if count is None:
            entries[place] = reduced(entry, name, take)
        else:
            entries[place] = [reduced(row, name, take) for row in rows_of(entry, name, count)]
    return entries


def pairs_of_times_and_values(returned: Any, names: list[str], takes: Mapping[int, Take]) -> list[str]:
    """Return the names whose entry is a tuple of two series of which the first rises, as times do."""
    entries = entries_of(returned, names, None)
    if not isinstance(entries, list | tuple):
        return []
    pairs = {names[at]: entries[at] for at in takes if type(entries[at]) is tuple and len(entries[at]) == 2}
    return [name for name, (first, _) in pairs.items() if np.size(first) > 2 and (np.diff(first) > 0).all()]


def may_be_transposed(returned: Any, names: list[str], takes: Mapping[int, Take], count: int) -> bool:
    """Return whether an array with a row for each of `count` designs would also pass with them on another axis."""
    if not takes:
        return count == len(names) and not isinstance(returned, tuple) and by_name(returned) is None
    entries = entries_of(returned, names, count)
    shapes = [np.shape(rows_of(entries[place], names[place], count)[0]) for place in takes]
    return any(count in shape or not shape for shape in shapes)


def entries_of(returned: Any, names: list[str], count: int | None) -> Any:
    entries = in_order(returned, names)
    is_wrapped = isinstance(entries, list | tuple) and len(entries) == 1
    if is_wrapped and count == 1 and entries is returned and isinstance(entries, list):
        is_wrapped = np.ndim(entries[0]) > 1  # Otherwise it is the row of the only design.
    return [entries] if len(names) == 1 and not is_wrapped else entries


def rows_of(entry: Any, name: str, count: int) -> Any:
    rows = entry if isinstance(entry, list | tuple) else np.atleast_1d(entry)
    if len(rows) != count:
        raise EvaluationError(
            f"expected a row of numbers for each design in '{name}', got {len(rows)} for {count} design(s);"
            " of an array for each point, return np.column_stack(arrays)"
        )
    return rows


def reduced(entry: Any, name: str, take: Take) -> Any:
    """Reduce the numbers in `entry` to one by `take`. Masked numbers are left out."""
    if entry is None:
        return None
    numbers = as_numbers(entry, f"numbers for {name}").ravel()
    if not numbers.size:
        raise EvaluationError(f"expected numbers for {name}, got none")
    if has_a_mask(entry):
        masks = map(np.ma.getmaskarray, entry if isinstance(entry, list | tuple) else [entry])
        if not (numbers := numbers[~np.ravel(list(masks))]).size:
            raise EvaluationError(f"expected numbers for {name}, got only masked ones")
    return taken(numbers, take)


def describe_faults(responses: Mapping[str, float]) -> str | None:
    """Return why an evaluation with these objectives and constraints has failed, or None if it has not."""
    return ", ".join(f"{name} is {value}" for name, value in responses.items() if not math.isfinite(value)) or None


def _is_wrapped_number(entry: Any) -> bool:
    shape = (len(entry),) if isinstance(entry, list | tuple) else getattr(entry, "shape", ())
    return set(shape) == {1}


def by_name(returned: Any) -> dict[Any, Any] | None:
    """Return a dict, Series, DataFrame, named tuple, structured array, dataclass or namespace as a dict, else None."""
    if type(returned) in (tuple, list):
        return None
    if isinstance(returned, tuple) and hasattr(returned, "_fields"):
        return dict(zip(returned._fields, returned, strict=True))
    if dataclasses.is_dataclass(returned):
        return {field.name: getattr(returned, field.name) for field in dataclasses.fields(returned)}
    if isinstance(returned, SimpleNamespace):
        return vars(returned)
    if callable(getattr(returned, "keys", None)):
        keys = returned.keys()
    else:
        keys = getattr(getattr(returned, "dtype", None), "names", None) or getattr(returned, "columns", None)
    return None if keys is None else {key: returned[key] for key in keys}


def in_order(returned: Any, names: list[str], lack: str = "the function returned no") -> Any:
    named = by_name(returned)
    if named is None:
        return returned
    if all(name in named for name in names):
        return [named[name] for name in names]
    keys = list(named)
    places = [index_of(name, keys, names) for name in names]
    if None not in places:
        return [named[keys[place]] for place in places if place is not None]
    # With other names, such as pandas' default numbers, the order decides, unless a known name contradicts it.
    # A name that is a word of only one key, as `mass` is of `mass_kg`, may contradict it too.
    places = [_only_key_with(name, keys) if place is None else place for name, place in zip(names, places, strict=True)]
    fits_by_position = len(keys) == len(names) and all(place in (None, own) for own, place in enumerate(places))
    if fits_by_position and not isinstance(returned, Mapping):
        return list(named.values())
    lacking = next(name for name in names if index_of(name, keys, names) is None)
    raise EvaluationError(f"{lack} '{lacking}', only {quote(keys)}")


def _only_key_with(word: str, keys: list[Any]) -> int | None:
    places = [place for place, key in enumerate(keys) if folded(word) in _words_of(key)]
    return places[0] if len(places) == 1 else None


def _words_of(key: object) -> list[str]:
    """Return the words that say what a key holds. A cost_per_mass is no mass."""
    return list(itertools.takewhile(lambda word: word != "per", re.split(r"[\W_]+", folded(str(key)))))


def index_of(name: str, keys: list[Any], names: list[str]) -> int | None:
    if name in keys:
        return keys.index(name)
    alike = [place for place, key in enumerate(keys) if folded(str(key)) == folded(name) and key not in names]
    return alike[0] if len(alike) == 1 else None


def has_a_mask(returned: Any) -> bool:
    if "numpy.ma" not in sys.modules:  # Importing it is slow, and no mask exists without it.
        return False
    return any(map(np.ma.isMaskedArray, returned if isinstance(returned, list | tuple) else [returned]))


def _filled(returned: Any) -> Any:
    """Replace masked values by NaN, since numpy would otherwise use the numbers under the mask."""
    if isinstance(returned, list | tuple):
        return list(map(_filled, returned))
    return np.where(returned.mask, np.nan, returned.data) if np.ma.isMaskedArray(returned) else returned


def as_numbers(returned: Any, expected: str) -> Floats:
    try:
        numbers = _filled(returned) if has_a_mask(returned) else returned
        # A duration would become a count of whatever unit it happens to have.
        parts = numbers if isinstance(numbers, list | tuple) else [numbers]
        has_a_time = any(getattr(getattr(part, "dtype", None), "kind", "") in ("m", "M") for part in parts)
        if numbers is None or has_a_time or np.iscomplexobj(numbers):
            raise TypeError
        return np.array(numbers, np.float64)
    except (TypeError, ValueError):
        raise EvaluationError(f"expected {expected}, got {quote(returned)}") from None
