"""MODE, the baseline of Liu et al. (2014). The paper gives no selection for it, so this takes NSGA-II's."""

import numpy as np

from pisa_protocol import Plan, Population, Selection, Selector, SelectorParameters
from pisa_protocol.wire.extension import DE_OPERATORS

from .nsga2 import survive_by_crowding
from .ranking import draw_distinct, feasible_first

_OPERATOR = "de-rand-1"


class Mode(Selector[SelectorParameters]):
    """DE/rand/1 with survival by rank and crowding (the baseline of Liu et al. 2014)."""

    extended = True
    required_operators = {_OPERATOR: DE_OPERATORS[_OPERATOR]}

    def select(self, candidates: Population) -> Selection:
        archive = candidates.ids[feasible_first(candidates, self.config.alpha, survive_by_crowding)[0]]
        count = self.config.lambda_
        targets = np.resize(self.rng.permutation(len(archive)), count)
        donors = draw_distinct(np.full(count, len(archive)), DE_OPERATORS[_OPERATOR] - 1, self.rng)
        parents = archive[np.column_stack((targets, donors))]
        plan = Plan(operators=np.full(count, self.offer.index(_OPERATOR)), parents=parents)
        return Selection(archive=archive, parents=np.resize(parents[:, 0], self.config.mu), plan=plan)
