"""Whether a replay still follows the stored run, and its recovery where it does not."""

import numpy as np

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import signs_of
from pisa_variators.user.record.memory import as_bytes
from pisa_variators.user.record.ranks import ranks_of

from .evaluator import Evaluator


class Replay:
    """Once it has diverged, the best stored designs stand in for all it makes, up to the last stored generation."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        generations = evaluator.memory.members().details[:, -2]
        #: The last with a stored evaluation; those before it were complete.
        self.last_generation = int(generations.max(initial=0))
        self._rows_of_the_last = np.flatnonzero(generations == self.last_generation)
        self._has_diverged = False
        self._best: Evaluated | None = None

    def stand_ins(self, generation: int, keys: list[bytes]) -> Evaluated | None:
        """None if the designs with these keys are to be taken."""
        if generation > self.last_generation:
            return None
        if not self._has_diverged and self._differs(generation, keys):
            self._has_diverged = True
            self._best = self._recover(generation, len(keys))
        if self._best is None:
            return None
        places = np.linspace(0, len(self._best), len(keys), endpoint=False).astype(np.int64)
        return self._best.take((places + generation) % len(self._best))

    def _differs(self, generation: int, keys: list[bytes]) -> bool:
        memory = self._evaluator.memory
        known = [key for key in keys if key in memory]
        if generation < self.last_generation:
            return len(known) < len(keys)
        return not np.isin(self._rows_of_the_last, memory.rows_of(known)).all()

    def _recover(self, generation: int, population: int) -> Evaluated | None:
        evaluator, memory = self._evaluator, self._evaluator.memory
        assert evaluator.journal is not None
        records = [
            record for record in evaluator.journal.records() if evaluator.layout.contains(np.array(record.design))
        ]
        evaluator.notes["replay"] = (
            f"the replay left the stored run at generation {generation}, as another release, CPU or setting"
            f" can cause; the run went on from the best of the {len(records)} stored designs"
        )
        if not any(record.values for record in records):
            return None
        designs = np.array([record.design for record in records])
        keys = memory.keys(as_bytes(designs), [(record.generation, record.slot) for record in records])
        return _best_of(memory.members(memory.rows_of(keys), designs), signs_of(evaluator.problem.goals()), population)


def _best_of(stored: Evaluated, signs: Floats, least: int) -> Evaluated:
    """The whole front, and further members by rank and violation until there are `least`."""
    ranks = ranks_of(stored, signs)
    best = np.lexsort((stored.values[:, 0] * signs[0], ranks, stored.violations))
    return stored.take(best[: max(least, np.count_nonzero(ranks == 0))])
