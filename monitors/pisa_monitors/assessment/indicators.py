"""Computes the quality indicators of minimised fronts against a reference set, with moocore."""

import math
from collections.abc import Sequence

import moocore
import numpy as np

from pisa_monitors.measures.hypervolume import MARGIN, Hypervolume
from pisa_problem.tables.table import counted
from pisa_protocol import InputError, Variator
from pisa_protocol.arrays import Floats
from pisa_protocol.dominance import MOOCORE_MOST_OBJECTIVES, dominated_by, front_rows

from .settings import Indicator

#: Hypervolumes are exact if all fronts of a problem together take at most this long. Otherwise they are estimated.
EXACT_SECONDS = 4.0


class ReferenceSet:
    """The reference set and the scaling that all fronts of one problem are measured with."""

    def __init__(
        self,
        fronts: Sequence[Floats],
        true_front: Floats | None,
        *,
        normalize: bool,
        corner: Floats | None = None,
        front_name: str = Variator.front_name,
    ) -> None:
        """`corner` is the user's reference point. With it, hypervolume is in the objectives' units, as in papers."""
        everything = np.concatenate(fronts)
        self.dim = everything.shape[1]
        if self.dim > MOOCORE_MOST_OBJECTIVES:
            raise InputError(f"indicators take at most {MOOCORE_MOST_OBJECTIVES} objectives, got {self.dim}")
        self.source = "union" if true_front is None else front_name
        self.normalization = "reference range" if normalize else "none"
        points = everything[front_rows(everything)] if true_front is None else true_front
        self._size = len(points)
        points = points if len(points) else np.zeros((1, self.dim))
        low, extent = points.min(axis=0), np.ptp(points, axis=0)
        # If the reference set has only one value of an objective, the range of all fronts is used instead.
        fallback = np.ptp(np.concatenate((everything, points)), axis=0)
        self._has_ranges = bool(extent.all())
        extent = np.where(extent > 0, extent, np.where(fallback > 0, fallback, 1.0))
        #: The range of each objective, in its own units.
        self.ranges: Floats = extent
        self._low: Floats = low if normalize else np.zeros(self.dim)
        self._extent: Floats = extent if normalize else np.ones(self.dim)
        self.points = self.scale(points)
        self._unscaled_points, self._has_own_corner = points, corner is not None
        corner = self.scale(points.max(axis=0) + MARGIN * extent) if corner is None else corner
        # The reference set is often much larger than the fronts. It has its own time limit, so theirs can stay exact.
        self._volume = Hypervolume.within(EXACT_SECONDS, corner, map(len, fronts))
        self._own_volume = Hypervolume.within(EXACT_SECONDS / 2, corner, [len(points)])

    def scale(self, points: Floats) -> Floats:
        scaled: Floats = (points - self._low) / self._extent
        return scaled

    def describe(self, signs: Floats) -> str:
        if not self._size:
            return "There is no reference set, because no finished run has a feasible design."
        scaling = "scaled to its range" + ("" if self._has_ranges else ", or to that of all fronts where it has none")
        scaling = "not normalised" if self.normalization == "none" else scaling
        is_in_own_values = self._has_own_corner or self.normalization == "none"
        values = self._volume.corner * signs + 0.0 if is_in_own_values else self._volume.corner
        corner = ", ".join(format(value, ".10g" if self._has_own_corner else ".5g") for value in values)
        remarks = " in their own units" if self._has_own_corner else ""
        if not self._volume.is_exact:
            remarks += ", and is estimated"
        elif not self._own_volume.is_exact:
            remarks += ", and is estimated for the reference set"
        source = "union of all fronts" if self.source == "union" else self.source
        return (
            f"The reference set is the {source}, with {counted(self._size, 'point')}. The objectives are {scaling}."
            f" The hypervolume is measured up to ({corner}){remarks}."
        )

    def measure(self, indicator: Indicator, front: Floats, most_references: int | None = None) -> float:
        """Return the indicator of a front. An empty front, from a run with nothing feasible, gets the worst value."""
        if not len(front):
            return 0.0 if indicator == "hypervolume" else math.inf
        if indicator == "hypervolume":
            return self._volume.of(front if self._has_own_corner else self.scale(front))
        function = {"epsilon": moocore.epsilon_additive, "igd": moocore.igd, "igd_plus": moocore.igd_plus}[indicator]
        stride = math.ceil(len(self.points) / most_references) if most_references else 1
        sets = (self.scale(front), self.points[::stride])
        return float(function(*(_at_least_2d(points, repeat=indicator == "epsilon") for points in sets)))

    def own_volume(self) -> float:
        """Return the reference set's hypervolume. It is estimated if those of the fronts are, so that errors cancel."""
        volume = self._own_volume if self._volume.is_exact else self._volume
        return volume.of(self._unscaled_points if self._has_own_corner else self.points)


def _at_least_2d(points: Floats, *, repeat: bool) -> Floats:
    """Add the second objective that moocore needs. A copy does not change epsilon, nor a constant the distances."""
    if points.shape[1] > 1:
        return points
    return np.hstack((points, points if repeat else np.zeros_like(points)))


def coverage(first: Sequence[Floats], second: Sequence[Floats]) -> float:
    """Return C(first, second): the mean share of a front of `second` that the same run of `first` dominates."""
    shares = [dominated_by(b, a).mean() for a, b in zip(first, second, strict=True) if len(b)]
    return float(np.mean(shares)) if shares else math.nan
