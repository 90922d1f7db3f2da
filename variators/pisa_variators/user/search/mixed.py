"""Variation of mixed variables: each kind by its own operators."""

import numpy as np
from pydantic import Field

from pisa_protocol.arrays import Floats
from pisa_variators.operators.bits import swap_within_pairs
from pisa_variators.operators.permutations import order_crossover, rearrange
from pisa_variators.operators.real import Probability, RealOperators, RealParameters
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.variables import Binary, Categorical, Integer, Permutation, Real

JUMP_MARGIN = 0.125  # of a range, on each side: one jump in ten lands on each bound


class MixedParameters(RealParameters):
    jump_share: Probability = Field(0.2, description="Jumps to anywhere in a variable's range, per polynomial mutation")


class MixedOperators:
    """Numbers get SBX and polynomial mutation, bits and choices uniform crossover, orders order crossover."""

    def __init__(self, layout: Layout, parameters: MixedParameters, rng: np.random.Generator) -> None:
        self._layout, self._parameters, self._rng = layout, parameters, rng
        free = layout.lower < layout.upper
        self.numeric = np.flatnonzero(free & layout.columns_of(Real))
        self._whole = layout.columns_of(Integer)[self.numeric]
        self._choices = np.flatnonzero(free & layout.columns_of(Binary | Categorical))
        self._orders = [
            part.span for part in layout.parts if isinstance(part.variable, Permutation) and free[part.span.start]
        ]
        # Half a step beyond each end gives an integer's ends the same share as its other values.
        margin = 0.5 * self._whole
        lower, upper = layout.lower[self.numeric] - margin, layout.upper[self.numeric] + margin
        self._real = RealOperators(lower, upper, parameters, rng, variables=int(free.sum()))

    def create(self, count: int) -> Floats:
        designs = np.tile(self._layout.lower, (count, 1))
        self._set_numbers(designs, self._real.create(count))
        options = self._layout.upper[self._choices] + 1
        designs[:, self._choices] = np.floor(self._rng.random((count, len(self._choices))) * options)
        for span in self._orders:
            designs[:, span] = self._rng.random((count, span.stop - span.start)).argsort(axis=1)
        return designs

    def vary(self, parents: Floats) -> Floats:
        numbers = parents.take(self.numeric, axis=1)
        self._real.recombine(numbers)
        before = numbers.copy()
        self._real.mutate(numbers)
        self._jump(numbers)
        # A mutated integer moves by at least one, or rounding would undo nearly every mutation of a short range.
        stuck = self._whole & (np.round(numbers) == np.round(before))
        self._set_numbers(parents, np.where(stuck, np.round(before) + np.sign(numbers - before), numbers))
        self._vary_others(parents)
        return parents

    def _jump(self, numbers: Floats) -> None:
        """Constraints often cut a range into pieces, and small steps never cross the infeasible gaps between them."""
        rate = self._parameters.individual_mutation_probability * self._real.rate * self._parameters.jump_share
        rows, columns = np.nonzero(self._rng.random((len(numbers), len(self.numeric))) < rate)
        places = self._rng.uniform(-JUMP_MARGIN, 1 + JUMP_MARGIN, len(rows)).clip(0, 1)
        numbers[rows, columns] = self._real.lower[columns] + places * (self._real.upper - self._real.lower)[columns]

    def differential(self, operator: str, parents: Floats) -> Floats:
        """DE acts on the numbers; the rest comes from crossing the target with the first donor."""
        pairs = parents[:, :2].reshape(-1, parents.shape[2]).copy()
        self._vary_others(pairs)
        offspring = pairs[::2].copy()
        self._set_numbers(offspring, self._real.differential(operator, parents[:, :, self.numeric]))
        return offspring

    def _set_numbers(self, designs: Floats, numbers: Floats) -> None:
        rounded = np.where(self._whole, np.round(numbers), numbers)
        # Adding 0 turns -0.0 into 0.0, so that equal designs have equal bytes.
        designs[:, self.numeric] = (
            rounded.clip(self._layout.lower[self.numeric], self._layout.upper[self.numeric]) + 0.0
        )

    def _vary_others(self, designs: Floats) -> None:
        if not len(self._choices) and not self._orders:
            return
        rng, count = self._rng, len(designs)
        crossed = rng.random((count // 2, 1)) < self._parameters.individual_recombination_probability
        mutated = rng.random((count, 1)) < self._parameters.individual_mutation_probability
        genes, others = designs[:, self._choices], self._layout.upper[self._choices]
        swap_within_pairs(genes, crossed & (rng.random((count // 2, len(others))) < 0.5))
        another = (genes + 1 + np.floor(rng.random(genes.shape) * others)) % (others + 1)
        designs[:, self._choices] = np.where(mutated & (rng.random(genes.shape) < self._real.rate), another, genes)
        for span in self._orders:
            orders, size = designs[:, span].tolist(), span.stop - span.start
            for pair in np.flatnonzero(crossed).tolist():
                first, second = orders[2 * pair : 2 * pair + 2]
                start, stop = sorted(rng.integers(size + 1, size=2).tolist())
                orders[2 * pair] = order_crossover(first, second, start, stop)
                orders[2 * pair + 1] = order_crossover(second, first, start, stop)
            for row in np.flatnonzero(mutated[:, 0] & (rng.random(count) < self._real.rate * size)).tolist():
                rearrange(orders[row], *rng.integers((size, size, 3)).tolist())
            designs[:, span] = orders
