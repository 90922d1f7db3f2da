"""The weights and limits by which a user picks a design."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from pisa_protocol import InputError
from pisa_protocol.arrays import Flags, Floats
from pisa_protocol.components.signature import Arrays
from pisa_protocol.errors import quote, suggest

Limit: TypeAlias = float | tuple[float | None, float | None]


def weight_vector(weights: Mapping[str, float] | Sequence[float], names: list[str]) -> Floats:
    given = weights
    if isinstance(weights, Mapping):
        for name in weights.keys() - set(names):
            raise InputError(f"weights: there is no objective {quote(name)}; {suggest(str(name), names)}")
        if 0 < len(weights) < len(names) and set(weights.values()) == {1}:
            raise InputError("weights: an objective that is not named has 1 too; give it 0, or give these more than 1")
        weights = [weights.get(name, 1.0) for name in names]
    try:
        vector = np.array(weights, np.float64)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (len(names),) or not (np.isfinite(vector).all() and vector.min() >= 0 and vector.any()):
        raise InputError(
            f"weights: expected a number from 0 for each of {', '.join(names)}, and not all 0, got {quote(given)}"
        )
    return vector


def rows_within(limits: Mapping[str, Limit], columns: Arrays, signs: Mapping[str, float]) -> Flags:
    """`signs` are the objectives'. Refuses limits that no row meets."""
    allowed = np.ones(len(next(iter(columns.values()))), bool)
    for name, limit in limits.items():
        if name not in columns:
            raise InputError(f"limits: there is no column {quote(name)}; {suggest(str(name), columns)}")
        if columns[name].dtype.kind not in "iuf":
            raise InputError(f"limits: '{name}' is no number; choose among its values with to_pandas()")
        (least, most), values = _range_of(name, limit, signs.get(name)), columns[name]
        within = allowed & (least <= values) & (values <= most)
        if not within.any():
            others = "" if allowed.all() else " within the other limits"
            raise InputError(
                f"limits: no design of the front meets {name}={limit}; it ranges from"
                f" {values[allowed].min():g} to {values[allowed].max():g}{others}"
            )
        allowed = within
    return allowed


def _range_of(name: str, limit: Limit, sign: float | None) -> tuple[float, float]:
    try:
        if isinstance(limit, tuple | list):
            least, most = limit
            return -np.inf if least is None else float(least), np.inf if most is None else float(most)
        if sign is not None:
            return (-np.inf, float(limit)) if sign > 0 else (float(limit), np.inf)
    except (TypeError, ValueError):
        pass
    raise InputError(f"limits: '{name}' needs (min, max), where either may be None, got {quote(limit)}")
