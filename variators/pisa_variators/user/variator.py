"""The variator for a user's problem."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field

from pisa_protocol import Aims, Config, Evaluated
from pisa_protocol.arrays import Designs
from pisa_protocol.components.component import AbsolutePath
from pisa_protocol.components.evaluated import front_of
from pisa_protocol.components.experiment import Experiment
from pisa_protocol.components.journalling import JournallingVariator, Tally
from pisa_protocol.components.objectives import signs_of
from pisa_protocol.components.signature import Signature
from pisa_protocol.components.variator import Columns
from pisa_protocol.journal.table import signature_of
from pisa_protocol.wire.extension import DE_OPERATORS
from pisa_variators.user.definition.design_tables import read_designs
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.problem import check_names
from pisa_variators.user.definition.written_designs import design_from_json
from pisa_variators.user.record.memory import places_of
from pisa_variators.user.record.suspicions import penalty_notes
from pisa_variators.user.schedules.asked import Asked
from pisa_variators.user.schedules.budgeted import Asynchronous, Budgeted, InStep
from pisa_variators.user.schedules.evaluator import EvaluationParameters, Evaluator, LoadedProblem
from pisa_variators.user.schedules.generations import Generations
from pisa_variators.user.search.mixed import MixedOperators, MixedParameters
from pisa_variators.user.search.proposals import Proposals, guide_for
from pisa_variators.user.search.starts import place_designs
from pisa_variators.user.sources.fingerprint import fingerprint
from pisa_variators.user.sources.loading import (
    absolute_source,
    defining_files,
    load_problem,
    simulator_of,
    warnings_about,
)

from .record.history import history_files, read_history
from .schedules import single


class UserParameters(EvaluationParameters, MixedParameters):
    source: Annotated[Any, AfterValidator(absolute_source)] = Field(description="problem.toml, or FILE.py:NAME")
    start: AbsolutePath | None = Field(None, description="CSV file of designs for the initial population")
    history: AbsolutePath | None = Field(None, description="Result folder, or CSV file, of designs with their values")
    guide: Literal["none", "model", "cautious"] = Field(
        "none", description="Evaluate what a model of the journal favours; cautious only while it predicts well"
    )


class UserVariator(JournallingVariator[UserParameters]):
    """Your own problem: give problem.toml or FILE.py:NAME in place of this name."""

    constrained = True  # a failed evaluation is a violation, so every user's problem may have some

    def __init__(self, parameters: UserParameters, dim: int | None, rng: np.random.Generator) -> None:
        super().__init__(parameters, dim, rng)
        self._is_guided = parameters.guide != "none"
        self.problem = load_problem(parameters.source, is_for_a_model=self._is_guided)
        self.objectives = self.problem.goals()
        self.layout = Layout(self.problem.variables)
        check_names(self.layout.column_names() + self.problem.value_names())
        self.width = self.layout.width
        self._operators = MixedOperators(self.layout, parameters, rng)
        self.operators = DE_OPERATORS if len(self._operators.numeric) else {}
        self._starts = read_designs(parameters.start, self.layout) if parameters.start else None
        self._loaded = LoadedProblem(self.problem, self.layout, parameters.source, self._is_guided, self.input_files)
        self.unordered = bool(
            parameters.asynchronous or parameters.evaluations or parameters.history or self._is_guided
        )
        self._evaluator = Evaluator(self._loaded, parameters, is_budgeted=self.is_budgeted)
        self._generations = Generations(self._evaluator)
        self._budgeted: tuple[Budgeted, Proposals] | None = None
        self._history = read_history(parameters.history, self.problem, self.layout) if parameters.history else None
        self._notes = warnings_about(self.problem) + (self._history.notes if self._history else [])

    def input_files(self) -> list[Path]:
        start = [self.parameters.start] if self.parameters.start else []
        history = history_files(self.parameters.history) if self.parameters.history else []
        return defining_files(self.parameters.source, self.problem) + start + history

    def create(self, count: int) -> Designs:
        designs = self._operators.spread(count) if self._is_guided else self._operators.create(count)
        if self._starts is not None:
            self._notes += place_designs(self._starts, designs)
        return designs

    def vary(self, parents: Designs) -> Designs:
        return self._operators.vary(parents)

    def apply(self, operator: str, parents: Designs) -> Designs:
        return self._operators.differential(operator, parents)

    def _as_written(self, designs: Designs) -> Designs:
        simulator = simulator_of(self.problem)
        return simulator.as_written(designs) if simulator else designs

    def evaluate(self, designs: Designs, aims: Aims | None = None) -> Evaluated:
        return self._generations.evaluate(self._as_written(designs))

    def first_members(self, config: Config) -> Evaluated:
        parameters = self.parameters
        self._evaluator.open_journal()
        if not self.is_budgeted:
            self._generations = Generations(self._evaluator)
            return self.evaluate(self.create(config.alpha))
        if self._history:
            self._evaluator.take_over(self._history.designs, self._history.values)
        most = config.alpha + (parameters.maxgen - 1) * config.lambda_
        run = self._budgeted_run(config, min(parameters.evaluations or most, most))
        guide = None
        if self._is_guided:
            guide = guide_for(
                self.problem,
                self.layout,
                self._operators,
                self._as_written,
                self.rng,
                is_cautious=parameters.guide == "cautious",
            )
        initial = self.create(run.new_in_first_generation()) if self._starts is None else self.create(config.alpha)
        proposals = Proposals(self.layout, self._operators, self._as_written, initial, guide)
        self._budgeted = run, proposals
        return run.next_generation(proposals)

    def _budgeted_run(self, config: Config, budget: int) -> Budgeted:
        if isinstance(self.parameters.source, Experiment):
            return Asked(self._evaluator, config, budget, self.parameters.source.address)
        kind = Asynchronous if self.parameters.asynchronous else InStep
        return kind(self._evaluator, config, budget)

    def next_members(self, parents: Designs, breed: Callable[[], Designs]) -> Evaluated:
        if self._budgeted is None:
            return self.evaluate(breed())
        run, proposals = self._budgeted
        proposals.use_parents(parents, breed)
        return run.next_generation(proposals)

    def _run(self) -> Generations | Budgeted:
        return self._budgeted[0] if self._budgeted else self._generations

    def has_ended(self) -> bool:
        return self._run().has_ended()

    def is_replaying(self) -> bool:
        return self._run().is_replaying()

    def handed_in(self) -> int:
        return self._run().handed_in()

    def tally(self) -> Tally:
        tally, run = self._evaluator.tally(), self._run()
        return tally._replace(running=run.pending_count()) if isinstance(run, Asked) else tally

    def watch(self, on_change: Callable[[], None]) -> None:
        self._evaluator.on_change = on_change

    def selected(self, archive: Callable[[], Evaluated]) -> None:
        if self._evaluator.folders.keep == "front" and not self.is_replaying():
            self._retain_folders(archive())

    def finish(self, front: Evaluated) -> None:
        self._notes += penalty_notes(self.problem, self.all_evaluated())
        if self._evaluator.folders.keep == "front":
            self._retain_folders(front)

    def _retain_folders(self, members: Evaluated) -> None:
        best = front_of(self.all_evaluated(), signs_of(self.objectives))
        unseen = self._run().unreported()
        self._evaluator.folders.retain(places_of(members) + places_of(best) + (places_of(unseen) if unseen else []))

    def all_evaluated(self) -> Evaluated:
        return self._evaluator.memory.members()

    def earlier_work(self) -> Evaluated | None:
        return self._budgeted[0].earlier() if self._budgeted else None

    def unreported(self) -> Evaluated | None:
        return self._run().unreported()

    def describe(self, members: Evaluated) -> Columns:
        return self._evaluator.describe(members)

    def failures(self) -> Columns:
        return self._evaluator.failures()

    def notes(self) -> list[str]:
        return [*self._notes, *self._evaluator.notes.values()]

    def parse(self, design: Any) -> Designs:
        return design_from_json(self.layout, design)

    def explain(self, design: Designs) -> tuple[Evaluated | None, str]:
        return single.explain(self._evaluator, self._as_written(design[None])[0])

    def example(self) -> Designs:
        return self._operators.middle()

    def code_fingerprint(self) -> str:
        return fingerprint(self.problem)

    def find_change(self, journal: Path, seed: int) -> str | None:
        if isinstance(self.parameters.source, Experiment):
            return single.find_other_definition(self._evaluator.header, journal)
        return single.find_change(Evaluator(self._loaded, self.parameters.model_copy(update={"seed": seed})), journal)

    def signature(self) -> Signature:
        header = self._evaluator.header
        return signature_of(header, header.definitions, self.layout.choices())

    def close(self) -> None:
        self._evaluator.close()
