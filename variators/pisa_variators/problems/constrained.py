"""Three small problems with constraints. As Deb (2001) advises, each constraint is divided by its constant."""

import numpy as np

from pisa_protocol.arrays import Floats

from .base import Function, variator_for
from .spreading import FINE, spread_along


class Bnh(Function):
    """Binh and Korn's problem (1997): two paraboloids, and two constraints."""

    constrained = True
    usual_size = least_size = most_size = 2

    def bounds(self) -> tuple[Floats, Floats]:
        return np.zeros(2), np.array([5.0, 3.0])

    def __call__(self, x: Floats) -> Floats:
        return np.column_stack((4 * (x**2).sum(axis=1), ((x - 5) ** 2).sum(axis=1)))

    def constraints(self, x: Floats, values: Floats) -> Floats:
        x1, x2 = x.T
        return np.column_stack((((x1 - 5) ** 2 + x2**2) / 25 - 1, 1 - ((x1 - 8) ** 2 + (x2 + 3) ** 2) / 7.7))

    def front(self) -> Floats:
        x1 = np.linspace(0, 5, FINE)
        return spread_along(self(np.column_stack((x1, np.minimum(x1, 3)))), self.front_points())


class Osy(Function):
    """Osyczka and Kundu's problem (1995): six constraints, and a front along five of their edges."""

    constrained = True
    usual_size = least_size = most_size = 6
    #: The designs at the two ends of each edge. Two of the edges are optimal only in part.
    edges = (
        ((5, 1, 1, 0, 5, 0), (5, 1, 5, 0, 5, 0)),
        ((5, 1, 1, 0, 1, 0), (5, 1, 5, 0, 1, 0)),
        ((2, 0, 1, 0, 1, 0), (5, 1, 1, 0, 1, 0)),
        ((0, 2, 1, 0, 1, 0), (0, 2, 5, 0, 1, 0)),
        ((0, 2, 1, 0, 1, 0), (1, 1, 1, 0, 1, 0)),
    )

    def bounds(self) -> tuple[Floats, Floats]:
        return np.array([0.0, 0, 1, 0, 1, 0]), np.array([10.0, 10, 5, 6, 5, 10])

    def floors(self) -> list[float]:
        return [-1712.0, 0.0]

    def __call__(self, x: Floats) -> Floats:
        f1 = -((x[:, :5] - [2, 2, 1, 4, 1]) ** 2 * [25, 1, 1, 1, 1]).sum(axis=1)
        return np.column_stack((f1, (x**2).sum(axis=1)))

    def constraints(self, x: Floats, values: Floats) -> Floats:
        x1, x2, x3, x4, x5, x6 = x.T
        return np.column_stack(
            (
                1 - (x1 + x2) / 2,
                (x1 + x2) / 6 - 1,
                (x2 - x1) / 2 - 1,
                (x1 - 3 * x2) / 2 - 1,
                ((x3 - 3) ** 2 + x4) / 4 - 1,
                1 - ((x5 - 3) ** 2 + x6) / 4,
            )
        )

    def front(self) -> Floats:
        designs = np.concatenate([np.linspace(start, end, FINE) for start, end in self.edges])
        return spread_along(self(designs), self.front_points())


class Tnk(Function):
    """Tanaka's problem (1995): a front in pieces, on the wavy border of a constraint."""

    constrained = True
    usual_size = least_size = most_size = 2
    high = np.pi

    def __call__(self, x: Floats) -> Floats:
        return x.copy()

    def constraints(self, x: Floats, values: Floats) -> Floats:
        outside_wave = 1 + 0.1 * np.cos(16 * np.arctan2(x[:, 0], x[:, 1])) - (x**2).sum(axis=1)
        return np.column_stack((outside_wave, ((x - 0.5) ** 2).sum(axis=1) / 0.5 - 1))

    def front(self) -> Floats:
        angles = np.linspace(0, np.pi / 2, FINE)[:, None]
        wave = np.sqrt(1 + 0.1 * np.cos(16 * angles)) * np.hstack((np.sin(angles), np.cos(angles)))
        return spread_along(wave[self.constraints(wave, wave)[:, 1] <= 0], self.front_points())


bnh, osy, tnk = map(variator_for, (Bnh, Osy, Tnk))
