"""A problem's objectives, and their directions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pisa_protocol.arrays import Floats


@dataclass(frozen=True)
class Objective:
    """A value to minimise or to maximise.

    `bound` is a value that no design can beat; with it a classic selector sees a plain shift.

    >>> Objective("efficiency", "maximize", bound=1.0)
    Objective(name='efficiency', goal='maximize', bound=1.0)
    """

    name: str
    goal: Literal["minimize", "maximize"] = "minimize"
    bound: float | None = None


def signs_of(objectives: Sequence[Objective]) -> Floats:
    """Factors that turn a problem's own values into minimised ones, and back."""
    return np.array([-1.0 if objective.goal == "maximize" else 1.0 for objective in objectives])


def numbered_objectives(count: int, bound: float | None = None) -> list[Objective]:
    return [Objective(f"f{number}", bound=bound) for number in range(1, count + 1)]
