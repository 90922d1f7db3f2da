"""Objectives in [0, 1], whatever their magnitude. Halving first keeps the widest range from overflowing."""

import numpy as np

from pisa_protocol.arrays import Floats

_WIDEST_RATIO = 2.0**400


def halved_offsets(objectives: Floats) -> Floats:
    """(n, dim) as (dim, n): half of each value's distance from its objective's least."""
    columns = np.ascontiguousarray(objectives.T) / 2
    offsets: Floats = columns - columns.min(axis=1, keepdims=True)
    return offsets


def scale_to_unit(objectives: Floats) -> Floats:
    """(n, dim) as (dim, n), each objective stretched to [0, 1]; a constant one becomes 0."""
    offsets = halved_offsets(objectives)
    ranges = offsets.max(axis=1, keepdims=True)
    return offsets / np.where(ranges > 0, ranges, 1.0)


def tame_penalties(objectives: Floats) -> Floats:
    """Cut off values so far beyond the rest that, beside them, the squared distances among the rest would vanish."""
    sizes = np.abs(objectives)
    if sizes.max() < _WIDEST_RATIO:
        return objectives
    limit = _WIDEST_RATIO * (sizes[sizes < _WIDEST_RATIO].max(initial=0) or np.inf)
    return objectives.clip(-limit, limit)


def scale_uniformly(objectives: Floats) -> tuple[Floats, float]:
    """(n, dim) as (dim, n) in [-1, 1], and the factor: a power of two, so that exact ties stay exact."""
    exponent = max(int(np.frexp(np.abs(objectives).max())[1]), -1000)
    factor = float(np.ldexp(1.0, -exponent))
    return np.ascontiguousarray(objectives.T) * factor, factor
