"""Finds the allowed design beside which another was really made. A history and `tell` both use this."""

import dataclasses

import numpy as np

from pisa_problem.definition.space import MADE_WITHIN, Space
from pisa_protocol.arrays import Flags, Floats

from .entries import Entry

NEWTON_STEPS = 8
#: A small number may be near its set point by the variable's range, and yet differ from it by more than this factor.
FAR_FACTOR = 1.5


def nearest_allowed(space: Space, made: Floats) -> Floats:
    """Return the nearest design on the steps and within the bounds. It also meets the rules, if a small move does."""
    points: Floats = space.nearest(made[None])[0]
    if not space.header.rules or np.isnan(points).any() or not space.rules.broken(points[None]).any():
        return points
    # A number on its bound stays there, so that an ingredient which was left out is not added.
    moved, free = points.copy(), np.flatnonzero((space.steps == 0) & (space.lower < points) & (points < space.upper))
    for _ in range(NEWTON_STEPS if len(free) else 0):
        ranges = (space.upper - space.lower)[free]
        probes = np.tile(moved, (len(free) + 1, 1))
        probes[np.arange(len(free)) + 1, free] += 1e-6 * ranges
        gaps = space.rules.gaps_to_close(probes)
        if not (len(free) and gaps.size and np.isfinite(gaps).all()):
            break
        moved[free] -= ranges * np.linalg.lstsq((gaps[1:] - gaps[0]).T / 1e-6, gaps[0] * (1 + 1e-9))[0]
        # A small share may not have room for its part of the move. It stays as it was made, and the others take that.
        is_past = (moved[free] < space.lower[free]) | (moved[free] > space.upper[free])
        moved[free[is_past]], free = points[free[is_past]], free[~is_past]
        if space.allows(moved[None])[0]:
            return moved if (space.gaps(made, moved) <= MADE_WITHIN).all() else points
    return points


def with_set_points(space: Space, made: Entry, points: Floats, is_near: Flags | None = None) -> Entry:
    """Give `made` the `points` as its set points, where it lies beside them."""
    is_near = space.gaps(made.design, points) <= MADE_WITHIN if is_near is None else is_near
    is_beside, columns = is_near & (points != made.design), space.number_columns.items()
    return dataclasses.replace(made, set_points={name: float(points[at]) for name, at in columns if is_beside[at]})


def notes_on_far_set_points(space: Space, made: Entry) -> list[str]:
    """Point out a number that counts as a set point of another size, as a dose of 15 may count as none."""
    numbers = {name: float(made.design[at]) for name, at in space.number_columns.items() if name in made.set_points}
    return [
        f"{name} = {numbers[name]:.15g} counts as its set point {point:.15g}; if these are different conditions, give"
        " the variable a narrower range or a finer step"
        for name, point in made.set_points.items()
        if name in numbers and max(abs(numbers[name]), abs(point)) > FAR_FACTOR * min(abs(numbers[name]), abs(point))
    ]
