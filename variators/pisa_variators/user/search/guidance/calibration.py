"""How the model's predictions have turned out."""

import numpy as np

from pisa_protocol.arrays import Floats

from .surrogate import Surrogate

#: The weight of each new evaluation in the mean of the misses.
WEIGHT_OF_THE_LATEST = 0.1
#: In standard deviations, as are the following. One wild miss is not to outweigh the others.
LARGEST_MISS = 3.0
FIRST_MISS = 1.0
#: Caution itself makes the misses smaller, so it has to be larger than those that are left.
CAUTION_PER_MISS, MOST_CAUTION = 2.0, 1.5
#: Of the front's interquartile range: a prediction that near has come true.
TOLERATED_ERROR = 0.25


class Calibration:
    """A search on a model finds the places where it errs on the good side. Caution makes up for that."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._surrogate = surrogate
        self._misses = np.full(len(surrogate.objectives), FIRST_MISS)

    def caution(self) -> Floats:
        """(objectives,): by how many standard deviations to expect worse than the model does."""
        caution: Floats = (CAUTION_PER_MISS * self._misses).clip(0, MOST_CAUTION)
        return caution

    def observe(self, designs: Floats, points: Floats) -> None:
        """Designs that the model has proposed and not yet learnt, with their minimised objectives."""
        prediction = self._surrogate.predict(designs, [])
        for k, response in enumerate(self._surrogate.objectives):
            misses = (response.warp(points[:, k]) - prediction.means[:, k]) / prediction.deviations[:, k]
            for miss in np.nan_to_num(misses[points[:, k] > response.floor]).clip(-LARGEST_MISS, LARGEST_MISS):
                self._misses[k] += WEIGHT_OF_THE_LATEST * (miss - self._misses[k])

    def has_foreseen(self, designs: Floats, points: Floats, front: Floats) -> bool:
        """Whether most of these, which the model has not learnt yet, lie near its predictions."""
        spread = np.subtract(*np.quantile(front, [0.75, 0.25], axis=0))
        spread = np.where(spread > 0, spread, np.ptp(points, axis=0))
        errors = np.abs(self._surrogate.expected(self._surrogate.predict(designs, [])) - points)
        return bool(np.mean((errors <= TOLERATED_ERROR * spread).all(axis=1)) >= 0.5)
