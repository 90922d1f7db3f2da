"""A problem's objectives, and their directions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pisa_protocol.arrays import Flags, Floats


@dataclass(frozen=True)
class Objective:
    """A value to minimise or to maximise.

    `bound` is a value that no design can beat; with it a classic selector sees a plain shift.
    Values beyond `worst` are of no use: the search keeps within it, but no design becomes infeasible.

    >>> Objective("efficiency", "maximize", bound=1.0)
    Objective(name='efficiency', goal='maximize', bound=1.0, worst=None)
    """

    name: str
    goal: Literal["minimize", "maximize"] = "minimize"
    bound: float | None = None
    worst: float | None = None


def signs_of(objectives: Sequence[Objective]) -> Floats:
    """Factors that turn a problem's own values into minimised ones, and back."""
    return np.array([-1.0 if objective.goal == "maximize" else 1.0 for objective in objectives])


def worst_values(objectives: Sequence[Objective]) -> Floats:
    """Minimised, and infinity where any value is of use."""
    given = np.array([objective.worst for objective in objectives], np.float64)
    return np.where(np.isnan(given), np.inf, given * signs_of(objectives))


def are_of_use(values: Floats, objectives: Sequence[Objective]) -> Flags:
    """Whether each row of (n, objectives) lies within every `worst`."""
    return np.asarray((values * signs_of(objectives) <= worst_values(objectives)).all(axis=1))


def numbered_objectives(count: int, bound: float | None = None) -> list[Objective]:
    return [Objective(f"f{number}", bound=bound) for number in range(1, count + 1)]
