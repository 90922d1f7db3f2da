"""A selector and a variator from another package."""

import numpy as np
from pydantic import Field

from pisa_protocol import Aims, Designs, Evaluated, Floats, Integers, Objective, Variator, VariatorParameters
from pisa_selectors import RankingParameters, RankingSelector


class Dominators(RankingSelector[RankingParameters]):
    """Keeps the members that the fewest others dominate (Fonseca and Fleming 1993)."""

    def survive(self, objectives: Floats, count: int) -> tuple[Integers, Floats]:
        fitness = np.array([((objectives <= own).all(1) & (objectives < own).any(1)).sum() for own in objectives])
        survivors = np.lexsort((self.rng.random(len(fitness)), fitness))[:count]
        return survivors, fitness[survivors]


class TwoTargetsParameters(VariatorParameters):
    step: float = Field(0.05, gt=0, description="Standard deviation of a mutation")


class TwoTargets(Variator[TwoTargetsParameters]):
    """A point in the plane that is near both (0, 0) and (1, 1)."""

    objectives = [Objective("to_origin", bound=0), Objective("to_corner", bound=0)]

    def create(self, count: int) -> Designs:
        return self.rng.uniform(-2, 2, (count, 2))

    def vary(self, parents: Designs) -> Designs:
        return parents + self.rng.normal(0, self.parameters.step, parents.shape)

    def evaluate(self, designs: Designs, aims: Aims | None = None) -> Evaluated:
        return Evaluated(designs, np.column_stack([np.hypot(*designs.T), np.hypot(*(designs - 1).T)]))
