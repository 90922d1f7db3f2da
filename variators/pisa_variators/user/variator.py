"""The variator for a user's problem."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from pisa_protocol import Aims, Evaluated, Variator
from pisa_protocol.arrays import Designs
from pisa_protocol.components.component import AbsolutePath
from pisa_protocol.components.variator import Columns
from pisa_protocol.wire.extension import DE_OPERATORS
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.problem import check_names
from pisa_variators.user.evaluation.evaluator import EvaluationParameters, Evaluator
from pisa_variators.user.search.mixed import MixedOperators, MixedParameters
from pisa_variators.user.search.starts import place_designs, read_designs
from pisa_variators.user.sources.loading import absolute_source, defining_files, load_problem


class UserParameters(EvaluationParameters, MixedParameters):
    source: Annotated[Any, AfterValidator(absolute_source)] = Field(description="problem.toml, or FILE.py:NAME")
    start: AbsolutePath | None = Field(None, description="CSV file of designs for the initial population")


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
        self._evaluator = Evaluator(self.problem, self.layout, parameters, parameters.source, self.input_files)
        self._notes: list[str] = []

    def input_files(self) -> list[Path]:
        start = [self.parameters.start] if self.parameters.start else []
        return defining_files(self.parameters.source, self.problem) + start

    def create(self, count: int) -> Designs:
        self._evaluator.open_journal()
        designs = self._operators.create(count)
        if self._starts is not None:
            self._notes += place_designs(self._starts, designs)
        return designs

    def vary(self, parents: Designs) -> Designs:
        return self._operators.vary(parents)

    def apply(self, operator: str, parents: Designs) -> Designs:
        return self._operators.differential(operator, parents)

    def evaluate(self, designs: Designs, aims: Aims | None = None) -> Evaluated:
        return self._evaluator.evaluate(designs)

    def unreported(self) -> Evaluated | None:
        return self._evaluator.unreported()

    def describe(self, members: Evaluated) -> Columns:
        constraints = dict(zip(self.problem.constraints, members.details.T.tolist(), strict=True))
        return {**self.layout.describe(members.designs), **constraints}

    def failures(self) -> Columns:
        return self._evaluator.failures()

    def notes(self) -> list[str]:
        return self._notes + self._evaluator.notes

    def parse(self, design: Any) -> Designs:
        return self.layout.parse(design)

    def close(self) -> None:
        self._evaluator.close()
