"""Send designs to the workers, and put each result on the record."""

import dataclasses
import functools
import math
import secrets
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field

from pisa_problem.journal.kept_folders import Place
from pisa_problem.journal.writing import Batch
from pisa_problem.origin.inputs import Inputs
from pisa_problem.origin.origin import Origin, differences
from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.components.journalling import JournalParameters, Tally
from pisa_protocol.hosting.clock import AwakeClock
from pisa_variators.user.record.anomalies import Labels, Units
from pisa_variators.user.record.record import Record
from pisa_variators.user.search.restrictions import Restrictions
from pisa_variators.user.sources.loading import simulator_of
from pisa_variators.user.sources.simulator import Diagnostics, Keep
from pisa_variators.user.workers.dispatcher import Arrivals, Dispatcher, Job, Policy
from pisa_variators.user.workers.local_pool import LocalPool
from pisa_variators.user.workers.requests import Pool, Setup

from .gate import check_designs

#: The watcher, `on_change`, is called at least this often.
HEARTBEAT_SECONDS = 0.5
SLOW_SECONDS = 0.01


class EvaluationParameters(JournalParameters):
    workers: int = Field(
        1,
        ge=0,
        le=limits.WORKERS,
        description="The number of evaluations that run at the same time. With 0, the variator calls a Python"
        " function itself, which suits a very cheap one.",
    )
    timeout: float | None = Field(
        None, gt=0, description="An evaluation fails after this many seconds. This overrides the problem's own setting."
    )
    retries: int | None = Field(
        None,
        ge=0,
        description="How many more times a failed evaluation is tried. This overrides the problem's own setting.",
    )
    grace: float | None = Field(
        None,
        ge=0,
        le=limits.GRACE_SECONDS,
        description="The seconds that an evaluation gets to clean up, between SIGTERM and SIGKILL. This overrides the"
        " problem's own setting.",
    )
    keep: Keep | None = Field(
        None, description="Which of a program's working folders are kept. This overrides the problem's own setting."
    )


class Source(NamedTuple):
    """What a worker loads the problem from."""

    source: object
    is_guided: bool
    inputs: Inputs
    #: This function lists the files that a cluster needs to load the problem.
    input_files: Callable[[], list[Path]]


class Evaluator:
    def __init__(
        self, record: Record, source: Source, parameters: EvaluationParameters, restrictions: Restrictions
    ) -> None:
        self._restrictions = restrictions
        self.record, self._source, self._parameters = record, source, parameters
        #: The origin with which this attempt began, and each found file as it was first seen.
        self._expected = source.inputs.origin
        self._noted_origins: set[str] = set()
        self._dispatcher: Dispatcher | None = None
        self._labels = Labels()
        self.on_change: Callable[[], None] = lambda: None
        self.grace = float(record.problem.grace if parameters.grace is None else parameters.grace)
        simulator = simulator_of(record.problem)
        self._queue = simulator.queue(parameters.timeout or record.problem.timeout) if simulator else None
        if self._queue and parameters.scheduler:
            raise InputError("the problem has a queue, so it needs no scheduler; leave out one of them")
        #: Outside a run this process is the user's or the monitor's, and must not call the problem's function itself.
        self.is_within_a_run = False
        #: Notes for the user, keyed by topic so that each appears once.
        self.notes: dict[str, str] = {}
        self._work_seconds = self._offered_seconds = 0.0
        self._new_count = 0

    @property
    def dispatcher(self) -> Dispatcher:
        """The dispatcher is made on first use, so that a replay starts no worker."""
        if self._dispatcher is None:
            self._dispatcher = self.new_dispatcher()
        return self._dispatcher

    def new_dispatcher(self, *, explain: bool = False) -> Dispatcher:
        parameters, problem, source = self._parameters, self.record.problem, self._source
        policy = Policy(
            retries=problem.retries if parameters.retries is None else parameters.retries,
            timeout=parameters.timeout or problem.timeout,
            explain=explain,
        )
        seed = b"%d " % (secrets.randbits(63) if parameters.seed is None else parameters.seed)
        keeps_successes = self.record.folders.wants_successes()
        results = self.record.journal.path.parent if self.record.journal else None
        setup = Setup(
            source.source, source.is_guided, policy.timeout, seed, keeps_successes, self.grace, source.inputs, results
        )
        pool = self._with_earlier_jobs(self._new_pool(setup))
        if self.record.space.scoring.has_computed:
            from pisa_variators.user.workers.scored_dispatcher import ScoredDispatcher

            return ScoredDispatcher(pool, self.record, policy, self._observe)
        return Dispatcher(pool, problem, self.record.space.scoring, policy)

    def _with_earlier_jobs(self, pool: Pool) -> Pool:
        """Wrap the pool so that it collects any batch jobs from the time when the problem had a queue."""
        record, simulator = self.record, simulator_of(self.record.problem)
        if self._queue or not (simulator and record.journal and record.unfinished):
            return pool
        from pisa_problem.batch.jobs import Jobs
        from pisa_variators.user.workers.queue.collecting import CollectingPool

        jobs = Jobs.of_run(record.journal.path.parent)
        return CollectingPool(pool, record.problem, simulator, jobs) if jobs else pool

    def _new_pool(self, setup: Setup) -> Pool:
        size = max(self._parameters.workers, 1)
        if self._queue:
            from pisa_variators.user.workers.queue.pool import QueuePool

            return QueuePool(self.record.problem, self._queue, size, setup.timeout, setup.results, self.notes)
        if self._parameters.scheduler is not None:
            from pisa_variators.user.workers.cluster_pool import ClusterPool

            return ClusterPool(self._parameters.scheduler, setup, self._source.input_files())
        if not self._parameters.workers and self.is_within_a_run:
            if setup.timeout is None and not simulator_of(self.record.problem):
                from pisa_variators.user.workers.inline_pool import InlinePool

                return InlinePool(self.record.problem, setup)
            self.notes["workers"] = (
                "workers = 0 works only for a Python function with no timeout, so one worker is used instead"
            )
        return LocalPool(setup, size)

    def submit(self, jobs: Sequence[Job], dispatcher: Dispatcher | None = None) -> None:
        """Check the designs, give each job its id, and pass the jobs to the dispatcher."""
        record = self.record
        any_step = simulator_of(record.problem) is not None
        for job in jobs if record.unfinished else ():
            job.id = record.unfinished.claim(job.design) or 0
        # A design that was begun is finished, even if it has since been struck off the candidates.
        for restrictions, own in (
            (None, [job for job in jobs if job.id]),
            (self._restrictions, [job for job in jobs if not job.id]),
        ):
            if own:
                check_designs(record.space, self.designs_of(own), record.functions, restrictions, any_step=any_step)
        for job, number in zip([job for job in jobs if not job.id], record.ids, strict=False):
            job.id = number
        if self._queue:
            # Batch jobs may outlast this process, and are then found again by their ids.
            record.add_suggested([(job.id, job.design) for job in jobs])
        (dispatcher or self.dispatcher).add(jobs)

    def designs_of(self, jobs: Sequence[Job]) -> Floats:
        return np.frombuffer(b"".join([job.design for job in jobs])).reshape(-1, self.record.space.width)

    def run(self, jobs: Sequence[Job]) -> Iterator[Arrivals]:
        """Submit the jobs, and yield their results as they arrive."""
        if not jobs:
            return
        self.submit(jobs)
        while self.dispatcher.outstanding:
            if arrivals := self.wait_or_grow():
                yield arrivals

    def wait_or_grow(self) -> Arrivals | None:
        """Wait for the next results. Return None if more workers join before any arrives."""
        dispatcher, clock = self.dispatcher, AwakeClock()
        size = dispatcher.pool.size()
        dispatcher.start()
        self.on_change()
        while not (arrivals := dispatcher.collect(HEARTBEAT_SECONDS)) and dispatcher.pool.size() <= size:
            clock.look(HEARTBEAT_SECONDS)
            self.on_change()
        self._offered_seconds += clock.look(HEARTBEAT_SECONDS) * size
        return arrivals

    def tally(self) -> Tally:
        dispatcher = self._dispatcher
        # The busy share says nothing with one worker, or if evaluations cost less than sending them to a worker.
        has_share = dispatcher and dispatcher.pool.size() > 1 and self._work_seconds > SLOW_SECONDS * self._new_count
        return Tally(
            done=self.record.spent(),
            new=self._new_count,
            running=dispatcher.running() if dispatcher else 0,
            failed=self.record.failure_count(),
            queued=dispatcher.queued() if dispatcher else 0,
            workers=dispatcher.pool.size() if dispatcher else 1,
            busy_share=self._work_seconds / self._offered_seconds if has_share and self._offered_seconds else None,
        )

    def seconds_between_results(self) -> float:
        """Estimate the time between results while all workers are busy. It is infinite before the first result."""
        if not self._new_count:
            return math.inf
        return self._work_seconds / self._new_count / max(self.dispatcher.pool.size(), 1)

    @functools.cached_property
    def _units(self) -> Units:
        """This is made at the first reply, by when the journal has been opened."""
        return Units(self.record.journal.origins.values() if self.record.journal else ())

    def _observe(self, seen: Diagnostics) -> Origin:
        """Check what a reply has noticed, and return its origin."""
        self._units.check(seen.units)
        changes = self._labels.notes_on(seen.labels) | self._units.notes_on(seen.labels, seen.units)
        for topic, note in (seen.notes | changes).items():
            self.notes.setdefault(topic, note)
        origin = seen.origin or self._source.inputs.origin
        return dataclasses.replace(origin, units=dict(self._units.first)) if seen.units else origin

    def _note_changes(self, origin: Origin, first_id: int) -> None:
        """Tell the user of each file that has changed under the running attempt, once."""
        if origin.id in self._noted_origins:
            return
        self._noted_origins.add(origin.id)
        for name in (own.name for own in differences(self._expected, origin) if own.is_a_file):
            when = "during the run" + ", or between the cases of a design" * bool(self.record.header.cases)
            note = f"{name} changed {when}, at id {first_id}"
            self.notes.setdefault(
                f"input {name}", f"{note}; the column version of pisa export shows what that affected"
            )
        self._expected = dataclasses.replace(self._expected, found=origin.found | self._expected.found)

    def store(self, arrivals: Arrivals, places: Sequence[Place], *, may_defer: bool = False) -> None:
        """Record results. `may_defer` lets the last ones of a generation be written later; see `Journal.defer`."""
        origin = self._observe(arrivals.seen)
        jobs = arrivals.jobs
        errors = {row: message.encode(errors="replace").decode() for row, message in arrivals.errors.items()}
        if arrivals.folder:
            self.record.folders.take(arrivals.folder, places[0], has_failed=bool(errors))
        ids = [job.id for job in jobs]
        batch = Batch(ids, places, self.designs_of(jobs), arrivals.values, errors, arrivals.seconds, origin)
        self._note_changes(origin, min(ids))
        self.record.add([job.key for job in jobs], batch, may_defer=may_defer)
        self._work_seconds += sum(arrivals.seconds)
        self._new_count += len(jobs)

    def close(self) -> None:
        if self._dispatcher:
            self._dispatcher.pool.close()
            self._dispatcher = None
        self.record.close()
