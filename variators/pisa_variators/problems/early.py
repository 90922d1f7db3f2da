"""Two early test problems."""

import numpy as np

from pisa_protocol.arrays import Floats

from .base import FRONT_POINTS_2D, Function, variator_for


class Kursawe(Function):
    """Kursawe's problem (1990): a front in pieces, with negative values."""

    usual_size = 3
    least_size = 2
    low, high = -5.0, 5.0

    def __call__(self, x: Floats) -> Floats:
        f1 = -10 * np.exp(-0.2 * np.hypot(x[:, :-1], x[:, 1:])).sum(axis=1)
        return np.column_stack((f1, (np.abs(x) ** 0.8 + 5 * np.sin(x**3)).sum(axis=1)))

    def floors(self) -> list[float]:
        return [-10.0 * (self.size - 1), -5.0 * self.size]


class Schaffer(Function):
    """Schaffer's problem (1985): two parabolas over one variable."""

    most_size = 1
    low, high = -1000.0, 1000.0

    def __call__(self, x: Floats) -> Floats:
        return np.hstack((x**2, (x - 2) ** 2))

    def front(self) -> Floats:
        return self(np.linspace(0, 2, FRONT_POINTS_2D)[:, None])


kur, sch = map(variator_for, (Kursawe, Schaffer))
