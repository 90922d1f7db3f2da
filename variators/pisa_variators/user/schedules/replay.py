"""Whether a replay still follows the stored run, and its recovery where it does not."""

import numpy as np

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_protocol.components.evaluated import ranks_of
from pisa_variators.user.record.record import Record


class Replay:
    """The best stored designs stand in for all that the run makes up to a change of the problem.

    The same holds up to the last stored generation, once the replay has diverged.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        generations = record.memory.members().details[:, -2]
        #: The last with a stored evaluation; those before it were complete.
        self.last_generation = int(generations.max(initial=record.header.changed_after))
        self._rows_of_the_last = np.flatnonzero(generations == self.last_generation)
        self._has_diverged = False
        self._best: Evaluated | None = None
        self._best_earlier: Evaluated | None = None
        self.notes: list[str] = []

    def stand_ins(self, generation: int, keys: list[bytes], designs: Floats) -> Evaluated | None:
        """None if these designs are to be taken."""
        record = self._record
        if generation <= record.header.changed_after:
            self._best_earlier = self._best_earlier or _best_of(record.earlier, record.signs, len(keys))
            if not self._best_earlier:
                return record.memory.as_failed(designs)
            return _in_turn(self._best_earlier, generation, len(keys))
        if generation > self.last_generation:
            return None
        if not self._has_diverged and self._differs(generation, keys):
            self._has_diverged = True
            self._best = self._recover(generation, len(keys))
        return _in_turn(self._best, generation, len(keys)) if self._best else None

    def _differs(self, generation: int, keys: list[bytes]) -> bool:
        memory = self._record.memory
        known = [key for key in keys if key in memory]
        if generation < self.last_generation:
            return len(known) < len(keys)
        return not np.isin(self._rows_of_the_last, memory.rows_of(known)).all()

    def _recover(self, generation: int, population: int) -> Evaluated | None:
        stored = self._record.remember(self._record.view().evaluations)
        self.notes = [
            f"the replay left the stored run at generation {generation}, as a changed problem or another release,"
            f" CPU or setting can cause; the run went on from the best of the {len(stored)} stored designs"
        ]
        return _best_of(stored, self._record.signs, population) if np.isfinite(stored.violations).any() else None


def _in_turn(members: Evaluated, generation: int, count: int) -> Evaluated:
    """An evenly spaced part, and another one in each generation."""
    places = np.linspace(0, len(members), count, endpoint=False).astype(np.int64)
    return members.take((places + generation) % len(members))


def _best_of(stored: Evaluated, signs: Floats, least: int) -> Evaluated:
    """The whole front, and further members by rank and violation until there are `least`."""
    ranks = ranks_of(stored, signs)
    best = np.lexsort((stored.values[:, 0] * signs[0], ranks, stored.violations))
    return stored.take(best[: max(least, np.count_nonzero(ranks == 0))])
