"""The variator for a user's problem."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from pisa_problem.definition.function_rules import FunctionRules
from pisa_problem.definition.problem import check_names, space_of
from pisa_problem.definition.signature import Signature, signature_of
from pisa_problem.definition.space import Space
from pisa_problem.definition.variables.labelled import notes_on_nameless_options
from pisa_problem.designs.written_designs import cells_from_json, encode_design
from pisa_problem.experiment import AsStored, Experiment
from pisa_problem.interface import ProblemVariator
from pisa_problem.journal.reading import read_facts
from pisa_problem.journal.seal import Seal
from pisa_problem.journal.writing import Journal
from pisa_problem.origin.inputs import Inputs
from pisa_problem.origin.origin import Origin
from pisa_protocol import Aims, Config, Evaluated, InputError, limits
from pisa_protocol.arrays import Designs, Floats
from pisa_protocol.components.component import AbsolutePath
from pisa_protocol.components.journalling import JournalledRun
from pisa_protocol.components.variator import Columns
from pisa_protocol.inputs.snapshots import holding
from pisa_protocol.inputs.text import read_bytes
from pisa_protocol.wire.extension import DE_OPERATORS

from .record.changes import change_of
from .record.history import history_files, read_history
from .record.record import Record
from .schedules.evaluator import EvaluationParameters, Evaluator, Source
from .schedules.generations import Generations
from .schedules.schedule import Schedule
from .search.mixed import MixedParameters
from .search.proposals import Guidance, Search
from .search.restrictions import Restrictions
from .search.starts import Starts
from .sources.fingerprint import fingerprint
from .sources.loading import (
    absolute_source,
    candidates_file,
    inputs_of,
    load_problem,
    problem_file,
    simulator_of,
    warnings_about,
)

if TYPE_CHECKING:
    from pisa_problem.designs.sweeps import Sweep

    from .search.candidates.listing import Listing


class UserParameters(EvaluationParameters, MixedParameters):
    source: Annotated[Any, AfterValidator(absolute_source)] = Field(
        description="The problem, as a `problem.toml` or as `FILE.py:NAME`. Naming the problem in place of a variator"
        " sets this."
    )
    start: AbsolutePath | None = Field(
        None, description="A table of designs that go into the initial population, and are evaluated there."
    )
    history: AbsolutePath | None = Field(
        None,
        description="Earlier results to begin with, which are not evaluated again. Give a result folder, or a table"
        " of designs with their values.",
    )
    table: AbsolutePath | None = Field(
        None, description="A table of designs to evaluate in place of a search. `pisa evaluate --table` sets this."
    )
    guide: Guidance = Field(
        "none",
        description="Whether a model of the evaluations so far chooses the designs to evaluate. With `model` it"
        " always does, and with `cautious` only while it predicts well.",
    )

    @classmethod
    def problem_keys(cls) -> set[str]:
        return {"source"}


class UserVariator(ProblemVariator[UserParameters]):
    """Your own problem: give problem.toml or FILE.py:NAME in place of this name."""

    constrained = True  # a failed evaluation is a violation, so every user's problem may have some

    def __init__(self, parameters: UserParameters, dim: int | None, rng: np.random.Generator) -> None:
        super().__init__(parameters, dim, rng)
        is_guided = self._is_guided = parameters.guide != "none"
        self.problem = load_problem(parameters.source, is_guided=is_guided)
        self.objectives, self._simulator = self.problem.goals(), simulator_of(self.problem)
        has_a_budget = parameters.asynchronous or parameters.evaluations or parameters.table
        self.unordered = bool(has_a_budget or parameters.history or is_guided)
        self._experiment = parameters.source if isinstance(parameters.source, Experiment) else None
        self.space = self._new_space()
        check_names(self.space.header.variables + self.problem.value_names())
        self.width = self.space.width
        self._functions = FunctionRules(self.problem.rules, self.space)
        given, self._notes = None, warnings_about(parameters.source, self.problem)
        self._candidates = self._read_candidates()
        if parameters.start:
            from pisa_problem.designs.starting_designs import read_designs

            given, start_notes = read_designs(parameters.start, self.space, self._refuse_broken_rule)
            self._notes += start_notes
        self._inputs = inputs_of(parameters.source, self.problem) if not self._experiment else Inputs.of(".")
        self._holding = contextlib.ExitStack()
        self._notes += notes_on_nameless_options(self.problem.variables)
        self._history = None
        if parameters.history:
            self._history = read_history(parameters.history, self.problem, self.space)
            self._notes += self._history.notes
            self._notes += [] if self._experiment else self._history.notes_on_versions(self._inputs)
        self._restrictions = self._new_restrictions(given)
        self._operators, self._as_written = self._restrictions.operators, self._restrictions.as_written
        self.operators = DE_OPERATORS if len(self._operators.numeric) else {}
        if given is not None and self.space.has_rules:
            given = self._written_with_a_note(given)
        starts = Starts(self._operators, given, is_spread=is_guided)
        self._search = Search(self.problem, self._restrictions, starts, parameters.guide, rng)
        self._source = Source(parameters.source, is_guided, self._inputs, self.input_files)
        # Until a run begins, designs are evaluated as they come, and kept in no journal.
        self._run: Schedule = Generations(self._new_evaluator(parameters), self._search)

    def _new_space(self) -> Space:
        if self._experiment and isinstance(self._experiment.definition, AsStored):
            return Space(self._experiment.definition.header)
        return space_of(self.problem, pools_replicates=self._is_guided or bool(self._experiment))

    def _read_candidates(self) -> "Listing | None":
        header, definition = self.space.header, self._experiment.definition if self._experiment else None
        if self.problem.candidates is None and not header.candidates:
            return None
        from pisa_problem.designs.candidate_tables import candidates_in_file, candidates_in_frame

        from .search.candidates.listing import Listing

        if isinstance(definition, AsStored):
            return Listing.stored(definition.folder, header.candidates)
        file, space = candidates_file(self.parameters.source, self.problem), self.space
        table = candidates_in_file(file, space) if file else candidates_in_frame(self.problem.candidates, space)
        candidates, notes = Listing.of(table, space, self._functions, self._simulator)
        header.candidates, self._notes = candidates.digest(), self._notes + notes
        return candidates

    def _store_candidates(self, journal: Path | None) -> None:
        if self._candidates and self._experiment and journal:
            self._candidates.store(journal.parent)

    def _new_restrictions(self, given: Floats | None) -> Restrictions:
        space, known = self.space, np.empty((0, self.width))
        if space.has_rules or space.conditional:
            from .search.rules.conflicts import notes_on_inactive_variables

            earlier = [entry.design for entry in self._history.entries] if self._history else []
            known = np.array([*(() if given is None else given), *earlier]).reshape(-1, self.width)
            known = known[~np.isnan(known).any(axis=1)]
            self._notes += notes_on_inactive_variables(space)
        means = self._functions, self._simulator, self.parameters, self.rng
        try:
            return Restrictions(space, *means, known, self._candidates, bool(self._experiment or self._history))
        except InputError as error:
            source = self._experiment.definition if self._experiment else self.parameters.source
            raise InputError(f"{source}: {error}" if isinstance(source, str | Path) else str(error)) from None

    def _broken_rule(self, design: Floats) -> str | None:
        if objection := self.space.rules.objection(design) if self.space.has_rules else None:
            return objection
        if self._candidates and not self._candidates.has(self._rounded(design[None]))[0]:
            return "it is not among the candidates"
        (name,) = self._functions.first_broken(design[None])
        return name and f"it breaks the rule {name}"

    def _refuse_broken_rule(self, design: Floats) -> None:
        if objection := self._broken_rule(design):
            raise InputError(f"{objection}; correct the design, or leave it out")

    def _new_evaluator(self, parameters: UserParameters) -> Evaluator:
        kind = {"is_budgeted": self.is_budgeted, "is_guided": self._is_guided, "is_told": bool(self._experiment)}
        record = Record(self.problem, self.space, self._functions, **kind)
        return Evaluator(record, self._source, parameters, self._restrictions)

    def input_files(self) -> list[Path]:
        start = [self.parameters.start] if self.parameters.start else []
        history = history_files(self.parameters.history) if self.parameters.history else []
        # An Optimizer's table counts as a DataFrame does: the experiment keeps a copy, and goes on without the file.
        is_copied = self._experiment and not isinstance(self._experiment.definition, Path)
        table = None if is_copied else candidates_file(self.parameters.source, self.problem)
        return [*problem_file(self.parameters.source), *self._inputs.files(), *filter(None, [table]), *start, *history]

    def inputs(self) -> Inputs:
        return self._inputs

    def recorded(self) -> tuple[list[Origin], Seal | None]:
        journal = self._run.record.journal
        if journal is None:
            return [], None
        return [own for key, own in journal.origins.items() if key not in journal.unused_origins], journal.file.seal

    def create(self, count: int) -> Designs:
        return self._search.starts.create(count)

    def vary(self, parents: Designs) -> Designs:
        return self._operators.vary(parents)

    def apply(self, operator: str, parents: Designs) -> Designs:
        return self._operators.differential(operator, parents)

    def _rounded(self, designs: Designs) -> Designs:
        return self.space.with_idle_values(self._simulator.as_written(designs)) if self._simulator else designs

    def _written_with_a_note(self, designs: Designs) -> Designs:
        """Return the user's own designs as written. Add a note if number formats round one so that it breaks a rule."""
        written = self._as_written(designs)
        rounded = self._rounded(designs) if self._simulator else written
        if len(moved := np.flatnonzero((written != rounded).any(axis=1))):
            cells = self.space.cells(np.array([designs[moved[0]], written[moved[0]]]))
            changes = ", ".join(f"{name} = {old} became {new}" for name, (old, new) in cells.items() if old != new)
            self._notes.append(
                f"{len(moved)} design(s) that you gave break a rule once the number formats have rounded them, and"
                f" were repaired; in design number {moved[0] + 1}, {changes}"
            )
        return written

    def evaluate(self, designs: Designs, aims: Aims | None = None) -> Evaluated:
        assert isinstance(self._run, Generations)
        for design in designs if self.space.has_rules or self._candidates else ():
            self._refuse_broken_rule(design)
        return self._run.evaluate(self._written_with_a_note(designs) if self.space.has_rules else designs)

    def read_sweep(self, data: bytes, source: str) -> "Sweep":
        from .schedules.sweep_table import read_sweep

        return read_sweep(data, source, self._restrictions, self._functions, self._rounded)

    def has_queue(self) -> bool:
        return self._simulator is not None and self._simulator.queue(None) is not None

    def begin(self, config: Config) -> JournalledRun:
        parameters, evaluator, simulator = self.parameters, self._run.evaluator, self._simulator
        keep = (parameters.keep or simulator.keep) if simulator else "none"
        self._holding.enter_context(holding(self.input_files()))  # A variator may have been started by hand.
        evaluator.record.open(
            parameters.journal, self._history, keep, None if self._experiment else self._inputs.origin
        )
        self._store_candidates(parameters.journal)
        evaluator.is_within_a_run = True
        most = config.alpha + (parameters.maxgen - 1) * config.lambda_
        budget = min(parameters.evaluations or most, most)
        if self._experiment:
            from .schedules.asked import Asked

            self._run = Asked(evaluator, self._search, config, budget, self._experiment.address)
        elif parameters.table:
            from .schedules.sweeping import Sweeping

            sweep = self.read_sweep(read_bytes(parameters.table, limits.DATA_FILE_BYTES), str(parameters.table))
            self._run = Sweeping(evaluator, self._search, config, sweep.designs)
        elif self.is_budgeted:
            from .schedules.budgeted import Asynchronous, Synchronous

            schedule = Asynchronous if parameters.asynchronous else Synchronous
            self._run = schedule(evaluator, self._search, config, budget)
        else:
            self._run = Generations(evaluator, self._search, config.alpha)
        return self._run

    def watch(self, on_change: Callable[[], None]) -> None:
        self._run.watch(on_change)

    def unreported(self) -> Evaluated | None:
        return self._run.unreported()

    def describe(self, members: Evaluated) -> Columns:
        return self._run.record.describe(members)

    def failures(self) -> Columns:
        return self._run.record.failure_columns()

    def notes(self) -> list[str]:
        return self._notes + self._functions.notes() + self._run.notes()

    def parse(self, design: Any) -> Designs:
        return encode_design(self.space, cells_from_json(self.space, design))

    def explain(self, design: Designs) -> tuple[Evaluated | None, str]:
        from .schedules import single

        objection = self._broken_rule(design)
        if not objection:
            design = (self._written_with_a_note if self.space.has_rules else self._as_written)(design[None])[0]
        return single.explain(self._run.evaluator, design, objection)

    def example(self) -> Designs:
        return self._operators.middle()

    def code_fingerprint(self) -> str:
        return fingerprint(self.problem)

    def find_change(self, journal: Path, seed: int, after_id: int) -> str | None:
        if self._experiment:
            return None
        from .schedules import single

        return single.find_change(
            self._new_evaluator(self.parameters.model_copy(update={"seed": seed})), journal, after_id
        )

    def refuse_useless_history(self) -> None:
        if self._history and (objection := self._history.objection_to_all(self.space)):
            raise InputError(f"history: no design of {self.parameters.history} is allowed by this problem: {objection}")

    def changes_in(self, journal: Path, *, with_history: bool = False) -> str | None:
        facts = read_facts(journal)
        if facts is None:
            return None
        return change_of(facts, self.space.header, self._history if with_history else None, self._functions).describe()

    def write_into(self, journal: Path) -> None:
        self._store_candidates(journal)
        with contextlib.closing(Journal(journal, self.space.header)) as opened:
            facts, retired = opened.facts(), opened.file.seal.retired_ids
            change_of(facts, self.space.header, self._history, self._functions, retired_ids=retired).write(opened)

    def signature(self) -> Signature:
        return signature_of(self.space)

    def close(self) -> None:
        with self._holding:
            self._run.evaluator.close()
