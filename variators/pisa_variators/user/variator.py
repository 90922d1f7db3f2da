"""The variator for a user's problem."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from pisa_protocol import Aims, Evaluated, InputError, RunError, Variator, limits
from pisa_protocol.arrays import Designs, Floats
from pisa_protocol.components.component import AbsolutePath
from pisa_protocol.components.variator import Columns, JournalParameters, signs_of
from pisa_protocol.errors import quote, suggest
from pisa_protocol.wire.extension import DE_OPERATORS
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.problem import check_names
from pisa_variators.user.evaluation.calling import Failure, Result
from pisa_variators.user.evaluation.journal import Header, Journal, Record
from pisa_variators.user.evaluation.local_pool import LocalPool, Pool, evaluate_rows
from pisa_variators.user.evaluation.memory import Memory
from pisa_variators.user.search.mixed import MixedOperators, MixedParameters
from pisa_variators.user.search.starts import read_designs
from pisa_variators.user.sources.loading import absolute_source, defining_files, load_problem


class UserParameters(MixedParameters, JournalParameters):
    source: Annotated[Any, AfterValidator(absolute_source)] = Field(description="problem.toml, or FILE.py:NAME")
    start: AbsolutePath | None = Field(None, description="CSV file of designs for the initial population")
    workers: int = Field(1, ge=1, le=limits.WORKERS, description="Evaluations at a time")
    scheduler: str | None = Field(None, description="Address of a Dask scheduler whose workers evaluate")
    timeout: float | None = Field(None, gt=0, description="Seconds for one evaluation; overrides the problem's")
    retries: int | None = Field(None, ge=0, description="Further tries of a failed one; overrides the problem's")


class UserVariator(Variator[UserParameters]):
    """Your own problem: give problem.toml or FILE.py:NAME in place of this name."""

    constrained = True  # a failed evaluation is a violation, so every user's problem may have some

    def __init__(self, parameters: UserParameters, dim: int | None, rng: np.random.Generator) -> None:
        super().__init__(parameters, dim, rng)
        self.problem = load_problem(parameters.source)
        self.objectives = self.problem.goals()
        self.layout = Layout(self.problem.variables)
        check_names(self.layout.column_names() + self.problem.responses())
        self.width = self.layout.width
        self._operators = MixedOperators(self.layout, parameters, rng)
        self.operators = DE_OPERATORS if len(self._operators.numeric) else {}
        self._starts = read_designs(parameters.start, self.layout) if parameters.start else None
        self._memory = Memory(None, noisy=self.problem.noisy)
        self._pool: Pool | None = None
        self._generation = 0
        self._arrived: list[Record] = []
        self._best_stored: Evaluated | None = None
        self._notes: list[str] = []

    def input_files(self) -> list[Path]:
        start = [self.parameters.start] if self.parameters.start else []
        return defining_files(self.parameters.source, self.problem) + start

    def create(self, count: int) -> Designs:
        if self.parameters.journal:
            self._open_journal(self.parameters.journal)
        designs = self._operators.create(count)
        if self._starts is not None:
            used = min(count, len(self._starts))
            designs[:used] = self._starts[np.linspace(0, len(self._starts) - 1, used).round().astype(int)] + 0.0
            if used < len(self._starts):
                self._notes.append(f"the population holds {used} of the {len(self._starts)} starting designs")
        return designs

    def _open_journal(self, path: Path) -> None:
        labels = {
            part.variable.name: list(map(str, part.labels)) for part in self.layout.parts if part.labels is not None
        }
        header = Header(variables=self.layout.column_names(), labels=labels, responses=self.problem.responses())
        journal = Journal(path, header, self.width)
        self._memory = Memory(journal, noisy=self.problem.noisy)
        if journal.damaged_lines:
            self._notes.append(f"{journal.damaged_lines} damaged line(s) of {path} were passed over")

    def vary(self, parents: Designs) -> Designs:
        return self._operators.vary(parents)

    def apply(self, operator: str, parents: Designs) -> Designs:
        return self._operators.differential(operator, parents)

    def evaluate(self, designs: Designs, aims: Aims | None = None) -> Evaluated:
        self._generation += 1
        memory = self._memory
        keys = [memory.key(design, self._generation, slot) for slot, design in enumerate(designs)]
        if self._best_stored is None and memory.has_left_the_record(self._generation, keys):
            self._best_stored = self._find_best_stored(len(designs))
        if self._best_stored and self._generation <= memory.stored_generations:
            places = np.linspace(0, len(self._best_stored), len(designs), endpoint=False).astype(np.int64)
            return self._best_stored.take((places + self._generation) % len(self._best_stored))
        first_slots = {key: slot for slot, key in reversed(list(enumerate(keys))) if key not in memory.known}
        self._run(designs, sorted(first_slots.values()))
        members = self._assemble(designs, [memory.known[key] for key in keys])
        if self._generation == 1 and np.isinf(members.violations).all():
            raise self._total_failure(len(designs))
        return members

    def _run(self, designs: Designs, slots: list[int]) -> None:
        if not slots:
            return
        problem = self.problem
        self._pool = self._pool or self._start_pool()
        retries = problem.retries if self.parameters.retries is None else self.parameters.retries
        batch_size = problem.batch_size if problem.vectorized else 1
        for results in evaluate_rows(self._pool, designs, slots, batch_size, retries):
            records = [self._record(designs, slot, result) for slot, result in results]
            self._memory.store(records)
            self._arrived += records
        self._arrived = []

    def _start_pool(self) -> Pool:
        parameters = self.parameters
        timeout = parameters.timeout or self.problem.timeout
        if parameters.scheduler is None:
            return LocalPool(parameters.source, parameters.workers, timeout)
        from pisa_variators.user.evaluation.cluster_pool import ClusterPool

        return ClusterPool(parameters.scheduler, parameters.source, self.input_files(), timeout)

    def _record(self, designs: Designs, slot: int, result: Result) -> Record:
        design = designs[slot].tolist()
        if isinstance(result, Failure):
            message = result.message.encode(errors="replace").decode()
            return Record(generation=self._generation, slot=slot, design=design, error=message)
        return Record(generation=self._generation, slot=slot, design=design, values=result)

    def _assemble(self, designs: Floats, responses: list[list[float] | None]) -> Evaluated:
        dim, blank = len(self.objectives), [0.0] * len(self.problem.responses())
        table = np.array([blank if row is None else row for row in responses])
        violations = table[:, dim:].clip(0, 1e300 / len(blank)).sum(axis=1)
        violations[[row is None for row in responses]] = np.inf
        return Evaluated(designs, table[:, :dim].copy(), violations, table[:, dim:].copy())

    def _from_records(self, records: list[Record]) -> Evaluated:
        return self._assemble(np.array([record.design for record in records]), [record.values for record in records])

    def _total_failure(self, count: int) -> RunError:
        first = min(self._memory.failures, key=lambda record: record.slot)
        design = ", ".join(
            f"{name}={cells[0]}" for name, cells in self.layout.describe(np.array([first.design])).items()
        )
        if self._memory.journal and not any(self._memory.known.values()):
            # The fault lies with the set-up and not with the designs, so a resumed run tries them again.
            self._memory.journal.forget()
        what = "the design" if count == 1 else f"all {count} designs of the initial population"
        return RunError(f"{what} failed; the first error, for {design[:300]}: {first.error}")

    def _find_best_stored(self, least: int) -> Evaluated:
        import moocore

        assert self._memory.journal is not None
        records = [record for record in self._memory.journal.records() if self.layout.contains(np.array(record.design))]
        self._notes.append(
            f"the replay left the stored run at generation {self._generation}, as another release, CPU or setting"
            f" can cause; the run went on from the best of the {len(records)} stored designs"
        )
        if not any(record.values for record in records):
            self._memory.stored_generations = 0
            return Evaluated(np.empty((0, self.width)), np.empty((0, len(self.objectives))))
        stored = self._from_records(records)
        feasible, ranks = stored.violations == 0, np.ones(len(stored))
        minimised = stored.values * signs_of(self.objectives)
        if feasible.any():
            ranks[feasible] = moocore.pareto_rank(minimised[feasible])
        best = np.lexsort((minimised[:, 0], ranks, stored.violations))
        return stored.take(best[: max(least, np.count_nonzero(ranks == 0))])

    def unreported(self) -> Evaluated | None:
        return self._from_records(self._arrived) if self._arrived else None

    def describe(self, members: Evaluated) -> Columns:
        constraints = dict(zip(self.problem.constraints, members.details.T.tolist(), strict=True))
        return {**self.layout.describe(members.designs), **constraints}

    def failures(self) -> Columns:
        records = sorted(self._memory.failures, key=lambda record: (record.generation, record.slot))
        if not records:
            return {}
        designs = self.layout.describe(np.array([record.design for record in records]))
        error = "error" if "error" not in designs else "evaluation error"
        return {**designs, error: [record.error or "" for record in records]}

    def notes(self) -> list[str]:
        return self._notes

    def parse(self, design: Any) -> Designs:
        names = self.layout.column_names()
        if isinstance(design, list) and len(design) == len(names):
            design = dict(zip(names, design, strict=True))
        if not isinstance(design, dict):
            raise InputError(f"expected an object by name, or a list of {len(names)} values, got {quote(design)}")
        cells = dict(design)
        for part in self.layout.parts:
            if part.is_vector and part.labels is None and isinstance(cells.get(part.variable.name), list):
                values = cells.pop(part.variable.name)
                cells.update({f"{part.variable.name}{number}": value for number, value in enumerate(values, 1)})
        for key in cells.keys() - set(names):
            raise InputError(f"unknown variable {quote(key)}; {suggest(key, names)}")
        return self.layout.encode(lambda name, _: cells.get(name))

    def close(self) -> None:
        if self._pool:
            self._pool.close()
        if self._memory.journal:
            self._memory.journal.close()
        self._pool = self._memory.journal = None
