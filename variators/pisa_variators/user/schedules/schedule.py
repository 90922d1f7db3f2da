"""The base class of all schedules."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from pisa_protocol import Evaluated, RunError
from pisa_protocol.arrays import Floats
from pisa_protocol.components.evaluated import front_of
from pisa_protocol.components.journalling import JournalledRun, Tally
from pisa_protocol.components.variator import Columns
from pisa_variators.user.record.anomalies import UnvariedResponses, penalty_notes
from pisa_variators.user.record.memory import as_bytes, key_of, places_of
from pisa_variators.user.search.proposals import Search

from .evaluator import Evaluator

#: A response that has not varied gets a note after this many designs, or after fewer once the run has ended.
UNVARIED_DESIGNS, UNVARIED_AT_THE_END = 10, 4


class Schedule(JournalledRun):
    def __init__(self, evaluator: Evaluator, search: Search) -> None:
        self.evaluator, self.record, self._search = evaluator, evaluator.record, search
        self._last_notes: list[str] = []
        self._unvaried, self._has_finished = UnvariedResponses(self.record.problem), False
        self.grace_seconds = evaluator.grace

    @abstractmethod
    def unreported(self) -> Evaluated | None:
        """Return the evaluated members that the selector has not received yet."""

    def notes(self) -> list[str]:
        record, notes = self.record, [*self._search.starts.notes, *self.evaluator.notes.values(), *self._last_notes]
        unvaried = self._unvaried.notes(record.memory, UNVARIED_AT_THE_END if self._has_finished else UNVARIED_DESIGNS)
        return [*record.notes, *(record.journal.file.notes if record.journal else ()), *notes, *unvaried]

    def tally(self) -> Tally:
        return self.evaluator.tally()

    def watch(self, on_change: Callable[[], None]) -> None:
        self.evaluator.on_change = on_change

    def all_evaluated(self) -> Evaluated:
        return self.record.memory.members()

    def estimated_front(self) -> tuple[Evaluated, Columns] | None:
        return self.record.estimated_front()

    def earlier_work(self) -> Evaluated:
        return self.record.earlier

    def selected(self, archive: Callable[[], Evaluated]) -> None:
        # Estimates change with each evaluation, so any design may still reach the estimated front.
        if self.record.folders.keep == "front" and not (self.is_replaying() or self.record.has_estimates):
            self._retain_folders(archive())

    def write_deferred(self) -> None:
        if self.record.journal:
            self.record.journal.write_deferred()

    def review(self) -> None:
        """Write any delayed results. Stored results do not change, unless the schedule `is_revisable`."""
        self.write_deferred()

    def finish(self, front: Evaluated) -> None:
        self._has_finished = True
        self._last_notes = penalty_notes(self.record.problem, self.all_evaluated())
        if self.record.folders.keep == "front":
            self._retain_folders(front)

    def _retain_folders(self, members: Evaluated) -> None:
        kept = [members, front_of(self.all_evaluated(), self.record.signs), *filter(None, [self.unreported()])]
        self.record.folders.retain([place for part in kept for place in places_of(part)])

    def _with_begun_ones(self, designs: Floats) -> Floats:
        """Swap in unfinished designs, which a replay no longer proposes after a change or on another CPU."""
        if not self.record.unfinished:
            return designs
        begun, proposed = [design.tobytes() for design in self.record.unfinished.designs()], as_bytes(designs)
        left_out = [design for design in begun if design not in proposed]
        if not self._search.repeats_designs:
            left_out = [design for design in left_out if key_of(design) not in self.record.memory]
        designs = designs.copy()
        for row, design in zip((row for row, own in enumerate(proposed) if own not in begun), left_out, strict=False):
            designs[row] = np.frombuffer(design)
        return designs

    def _refuse_total_failure(self, initial: Evaluated) -> None:
        if not np.isinf(initial.violations).all():
            return
        failures = self.record.failures()
        recent = np.flatnonzero(failures.places[:, 0] > self.record.header.changed_after)
        if not len(recent):
            return
        first = failures.take(recent[:1])
        design = ", ".join(f"{name}={cells[0]}" for name, cells in first.design_columns().items())
        # The fault lies with the set-up and not with the designs.
        self.record.take_back_failures()
        what = "the design" if len(initial) == 1 else f"all {len(initial)} designs of the initial population"
        folder = self.record.folders.names([tuple(first.places[0].tolist())])[0]
        files = f"\nits files are in {folder}" if folder else ""
        raise RunError(f"{what} failed; the first error, for {design[:300]}: {first.errors[0]}{files}")
