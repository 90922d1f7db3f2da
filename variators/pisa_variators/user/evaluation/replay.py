"""The recovery of a replay that has diverged from the stored run."""

import numpy as np

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import signs_of
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.problem import Problem

from .journal import Journal
from .responses import members_of


class Recovery:
    """Until the stored run's last generation, the best stored designs stand in for whatever the replay makes."""

    def __init__(self, journal: Journal, problem: Problem, layout: Layout, population: int) -> None:
        records = [record for record in journal.records() if layout.contains(np.array(record.design))]
        self.stored_count = len(records)
        self._best: Evaluated | None = None
        if any(record.values for record in records):
            self._best = _best_of(members_of(problem, records), signs_of(problem.goals()), population)

    def stand_ins(self, count: int, generation: int) -> Evaluated | None:
        """None if no stored evaluation succeeded."""
        if self._best is None:
            return None
        places = np.linspace(0, len(self._best), count, endpoint=False).astype(np.int64)
        return self._best.take((places + generation) % len(self._best))


def _best_of(stored: Evaluated, signs: Floats, least: int) -> Evaluated:
    """The whole front, and further members by rank and violation until there are `least`."""
    import moocore

    feasible, ranks = stored.violations == 0, np.ones(len(stored))
    minimised = stored.values * signs
    if feasible.any():
        ranks[feasible] = moocore.pareto_rank(minimised[feasible])
    best = np.lexsort((minimised[:, 0], ranks, stored.violations))
    return stored.take(best[: max(least, np.count_nonzero(ranks == 0))])
