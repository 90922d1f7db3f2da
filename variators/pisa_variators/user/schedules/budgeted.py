"""Schedules that spend a budget of evaluations and skip known designs, synchronously or asynchronously."""

import functools
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from pisa_problem.journal.counting import budget_used
from pisa_problem.journal.kept_folders import Place
from pisa_problem.surrogate.training import Observations
from pisa_protocol import Config, Evaluated
from pisa_protocol.arrays import Designs, Floats
from pisa_variators.user.record.memory import Knowledge, as_bytes, key_of, keys_of_replicates, places_of
from pisa_variators.user.record.partial_designs import worth_completing
from pisa_variators.user.record.ranks import best_of
from pisa_variators.user.record.record import Record
from pisa_variators.user.search.hits import notes_on_hits
from pisa_variators.user.search.proposals import Proposals, Search
from pisa_variators.user.workers.dispatcher import Arrivals, Job

from .checkpoint import Checkpoint
from .evaluator import Evaluator
from .schedule import Schedule

#: The model takes at most this share of the time, as far as larger batches can achieve that.
MODEL_SHARE = 0.25
#: After a change, completing the old front takes at most this share of the budget that is left. The rest is for search.
COMPLETING_SHARE = 0.5


class Budgeted(Schedule):
    """Gives the selector one generation at a time. Copies fill up a generation that falls short."""

    def __init__(self, evaluator: Evaluator, search: Search, config: Config, budget: int) -> None:
        super().__init__(evaluator, search)
        record = self.record
        self._memory, self._config, self._budget = record.memory, config, budget
        self._stored_count = len(self._memory)
        #: The memory's rows of earlier work, followed by the rows that were reported to the selector.
        self._reported = list(range(len(record.earlier)))
        self._generation = record.header.changed_after
        self._is_space_used_up = False
        # Earlier work takes the place of initial designs.
        self._initial_count = max(config.alpha - len(record.earlier), 0)
        search.skip_ahead(record.header.changed_after)
        #: The problem no longer allows this many evaluated designs. They still give a model its start.
        self._excluded_count = _count_excluded(record) if search.guidance != "none" else 0
        #: What the evaluations so far have saved of the budget, because some of their cases were known.
        self._saved = sum(saved for (generation, _), saved in record.savings.items() if generation <= self._generation)
        to_complete = self._designs_to_complete()
        self._count_to_complete = len(to_complete)
        starts = max(self._initial_count - self._excluded_count - len(to_complete), 0)
        initial = search.starts.create_near(starts if search.starts.given is None else config.alpha, record.promising)
        self._proposals = Proposals(search, np.concatenate((to_complete, initial)))

    def _designs_to_complete(self) -> Floats:
        """Return the best earlier designs that lack a value. In an experiment, the caller tells such values instead."""
        record, search = self.record, self._search
        if record.partial_work is None or search.guidance == "none" or self.is_revisable:
            return record.earlier.designs[:0]
        budget = COMPLETING_SHARE * (self._budget - budget_used(record.spent_before, self._saved))
        designs = worth_completing(record.partial_work, record.signs, self._config.alpha, budget)
        return designs[search.restrictions.permit(designs)]

    def notes(self) -> list[str]:
        notes = super().notes() + self._proposals.notes()
        if self._count_to_complete:
            notes.append(
                f"after the change, the run first completes the best {self._count_to_complete} of the earlier designs"
                " that lack a value, by evaluating them again; if the front is still empty, give it more evaluations"
            )
        if self.record.has_estimates:
            basis = "estimates from all evaluations" if self._proposals.has_a_model else "the mean of any repeats"
            notes.append(
                f"the problem is noisy, so the front and the picked design go by {basis}; the columns 'NAME measured'"
                " hold the mean of each design's own measurements"
            )
            notes += notes_on_hits(self.record.observation_log.observations(), self.record.signs, self.record.space)
        return notes

    def reported_count(self) -> int:
        return budget_used(self.record.spent_before + len(self._reported) - len(self.record.earlier), self._saved)

    def has_ended(self) -> bool:
        return self.reported_count() >= self._budget or (
            self._is_space_used_up and len(self._reported) >= len(self._memory)
        )

    def is_replaying(self) -> bool:
        return len(self._reported) < self._stored_count

    def unreported(self) -> Evaluated | None:
        rows = np.setdiff1d(np.arange(len(self._memory)), self._reported)
        return self._memory.members(rows) if len(rows) else None

    def first_members(self) -> Evaluated:
        rows = self._next_rows(max(self._config.alpha - len(self._reported), 0))
        members = best_of(self._members(self._reported), self.record.signs, self._config.alpha)
        if rows and not self.is_revisable:  # whether the set-up of an experiment is at fault is for its caller to judge
            self._refuse_total_failure(members)
        return self._filled(members, self._config.alpha)

    def next_members(self, parents: Designs, breed: Callable[[], Designs]) -> Evaluated:
        self._proposals.use_parents(parents, breed)
        rows = self._next_rows(self._config.lambda_)
        return self._filled(self._members(rows or self._reported[-1:]), self._config.lambda_)

    def _next_rows(self, size: int) -> list[int]:
        self._generation += 1
        rows = self._gather(size, max(min(size, self._budget - self.reported_count()), 0))
        self._reported += rows
        if savings := self.record.savings:
            self._saved += sum(savings.get(place, 0.0) for place in places_of(self._members(rows)))
        return rows

    def _filled(self, members: Evaluated, size: int) -> Evaluated:
        if not len(members):
            return self._memory.as_failed(self._search.operators.create(size))
        return members.take(np.resize(np.arange(len(members)), size))

    def _members(self, rows: list[int]) -> Evaluated:
        return self._memory.members(np.array(rows, np.int64))

    def _jobs(self, designs: Floats, slots: list[int], is_taken: Callable[[bytes], bool]) -> list[Job]:
        """Make a job for each design. `is_taken` tells which keys belong to earlier evaluations."""
        rows = as_bytes(designs)
        return [Job(*parts) for parts in zip(keys_of_replicates(rows, is_taken), rows, slots, strict=False)]

    def _next_place(self) -> Place:
        """Take the next free place, for a schedule that stores evaluations in the order of their arrival."""
        first = self.record.header.changed_after + 1
        generation, slot = max(self.record.last_place, (first, -1))
        size = self._initial_count if generation == first else self._config.lambda_
        self.record.last_place = (generation, slot + 1) if slot + 1 < size else (generation + 1, 0)
        return self.record.last_place

    @abstractmethod
    def _gather(self, size: int, count: int) -> list[int]:
        """Return the memory's rows for `count` more evaluations, out of a full generation of `size`."""


def _count_excluded(record: Record) -> int:
    designs, values, violations, has_failed = record.observation_log.observations(record.header.changed_after + 1)
    is_whole = ~np.isnan(np.hstack((designs, values[:, : len(record.header.responses)]))).any(axis=1)
    return int(np.count_nonzero(is_whole & ~has_failed & np.isinf(violations)))


class Synchronous(Budgeted):
    """Each generation waits for all of its designs, so a seed fixes the run."""

    def __init__(self, evaluator: Evaluator, search: Search, config: Config, budget: int) -> None:
        super().__init__(evaluator, search, config, budget)
        self._stored_row = {place: row for row, place in enumerate(places_of(self._memory.members()))}
        self._reported_keys = set(map(key_of, (*as_bytes(self.record.earlier.designs), *self.record.set_points)))
        self._checkpoint, self._has_diverged = None, False
        if self.record.journal and self._proposals.has_a_model:
            origin = search.rng.bit_generator.state, search.guidance, self.record.header.model_dump_json()
            self._checkpoint = Checkpoint(self.record.journal.path.parent, origin, self._observations)
        #: The generation from which the search goes on, with its state. The stored ones before it are not proposed.
        self._shortcut = self._checkpoint.read() if self._checkpoint else None

    def _observations(self, before: int) -> Observations:
        return self.record.observation_log.observations(before)

    def _proposed(self, size: int, knowledge: Knowledge, stored: list[int | None]) -> Floats:
        """Propose a generation. One that is stored whole is left out if that does not change what follows."""
        generation, state = self._shortcut or (0, {})
        if None not in stored and (self._generation < generation or self._has_diverged):
            return self._members([row for row in stored if row is not None]).designs
        if self._generation == generation:
            self._proposals.restore(state, knowledge.observations())
        elif self._checkpoint and None in stored and (present := self._proposals.state()):
            self._checkpoint.write(self._generation, present)
        designs = self._proposals.propose(size, knowledge)
        self._is_space_used_up |= len(designs) < size
        if self._proposals.has_a_model and stored and None not in stored:
            # After a change of release or CPU, no replay can reach the state of the first pass.
            self._has_diverged = not any(key_of(design) in self._memory for design in as_bytes(designs))
        return designs

    def _gather(self, size: int, count: int) -> list[int]:
        # A replay proposes from what the first pass knew at this point, so that it ends in the same state.
        # A whole generation is proposed, so that a longer run begins with the same designs as a shorter one.
        no_designs = np.empty((0, self.record.space.width))
        knowledge = Knowledge(
            functools.cache(lambda: self._observations(self._generation)),
            no_designs,
            lambda design: key_of(design) in self._reported_keys,
            len(self._reported),
        )
        stored = [self._stored_row.get((self._generation, slot)) for slot in range(count)]
        designs = self._proposed(size, knowledge, stored) if size else no_designs
        open_slots = [slot for slot, row in enumerate(stored) if row is None]
        open_designs = designs[[slot for slot in open_slots if slot < len(designs)]]
        new_keys = [key for key in map(key_of, as_bytes(open_designs)) if key not in self._reported_keys]
        if any(key in self._memory for key in new_keys):
            # The replay has diverged, as it may on another CPU, and proposed a design that is stored at another place.
            knowledge = knowledge._replace(is_known=lambda design: key_of(design) in self._memory)
            open_designs = self._proposals.propose(len(open_slots), knowledge)
        jobs = self._jobs(self._with_begun_ones(open_designs), open_slots, self._memory.__contains__)
        for arrivals in self.evaluator.run(jobs):
            self.evaluator.store(arrivals, [(self._generation, job.slot) for job in arrivals.jobs])
        new_rows = self._memory.rows_of([job.key for job in jobs]).tolist()
        row_of_slot = dict(enumerate(stored)) | {job.slot: row for job, row in zip(jobs, new_rows, strict=True)}
        rows = [row for row in row_of_slot.values() if row is not None]
        self._reported_keys.update(map(key_of, as_bytes(self._members(rows).designs)))
        return rows


class Asynchronous(Budgeted):
    """A free worker gets a design at once, and a generation consists of the results that arrive next."""

    def __init__(self, evaluator: Evaluator, search: Search, config: Config, budget: int) -> None:
        super().__init__(evaluator, search, config, budget)
        self._in_flight: dict[bytes, Job] = {}
        self._proposals.begin_with(self.record.unfinished.designs())

    def has_ended(self) -> bool:
        return super().has_ended() and not self._in_flight

    def _gather(self, size: int, count: int) -> list[int]:
        first = len(self._reported)
        while len(self._memory) < first + count:
            self._fill_workers()
            if not self._in_flight:
                break
            if arrivals := self.evaluator.wait_or_grow():
                self._take(arrivals)
        if self._in_flight:
            # The workers go on during the selector's turn.
            self._fill_workers()
        return list(range(first, min(first + count, len(self._memory))))

    def _take(self, arrivals: Arrivals) -> None:
        for job in arrivals.jobs:
            del self._in_flight[job.key]
        self.evaluator.store(arrivals, [self._next_place() for _ in arrivals.jobs])

    def _fill_workers(self) -> None:
        dispatcher = self.evaluator.dispatcher
        # Proposing takes time, so all finished results are collected first. One proposal then serves all free workers.
        while self._in_flight and (arrivals := dispatcher.collect(0.0)):
            self._take(arrivals)
        left = self._budget - self.record.spent() - len(self._in_flight)
        wanted = min(dispatcher.capacity(max(self._config.lambda_ // max(dispatcher.pool.size(), 1), 1)), left)
        if wanted > 0 and not self._is_space_used_up:
            pending = self.evaluator.designs_of(list(self._in_flight.values()))
            knowledge = Knowledge(self.record.observation_log.observations, pending, self._is_known, len(self._memory))
            # Workers that come free wait for the model, so it gets only a share of the time between results.
            designs = self._proposals.propose(wanted, knowledge, MODEL_SHARE * self.evaluator.seconds_between_results())
            self._is_space_used_up = len(designs) < wanted
            jobs = self._jobs(designs, [0] * wanted, self._is_taken)
            self._in_flight.update((job.key, job) for job in jobs)
            self.evaluator.submit(jobs)
        dispatcher.start()

    def _is_known(self, design: bytes) -> bool:
        return self._is_taken(key_of(design)) or design in self.record.set_points

    def _is_taken(self, key: bytes) -> bool:
        return key in self._memory or key in self._in_flight
