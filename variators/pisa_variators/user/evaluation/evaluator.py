"""The values of a generation's designs: from the journal where it has them, and otherwise from a pool."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from pydantic import Field

from pisa_protocol import Evaluated, RunError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.components.variator import Columns, JournalParameters
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.problem import Problem

from .calling import Failure, Result
from .journal import Header, Journal, Record
from .local_pool import LocalPool
from .memory import Memory
from .replay import Recovery
from .responses import as_members, members_of
from .scheduling import Pool, evaluate_rows


class EvaluationParameters(JournalParameters):
    workers: int = Field(1, ge=1, le=limits.WORKERS, description="Evaluations at a time")
    scheduler: str | None = Field(None, description="Address of a Dask scheduler whose workers evaluate")
    timeout: float | None = Field(None, gt=0, description="Seconds for one evaluation; overrides the problem's")
    retries: int | None = Field(None, ge=0, description="Further tries of a failed one; overrides the problem's")


class Evaluator:
    """`source` is what a worker loads the problem from, and `input_files` gives those that a cluster needs for it."""

    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        parameters: EvaluationParameters,
        source: object,
        input_files: Callable[[], list[Path]],
    ) -> None:
        self._problem, self._layout, self._parameters = problem, layout, parameters
        self._source, self._input_files = source, input_files
        self._memory = Memory(None, noisy=problem.noisy)
        self._pool: Pool | None = None
        self._recovery: Recovery | None = None
        self._generation = 0
        self._arrived: list[Record] = []
        self.notes: list[str] = []

    def open_journal(self) -> None:
        path, layout = self._parameters.journal, self._layout
        if path is None:
            return
        labels = {part.variable.name: list(map(str, part.labels)) for part in layout.parts if part.labels is not None}
        header = Header(variables=layout.column_names(), labels=labels, responses=self._problem.responses())
        journal = Journal(path, header, layout.width)
        self._memory = Memory(journal, noisy=self._problem.noisy)
        if journal.damaged_lines:
            self.notes.append(f"{journal.damaged_lines} damaged line(s) of {path} were passed over")

    def evaluate(self, designs: Floats) -> Evaluated:
        self._generation += 1
        memory = self._memory
        keys = [memory.key(design, self._generation, slot) for slot, design in enumerate(designs)]
        if stand_ins := self._stand_ins(keys):
            return stand_ins
        first_slots: dict[bytes, int] = {}
        for slot, key in enumerate(keys):
            if key not in memory.known:
                first_slots.setdefault(key, slot)
        self._run(designs, list(first_slots.values()))
        members = as_members(self._problem, designs, [memory.known[key] for key in keys])
        if self._generation == 1 and np.isinf(members.violations).all():
            raise self._total_failure(len(designs))
        return members

    def _stand_ins(self, keys: list[bytes]) -> Evaluated | None:
        """Stored members for this generation, if the replay has diverged and not yet caught up."""
        memory = self._memory
        if memory.journal is None or self._generation > memory.stored_generations:
            return None
        if self._recovery is None and memory.has_diverged(self._generation, keys):
            self._recovery = Recovery(memory.journal, self._problem, self._layout, len(keys))
            self.notes.append(
                f"the replay left the stored run at generation {self._generation}, as another release, CPU or setting"
                f" can cause; the run went on from the best of the {self._recovery.stored_count} stored designs"
            )
        return self._recovery.stand_ins(len(keys), self._generation) if self._recovery else None

    def _run(self, designs: Floats, slots: list[int]) -> None:
        if not slots:
            return
        problem = self._problem
        self._pool = self._pool or self._start_pool()
        retries = problem.retries if self._parameters.retries is None else self._parameters.retries
        batch_size = problem.batch_size if problem.vectorized else 1
        for results in evaluate_rows(self._pool, designs, slots, batch_size, retries):
            records = [self._record(designs, slot, result) for slot, result in results]
            self._memory.store(records)
            self._arrived += records
        self._arrived = []

    def _start_pool(self) -> Pool:
        parameters = self._parameters
        timeout = parameters.timeout or self._problem.timeout
        if parameters.scheduler is None:
            return LocalPool(self._source, parameters.workers, timeout)
        from .cluster_pool import ClusterPool

        return ClusterPool(parameters.scheduler, self._source, self._input_files(), timeout)

    def _record(self, designs: Floats, slot: int, result: Result) -> Record:
        design = designs[slot].tolist()
        if isinstance(result, Failure):
            message = result.message.encode(errors="replace").decode()
            return Record(generation=self._generation, slot=slot, design=design, error=message)
        return Record(generation=self._generation, slot=slot, design=design, values=result)

    def _total_failure(self, count: int) -> RunError:
        first = min(self._memory.failures, key=lambda record: record.slot)
        columns = self._layout.describe(np.array([first.design]))
        design = ", ".join(f"{name}={cells[0]}" for name, cells in columns.items())
        if self._memory.journal and not any(self._memory.known.values()):
            # The fault lies with the set-up and not with the designs, so a resumed run tries them again.
            self._memory.journal.forget()
        what = "the design" if count == 1 else f"all {count} designs of the initial population"
        return RunError(f"{what} failed; the first error, for {design[:300]}: {first.error}")

    def unreported(self) -> Evaluated | None:
        """What an interrupted `evaluate` had finished."""
        return members_of(self._problem, self._arrived) if self._arrived else None

    def failures(self) -> Columns:
        records = sorted(self._memory.failures, key=lambda record: (record.generation, record.slot))
        if not records:
            return {}
        designs = self._layout.describe(np.array([record.design for record in records]))
        error = "error" if "error" not in designs else "evaluation error"
        return {**designs, error: [record.error or "" for record in records]}

    def close(self) -> None:
        if self._pool:
            self._pool.close()
        if self._memory.journal:
            self._memory.journal.close()
        self._pool = self._memory.journal = None
