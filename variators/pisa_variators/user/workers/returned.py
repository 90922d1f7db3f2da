"""What a user's function returns, as numbers in the order of the problem's names."""

import dataclasses
import math
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from pisa_protocol.arrays import Floats
from pisa_protocol.errors import quote
from pisa_protocol.inputs.text import folded
from pisa_variators.user.sources.simulator import EvaluationError

_PLAIN_NUMBERS = {float, int, np.float64}


def as_row(returned: Any, names: list[str]) -> list[float]:
    if (
        type(returned) in (tuple, list)
        and len(returned) == len(names)
        and _PLAIN_NUMBERS.issuperset(map(type, returned))
    ):
        return list(map(float, returned))
    expected = f"{len(names)} numbers ({', '.join(names)})"
    returned = _in_order(returned, names)
    if isinstance(returned, list | tuple):
        # A model's prediction for one design is an array of one number.
        returned = [np.ravel(entry)[0] if _is_wrapped_number(entry) else entry for entry in returned]
    row: list[float] = _as_numbers(returned, expected).ravel().tolist()
    if len(row) != len(names):
        raise EvaluationError(f"expected {expected}, got {len(row)}")
    return row


def as_table(returned: Any, names: list[str], count: int) -> Floats:
    """(count, names). A list or tuple holds an array per name; one array has a row per design."""
    returned = _in_order(returned, names)
    expected = f"{len(names)} arrays ({', '.join(names)}) of {count} numbers, or one array of ({count}, {len(names)})"
    if isinstance(returned, list | tuple):
        columns = [np.ravel(entry) if getattr(entry, "shape", None) == (count, 1) else entry for entry in returned]
        table = _as_numbers(columns, expected).T
    else:
        table = _as_numbers(returned, expected)
    if table.shape != (count, len(names)) and not (len(names) == 1 and table.shape == (count,)):
        raise EvaluationError(f"expected {expected}, got the shape {np.shape(returned)}")
    return table.reshape(count, -1)


def as_told(returned: Any, names: list[str]) -> dict[str, float | None]:
    """By name, with None for what is not known yet. A mapping may leave names out, if it has no others instead."""
    if isinstance(returned, Mapping):
        keys = list(returned)
        given = [name for name in names if _place_of(name, keys, names) is not None]
        names = given if given and len(given) == len(keys) else names
    in_order = _in_order(returned, names)
    numbers = as_row(in_order, names)
    is_listed = isinstance(in_order, list | tuple) and len(in_order) == len(names)
    entries = in_order if is_listed else numbers
    return {
        name: None if entry is None else number for name, entry, number in zip(names, entries, numbers, strict=True)
    }


def describe_faults(responses: Mapping[str, float]) -> str | None:
    """Why an evaluation with these objectives and constraints has failed, if it has."""
    return ", ".join(f"{name} is {value}" for name, value in responses.items() if not math.isfinite(value)) or None


def _is_wrapped_number(entry: Any) -> bool:
    shape = (len(entry),) if isinstance(entry, list | tuple) else getattr(entry, "shape", ())
    return set(shape) == {1}


def _by_name(returned: Any) -> dict[Any, Any] | None:
    """Of a dict, a Series, a DataFrame, a named tuple, a structured array, a dataclass or a namespace."""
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


def _in_order(returned: Any, names: list[str]) -> Any:
    named = _by_name(returned)
    if named is None:
        return returned
    if all(name in named for name in names):
        return [named[name] for name in names]
    keys = list(named)
    places = [_place_of(name, keys, names) for name in names]
    if None not in places:
        return [named[keys[place]] for place in places if place is not None]
    # Other names, such as the numbers that pandas gives by default, leave the order to tell, unless one contradicts it.
    fits_by_position = len(keys) == len(names) and all(place in (None, own) for own, place in enumerate(places))
    if fits_by_position and not isinstance(returned, Mapping):
        return list(named.values())
    raise EvaluationError(f"the function returned no '{names[places.index(None)]}', only {quote(keys)}")


def _place_of(name: str, keys: list[Any], names: list[str]) -> int | None:
    if name in keys:
        return keys.index(name)
    alike = [place for place, key in enumerate(keys) if folded(str(key)) == folded(name) and key not in names]
    return alike[0] if len(alike) == 1 else None


def _as_numbers(returned: Any, expected: str) -> Floats:
    try:
        if returned is None or np.iscomplexobj(returned):
            raise TypeError
        return np.array(returned, np.float64)
    except (TypeError, ValueError):
        raise EvaluationError(f"expected {expected}, got {quote(returned)}") from None
