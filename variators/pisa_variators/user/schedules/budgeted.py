"""Evaluation against a budget: no design twice, and if asked for, evaluations in flight across generations."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from pisa_protocol import Config, Evaluated
from pisa_protocol.arrays import Floats, Integers
from pisa_protocol.journal.kept_folders import Place
from pisa_variators.user.record.memory import Knowledge, as_bytes, key_of, places_of
from pisa_variators.user.workers.dispatcher import Arrivals, Job

from .evaluator import Evaluator


class Proposer(Protocol):
    def propose(self, count: int, knowledge: Knowledge) -> Floats:
        """Distinct designs that are not known; fewer than `count` only if there are no more."""


class Budgeted(ABC):
    """Hands in a generation at a time. Copies fill up one that falls short."""

    def __init__(self, evaluator: Evaluator, config: Config, budget: int) -> None:
        self._evaluator, self._memory, self._config, self._budget = evaluator, evaluator.memory, config, budget
        self._places = places_of(self._memory.members())
        #: Rows of the memory: those of earlier work, and then those that were handed in.
        self._handed = [row for row, (generation, _) in enumerate(self._places) if not generation]
        self._earlier_count = len(self._handed)
        self._generation = 0
        self._is_space_used_up = False

    def handed_in(self) -> int:
        return len(self._handed) - self._earlier_count

    def has_ended(self) -> bool:
        return self.handed_in() >= self._budget or (self._is_space_used_up and len(self._handed) >= len(self._memory))

    def is_replaying(self) -> bool:
        return len(self._handed) < len(self._places)

    def earlier(self) -> Evaluated:
        return self._memory.members(np.array(self._handed[: self._earlier_count], np.int64))

    def unreported(self) -> Evaluated | None:
        rows = np.setdiff1d(np.arange(len(self._memory)), self._handed)
        return self._memory.members(rows) if len(rows) else None

    def new_in_first_generation(self) -> int:
        """Earlier work takes the place of initial designs."""
        return max(self._config.alpha - self._earlier_count, 0)

    def next_generation(self, proposer: Proposer) -> Evaluated:
        self._generation += 1
        is_first = self._generation == 1
        wanted = self.new_in_first_generation() if is_first else self._config.lambda_
        rows = self._gather(wanted, min(wanted, self._budget - self.handed_in()), proposer)
        self._handed += rows
        if is_first:
            members = self._evaluator.best_of(self._members(self._handed), self._config.alpha)
            self._check_initial(members)
        else:
            members = self._members(rows or self._handed[-1:])
        size = self._config.alpha if is_first else self._config.lambda_
        return members.take(np.resize(np.arange(len(members)), size))

    def _check_initial(self, members: Evaluated) -> None:
        self._evaluator.refuse_total_failure(members)

    def _members(self, rows: list[int] | Integers) -> Evaluated:
        return self._memory.members(np.array(rows, np.int64))

    def _jobs(self, designs: Floats, slots: list[int]) -> list[Job]:
        return [Job(key_of(design), design, slot) for design, slot in zip(as_bytes(designs), slots, strict=False)]

    def _store(self, arrivals: Arrivals, places: list[Place]) -> None:
        self._evaluator.store(arrivals, places, [job.key for job in arrivals.jobs])

    @abstractmethod
    def _gather(self, size: int, count: int, proposer: Proposer) -> list[int]:
        """The rows of `count` evaluations, for a generation that would have `size` if the budget allowed."""


class InStep(Budgeted):
    """Each generation waits for all of its designs, so a seed fixes the run."""

    def __init__(self, evaluator: Evaluator, config: Config, budget: int) -> None:
        super().__init__(evaluator, config, budget)
        self._stored_row = {place: row for row, place in enumerate(self._places)}
        self._is_handed = {key_of(design) for design in as_bytes(self.earlier().designs)}

    def _gather(self, size: int, count: int, proposer: Proposer) -> list[int]:
        # A replay proposes as the first pass did, from what was known then, to be in the same state afterwards.
        # A whole generation is proposed, so that a longer run has the same designs as far as a shorter one goes.
        no_designs = np.empty((0, self._evaluator.layout.width))
        knowledge = Knowledge(
            lambda: self._members(self._handed),
            no_designs,
            lambda design: key_of(design) in self._is_handed,
            len(self._handed),
        )
        designs = proposer.propose(size, knowledge) if size else no_designs
        self._is_space_used_up |= len(designs) < size
        stored = [self._stored_row.get((self._generation, slot)) for slot in range(count)]
        open_slots = [slot for slot, row in enumerate(stored) if row is None]
        jobs = self._jobs(designs[[slot for slot in open_slots if slot < len(designs)]], open_slots)
        if any(job.key in self._memory for job in jobs):
            # The replay has diverged, as on another CPU, and met a design that the first pass has elsewhere.
            knowledge = knowledge._replace(is_known=lambda design: key_of(design) in self._memory)
            jobs = self._jobs(proposer.propose(len(open_slots), knowledge), open_slots)
        self._run(jobs)
        row_of_slot = dict(enumerate(stored))
        row_of_slot |= zip(
            [job.slot for job in jobs], self._memory.rows_of([job.key for job in jobs]).tolist(), strict=True
        )
        rows = [row for row in row_of_slot.values() if row is not None]
        self._is_handed.update(map(key_of, as_bytes(self._members(rows).designs)))
        return rows

    def _run(self, jobs: list[Job]) -> None:
        if not jobs:
            return
        dispatcher = self._evaluator.dispatcher
        dispatcher.add(jobs)
        while dispatcher.outstanding:
            arrivals = self._evaluator.wait()
            self._store(arrivals, [(self._generation, job.slot) for job in arrivals.jobs])


class Asynchronous(Budgeted):
    """A free worker gets a design at once, and a generation is whichever arrive next."""

    def __init__(self, evaluator: Evaluator, config: Config, budget: int) -> None:
        super().__init__(evaluator, config, budget)
        self._in_flight: dict[bytes, bytes] = {}

    def has_ended(self) -> bool:
        return super().has_ended() and not self._in_flight

    def _stored_count(self) -> int:
        return len(self._memory) - self._earlier_count

    def _gather(self, size: int, count: int, proposer: Proposer) -> list[int]:
        first = len(self._handed)
        while len(self._memory) < first + count:
            self._fill_workers(proposer)
            if not self._in_flight:
                break
            self._take(self._evaluator.wait())
        if self._in_flight:
            # The workers go on during the selector's turn.
            self._fill_workers(proposer)
        return list(range(first, min(first + count, len(self._memory))))

    def _take(self, arrivals: Arrivals) -> None:
        for job in arrivals.jobs:
            del self._in_flight[job.key]
        first = self._stored_count()
        self._store(arrivals, [self._place_of(first + offset) for offset in range(len(arrivals.jobs))])

    def _place_of(self, arrival: int) -> Place:
        initial = self.new_in_first_generation()
        if arrival < initial:
            return 1, arrival
        later, slot = divmod(arrival - initial, self._config.lambda_)
        return 2 + later, slot

    def _fill_workers(self, proposer: Proposer) -> None:
        dispatcher = self._evaluator.dispatcher
        # Proposing takes time, so first hear all who have finished; one proposal then serves them all.
        while self._in_flight and (arrivals := dispatcher.collect(0.0)):
            self._take(arrivals)
        left = self._budget - self._stored_count() - len(self._in_flight)
        wanted = min(dispatcher.appetite(max(self._config.lambda_ // dispatcher.pool.size(), 1)), left)
        if wanted > 0 and not self._is_space_used_up:
            pending = np.frombuffer(b"".join(self._in_flight.values())).reshape(-1, self._evaluator.layout.width)
            knowledge = Knowledge(self._memory.members, pending, self._is_known, len(self._memory))
            designs = proposer.propose(wanted, knowledge)
            self._is_space_used_up = len(designs) < wanted
            jobs = self._jobs(designs, [0] * wanted)
            self._in_flight.update((job.key, job.design) for job in jobs)
            dispatcher.add(jobs)
        dispatcher.start()

    def _is_known(self, design: bytes) -> bool:
        key = key_of(design)
        return key in self._memory or key in self._in_flight
