"""Evaluating designs, and putting each result on the record."""

import secrets
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field

from pisa_protocol import limits
from pisa_protocol.arrays import Floats
from pisa_protocol.components.journalling import JournalParameters, Tally
from pisa_protocol.hosting.clock import AwakeClock
from pisa_protocol.journal.kept_folders import Place
from pisa_variators.user.record.journal import Batch
from pisa_variators.user.record.record import Record
from pisa_variators.user.record.suspicions import Labels, Units
from pisa_variators.user.sources.loading import simulator_of
from pisa_variators.user.sources.simulator import Keep
from pisa_variators.user.workers.dispatcher import Arrivals, Dispatcher, Job, Policy
from pisa_variators.user.workers.local_pool import LocalPool
from pisa_variators.user.workers.requests import Pool, Setup

from .gate import check_designs

#: The longest that the watcher goes without a call.
HEARTBEAT_SECONDS = 0.5
SLOW_SECONDS = 0.01


class EvaluationParameters(JournalParameters):
    workers: int = Field(1, ge=1, le=limits.WORKERS, description="Evaluations at a time")
    scheduler: str | None = Field(None, description="Address of a Dask scheduler whose workers evaluate")
    timeout: float | None = Field(None, gt=0, description="Seconds for one evaluation; overrides the problem's")
    retries: int | None = Field(None, ge=0, description="Further tries of a failed one; overrides the problem's")
    keep: Keep | None = Field(None, description="A program's working folders to keep; overrides the problem's")


class Origin(NamedTuple):
    """What a worker loads the problem from."""

    source: object
    is_for_a_model: bool
    #: Gives the files that a cluster needs for that.
    input_files: Callable[[], list[Path]]


class Evaluator:
    def __init__(self, record: Record, origin: Origin, parameters: EvaluationParameters) -> None:
        self.record, self._origin, self._parameters = record, origin, parameters
        self._dispatcher: Dispatcher | None = None
        self._units, self._labels = Units(), Labels()
        self.on_change: Callable[[], None] = lambda: None
        #: By topic.
        self.notes: dict[str, str] = {}
        self._work_seconds = self._offered_seconds = 0.0
        self._new_count = 0

    @property
    def dispatcher(self) -> Dispatcher:
        """Made on first use, so that a replay needs no worker."""
        if self._dispatcher is None:
            self._dispatcher = self.new_dispatcher()
        return self._dispatcher

    def new_dispatcher(self, *, explain: bool = False) -> Dispatcher:
        parameters, problem = self._parameters, self.record.problem
        policy = Policy(
            retries=problem.retries if parameters.retries is None else parameters.retries,
            timeout=parameters.timeout or problem.timeout,
            explain=explain,
        )
        seed = b"%d " % (secrets.randbits(63) if parameters.seed is None else parameters.seed)
        keeps_successes = self.record.folders.wants_successes()
        setup = Setup(self._origin.source, self._origin.is_for_a_model, policy.timeout, seed, keeps_successes)
        return Dispatcher(self._new_pool(setup), problem, policy)

    def _new_pool(self, setup: Setup) -> Pool:
        if self._parameters.scheduler is None:
            return LocalPool(setup, self._parameters.workers)
        from pisa_variators.user.workers.cluster_pool import ClusterPool

        return ClusterPool(self._parameters.scheduler, setup, self._origin.input_files())

    def submit(self, jobs: Sequence[Job], dispatcher: Dispatcher | None = None) -> None:
        """Each gets its id as it leaves."""
        check_designs(self.record.space, self.designs_of(jobs), any_step=simulator_of(self.record.problem) is not None)
        for job, number in zip(jobs, self.record.ids, strict=False):
            job.id = number
        (dispatcher or self.dispatcher).add(jobs)

    def designs_of(self, jobs: Sequence[Job]) -> Floats:
        return np.frombuffer(b"".join([job.design for job in jobs])).reshape(-1, self.record.space.width)

    def wait(self) -> Arrivals:
        dispatcher, clock = self.dispatcher, AwakeClock()
        dispatcher.start()
        self.on_change()
        while not (arrivals := dispatcher.collect(HEARTBEAT_SECONDS)):
            clock.look(HEARTBEAT_SECONDS)
            self.on_change()
        self._offered_seconds += clock.look(HEARTBEAT_SECONDS) * dispatcher.pool.size()
        return arrivals

    def tally(self) -> Tally:
        dispatcher = self._dispatcher
        # With one worker, or with evaluations that cost less than handing them out, idle time is no matter of waiting.
        is_telling = dispatcher and dispatcher.pool.size() > 1 and self._work_seconds > SLOW_SECONDS * self._new_count
        return Tally(
            done=self.record.own_count,
            new=self._new_count,
            running=dispatcher.running() if dispatcher else 0,
            failed=self.record.failure_count(),
            busy_share=self._work_seconds / self._offered_seconds if is_telling and self._offered_seconds else None,
        )

    def store(self, arrivals: Arrivals, places: Sequence[Place]) -> None:
        self._units.check(arrivals.seen.units)
        for topic, note in (arrivals.seen.notes | self._labels.notes_on(arrivals.seen.labels)).items():
            self.notes.setdefault(topic, note)
        jobs = arrivals.jobs
        errors = {row: message.encode(errors="replace").decode() for row, message in arrivals.errors.items()}
        if arrivals.folder:
            self.record.folders.take(arrivals.folder, places[0], has_failed=bool(errors))
        batch = Batch(
            [job.id for job in jobs], places, self.designs_of(jobs), arrivals.values, errors, arrivals.seconds
        )
        self.record.add([job.key for job in jobs], batch)
        self._work_seconds += sum(arrivals.seconds)
        self._new_count += len(jobs)

    def close(self) -> None:
        if self._dispatcher:
            self._dispatcher.pool.close()
            self._dispatcher = None
        self.record.close()
