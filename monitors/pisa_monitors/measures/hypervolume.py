"""Hypervolume at a bounded cost: exact where that is quick, and else estimated."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pisa_protocol.arrays import Floats

MARGIN = 0.1  # of each objective's range, between the nadir and the reference point
MOST_OBJECTIVES = 31
SAMPLES = 2**14
#: moocore takes so few points by inclusion and exclusion, which is quick for any number of objectives.
_FEW_POINTS = 12


class _Cost(NamedTuple):
    #: The size of a spherical front that takes a tenth of a second.
    points: int
    exponent: float


# Measured with moocore 0.3 on one core. Beyond these objectives, 13 points can take minutes.
_COSTS = {
    4: _Cost(11_000, 2.0),
    5: _Cost(2900, 2.0),
    6: _Cost(300, 3.0),
    7: _Cost(105, 4.0),
    8: _Cost(58, 5.0),
    9: _Cost(38, 5.5),
    10: _Cost(30, 6.0),
    11: _Cost(24, 7.0),
    12: _Cost(21, 8.0),
}


def exact_seconds(points: int, dim: int) -> float:
    """An estimate, which does not look at the clock, so that the same fronts always get the same method."""
    if dim <= 3 or points <= _FEW_POINTS:
        return 0.0
    if dim not in _COSTS:
        return math.inf
    return float(0.1 * (points / _COSTS[dim].points) ** _COSTS[dim].exponent)


class Hypervolume(NamedTuple):
    """Of minimised points. Fronts that are compared have to be measured by the same one."""

    corner: Floats
    is_exact: bool
    samples: int = SAMPLES

    @classmethod
    def within(cls, seconds: float, corner: Floats, sizes: Iterable[int], samples: int = SAMPLES) -> "Hypervolume":
        """Exact if fronts of these sizes take about `seconds` in all, or less."""
        return cls(corner, sum(exact_seconds(size, len(corner)) for size in sizes) <= seconds, samples)

    def of(self, points: Floats) -> float:
        points = points[(points < self.corner).all(axis=1)]
        if not len(points):
            return 0.0
        if len(self.corner) == 1:
            return float(self.corner[0] - points.min())
        if len(self.corner) == 2:
            ordered = points[np.argsort(points[:, 0])]
            widths = np.diff(ordered[:, 0], append=self.corner[0])
            return float(widths @ (self.corner[1] - np.minimum.accumulate(ordered[:, 1])))
        import moocore  # its import takes as long as a hundred generations

        if self.is_exact:
            return float(moocore.hypervolume(points, ref=self.corner))
        return float(moocore.hv_approx(points, ref=self.corner, nsamples=self.samples))
