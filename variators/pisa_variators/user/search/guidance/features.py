"""Designs as points of the unit cube, in which a model measures distances."""

import numpy as np

from pisa_protocol.arrays import Floats
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.search.mixed import MixedOperators

MOST_FEATURES = 64  # with more, a few hundred designs teach a model too little


class Features:
    """A number is one feature, a bit too, and a choice has one for each of its options."""

    def __init__(self, layout: Layout, operators: MixedOperators) -> None:
        self._numeric, self._coordinates = operators.numeric, operators.coordinates
        self._lower, self._extent = self._coordinates.lower, self._coordinates.upper - self._coordinates.lower
        options = (layout.upper + 1).astype(np.int64)[operators.choices]
        self.count = len(self._numeric) + int(np.where(options > 2, options, 1).sum())
        self.are_usable = 0 < self.count <= MOST_FEATURES and not operators.orders
        pairs = [
            (column, option)
            for column, count in zip(operators.choices.tolist(), options.tolist(), strict=True)
            for option in (range(count) if count > 2 else [1])
            if self.are_usable
        ]
        self._choice_columns, self._options = np.array(pairs, np.int64).reshape(-1, 2).T
        # Engineering is full of power laws, which are smooth in the logarithm of a positive variable.
        is_positive = (self._lower > 0) & ~layout.is_logarithmic[self._numeric]
        self._offsets = np.where(is_positive, self._lower / self._extent, np.inf).clip(1e-8, 1e3)
        self._offsets[(layout.lower[self._numeric] == 0)] = 0.05

    def views(self, designs: Floats) -> list[Floats]:
        """(n, count) twice: as the operators see the numbers, and on a logarithmic scale where that has a meaning."""
        numbers = self.shares(designs)
        logarithms = np.log1p(numbers.clip(0) / self._offsets) / np.log1p(1 / self._offsets)
        choices = designs[:, self._choice_columns] == self._options
        return [np.hstack((numbers, choices)), np.hstack((logarithms, choices))]

    def shares(self, designs: Floats) -> Floats:
        """Where each number lies within its range."""
        return (self._coordinates.of(designs[:, self._numeric]) - self._lower) / self._extent

    def with_shares(self, designs: Floats, shares: Floats) -> Floats:
        moved = designs.copy()
        moved[:, self._numeric] = self._coordinates.values(self._lower + shares.clip(0, 1) * self._extent)
        return moved
