"""Evaluating designs and storing each result: the pool, the journal and the memory, joined."""

import itertools
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field

from pisa_protocol import Evaluated, RunError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.components.journalling import JournalParameters, Tally
from pisa_protocol.components.objectives import signs_of
from pisa_protocol.components.variator import Columns
from pisa_protocol.hosting.clock import AwakeClock
from pisa_protocol.journal.format import Header, Record
from pisa_protocol.journal.kept_folders import Place
from pisa_protocol.journal.reading import values_of
from pisa_protocol.journal.table import free_name, number_columns
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.problem import Problem
from pisa_variators.user.record.journal import Journal
from pisa_variators.user.record.kept_folders import KeptFolders
from pisa_variators.user.record.memory import FailedDesign, Memory, as_bytes, key_of, places_of
from pisa_variators.user.record.ranks import ranks_of
from pisa_variators.user.record.suspicions import Units
from pisa_variators.user.sources.loading import simulator_of
from pisa_variators.user.sources.simulator import Keep
from pisa_variators.user.workers.dispatcher import Arrivals, Dispatcher, Policy
from pisa_variators.user.workers.local_pool import LocalPool
from pisa_variators.user.workers.requests import Pool, Setup

#: The longest that the watcher goes without a call.
HEARTBEAT_SECONDS = 0.5
SLOW_SECONDS = 0.01
_RECORDS_AT_A_TIME = 1000


class EvaluationParameters(JournalParameters):
    workers: int = Field(1, ge=1, le=limits.WORKERS, description="Evaluations at a time")
    scheduler: str | None = Field(None, description="Address of a Dask scheduler whose workers evaluate")
    timeout: float | None = Field(None, gt=0, description="Seconds for one evaluation; overrides the problem's")
    retries: int | None = Field(None, ge=0, description="Further tries of a failed one; overrides the problem's")
    keep: Keep | None = Field(None, description="A program's working folders to keep; overrides the problem's")


class LoadedProblem(NamedTuple):
    problem: Problem
    layout: Layout
    #: What a worker loads it from.
    source: object
    is_for_a_model: bool
    #: Gives the files that a cluster needs for that.
    input_files: Callable[[], list[Path]]


def header_of(problem: Problem, layout: Layout) -> Header:
    limits_given = [entry for entry in problem.conditions() if entry.limits() != (-np.inf, 0)]
    return Header(
        variables=layout.column_names(),
        labels=layout.labels(),
        responses=problem.responses(),
        outputs=list(problem.outputs),
        limits={entry.name: (entry.min, entry.max) for entry in limits_given},
        definitions=layout.stored_variables(),
        vectorized=problem.vectorized,
    )


class Evaluator:
    def __init__(self, loaded: LoadedProblem, parameters: EvaluationParameters, *, is_budgeted: bool = False) -> None:
        self._loaded, self._parameters = loaded, parameters
        self.problem, self.layout = loaded.problem, loaded.layout
        self.header = header_of(self.problem, self.layout)
        width = self.layout.width if is_budgeted else 0
        # A budgeted run makes no design twice, so there a design alone names its evaluation.
        noisy = self.problem.noisy and not is_budgeted
        self.memory = Memory(self.header, len(self.problem.objectives), noisy=noisy, width=width)
        #: Rows of the memory that are earlier work, and no evaluations of this run.
        self.earlier_count = self._earlier_failures = 0
        self.journal: Journal | None = None
        self.folders = KeptFolders(None, None, ())
        self._dispatcher: Dispatcher | None = None
        self._units = Units()
        self.on_change: Callable[[], None] = lambda: None
        #: By topic.
        self.notes: dict[str, str] = {}
        self._work_seconds = self._offered_seconds = 0.0
        self._new_count = 0

    def open_journal(self) -> None:
        path = self._parameters.journal
        if path is None:
            return
        self.journal = Journal(path, self.header, self.layout.width)
        records = self.journal.records()
        while some := list(itertools.islice(records, _RECORDS_AT_A_TIME)):
            self._remember(some)
        if self.journal.damaged_lines:
            self.notes["damage"] = f"{self.journal.damaged_lines} damaged line(s) of {path} were passed over"
        if simulator := simulator_of(self.problem):
            failed = [failure.place for failure in self.memory.failures]
            self.folders = KeptFolders(path, self._parameters.keep or simulator.keep, failed)

    def take_over(self, designs: Floats, values: Floats) -> None:
        """Store earlier work as generation 0, unless this run has begun; it then goes on with what it had."""
        if len(self.memory) > self.earlier_count:
            return
        keys = list(map(key_of, as_bytes(designs)))
        rows = list(self.memory.first_unknown(keys).values())
        if not rows:
            return
        places = [(0, self.earlier_count + offset) for offset in range(len(rows))]
        errors = dict.fromkeys(np.flatnonzero(np.isnan(values[rows, 0])).tolist(), "it failed in earlier work")
        if self.journal:
            self.journal.append(places, designs[rows], values[rows], errors, [0.0] * len(rows))
        self.memory.add([keys[row] for row in rows], places, designs[rows], values[rows], errors)
        self.earlier_count += len(rows)
        self._earlier_failures += len(errors)

    def _own_failures(self) -> list[FailedDesign]:
        return [failure for failure in self.memory.failures if failure.place[0]]

    def _remember(self, records: list[Record]) -> None:
        designs = np.array([record.design for record in records])
        places = [(record.generation, record.slot) for record in records]
        errors = {row: record.error for row, record in enumerate(records) if record.error is not None}
        keys = self.memory.keys(as_bytes(designs), places)
        self.earlier_count += sum(not record.generation for record in records)
        self._earlier_failures += sum(not records[row].generation for row in errors)
        self.memory.add(keys, places, designs, values_of(records, self.header), errors)

    @property
    def dispatcher(self) -> Dispatcher:
        """Made on first use, so that a replay needs no worker."""
        if self._dispatcher is None:
            self._dispatcher = self.new_dispatcher()
        return self._dispatcher

    def new_dispatcher(self, *, explain: bool = False) -> Dispatcher:
        parameters, problem = self._parameters, self.problem
        policy = Policy(
            retries=problem.retries if parameters.retries is None else parameters.retries,
            timeout=parameters.timeout or problem.timeout,
            explain=explain,
        )
        seed = b"%d " % (secrets.randbits(63) if parameters.seed is None else parameters.seed)
        setup = Setup(
            self._loaded.source, self._loaded.is_for_a_model, policy.timeout, seed, self.folders.wants_successes()
        )
        return Dispatcher(self._new_pool(setup), problem, policy)

    def _new_pool(self, setup: Setup) -> Pool:
        if self._parameters.scheduler is None:
            return LocalPool(setup, self._parameters.workers)
        from pisa_variators.user.workers.cluster_pool import ClusterPool

        return ClusterPool(self._parameters.scheduler, setup, self._loaded.input_files())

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
            done=len(self.memory) - self.earlier_count,
            new=self._new_count,
            running=dispatcher.running() if dispatcher else 0,
            failed=len(self.memory.failures) - self._earlier_failures,
            busy_share=self._work_seconds / self._offered_seconds if is_telling and self._offered_seconds else None,
        )

    def store(self, arrivals: Arrivals, places: Sequence[Place], keys: Sequence[bytes]) -> None:
        self._units.check(arrivals.seen.units)
        for topic, note in arrivals.seen.notes.items():
            self.notes.setdefault(topic, note)
        designs = np.frombuffer(b"".join([job.design for job in arrivals.jobs])).reshape(-1, self.layout.width)
        errors = {row: message.encode(errors="replace").decode() for row, message in arrivals.errors.items()}
        if arrivals.folder:
            self.folders.take(arrivals.folder, places[0], has_failed=bool(errors))
        if self.journal:
            self.journal.append(places, designs, arrivals.values, errors, arrivals.seconds)
        self.memory.add(keys, places, designs, arrivals.values, errors)
        self._work_seconds += sum(arrivals.seconds)
        self._new_count += len(keys)

    def best_of(self, members: Evaluated, count: int) -> Evaluated:
        """By violation and rank; of the last rank that fits, an evenly spaced part."""
        if len(members) <= count:
            return members
        ranks = ranks_of(members, signs_of(self.problem.goals()))
        order = np.lexsort((members.values[:, 0], ranks, members.violations))
        tied = np.flatnonzero((ranks[order] == ranks[order[count - 1]]) & (members.violations[order] == 0))
        if len(tied):
            spaced = np.linspace(tied[0], tied[-1], count - tied[0]).round().astype(np.int64)
            order = np.concatenate((order[: tied[0]], order[spaced]))
        return members.take(order[:count])

    def refuse_total_failure(self, initial: Evaluated) -> None:
        if not np.isinf(initial.violations).all():
            return
        first = min(self.memory.failures, key=lambda failure: failure.place)
        columns = self.layout.describe(first.design[None])
        design = ", ".join(f"{name}={cells[0]}" for name, cells in columns.items())
        if self.journal and len(self.memory.failures) == len(self.memory):
            # The fault lies with the set-up and not with the designs, so a resumed run tries them again.
            self.journal.forget()
        what = "the design" if len(initial) == 1 else f"all {len(initial)} designs of the initial population"
        folder = self.folders.names([first.place])[0]
        files = f"\nits files are in {folder}" if folder else ""
        raise RunError(f"{what} failed; the first error, for {design[:300]}: {first.error}{files}")

    def describe(self, members: Evaluated) -> Columns:
        names = self.problem.value_names()[len(self.problem.objectives) :]
        columns = self.layout.describe(members.designs) | number_columns(names, members.details[:, :-2])
        if self.folders.wants_successes():
            name = free_name("folder", [*columns, *self.problem.responses()])
            columns[name] = self.folders.names(places_of(members))
        return columns

    def failures(self) -> Columns:
        failures = sorted(self._own_failures(), key=lambda failure: failure.place)
        if not failures:
            return {}
        columns = self.layout.describe(np.array([failure.design for failure in failures]))
        if any(folders := self.folders.names(failure.place for failure in failures)):
            columns[free_name("folder", columns)] = folders
        return columns | {free_name("error", columns): [failure.error for failure in failures]}

    def close(self) -> None:
        if self._dispatcher:
            self._dispatcher.pool.close()
        if self.journal:
            self.journal.close()
        self._dispatcher = self.journal = None
