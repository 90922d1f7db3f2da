"""The interface of a variator: an encoding, its operators, and an evaluator of batches."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from pydantic import Field

from pisa_protocol import limits
from pisa_protocol.arrays import Designs, Floats, Integers
from pisa_protocol.errors import InputError
from pisa_protocol.wire.extension import CROSS, Aims, Offer

from .component import AbsolutePath, Component, Parameters

Cell: TypeAlias = float | int | str
#: Lists of cells by name.
Columns: TypeAlias = dict[str, list[Any]]


class VariatorParameters(Parameters):
    """Base of a variator's parameters. Each field is a key of its parameter file."""

    maxgen: int = Field(250, ge=1, le=limits.LARGEST_INTEGER, description="Generations, the initial one included")
    outputfile: str | None = Field(None, description="File for the final archive; BASEoutput.txt if absent")
    partner: Literal["classic", "extended"] = Field(
        "classic", description="extended if the selector takes negative values and violations"
    )


class JournalParameters(VariatorParameters):
    """Base for a variator that stores its evaluations. `pisa run` gives each run its own journal."""

    journal: AbsolutePath | None = Field(None, description="File that stores each evaluation as it arrives")


@dataclass(frozen=True)
class Objective:
    """`bound` is a value that no design can beat; with it a classic selector sees a plain shift."""

    name: str
    goal: Literal["minimize", "maximize"] = "minimize"
    bound: float | None = None


def signs_of(objectives: Sequence[Objective]) -> Floats:
    """Factors that turn a problem's own values into minimised ones, and back."""
    return np.array([-1.0 if objective.goal == "maximize" else 1.0 for objective in objectives])


def numbered_objectives(count: int, bound: float | None = None) -> list[Objective]:
    return [Objective(f"f{number}", bound=bound) for number in range(1, count + 1)]


class Evaluated:
    """Designs with their values, a row each.

    `values` is (n, dim) in the problem's own direction. `violations` is (n,): 0 if feasible, infinity
    if the evaluation failed. `details` is (n, k): whatever else `Variator.describe` wants to show.
    """

    __slots__ = ("designs", "details", "values", "violations")

    def __init__(
        self, designs: Designs, values: Floats, violations: Floats | None = None, details: Floats | None = None
    ) -> None:
        self.designs = designs
        self.values = values
        self.violations = np.zeros(len(designs)) if violations is None else violations
        self.details = np.empty((len(designs), 0)) if details is None else details

    def __len__(self) -> int:
        return len(self.designs)

    def _parts(self) -> tuple[Designs, Floats, Floats, Floats]:
        return self.designs, self.values, self.violations, self.details

    def take(self, rows: Integers) -> "Evaluated":
        return Evaluated(*(part.take(rows, axis=0) for part in self._parts()))

    def put(self, rows: Integers, members: "Evaluated") -> None:
        for part, new in zip(self._parts(), members._parts(), strict=True):
            part[rows] = new

    def join(self, other: "Evaluated") -> "Evaluated":
        return Evaluated(*(np.concatenate(pair) for pair in zip(self._parts(), other._parts(), strict=True)))


P = TypeVar("P", bound=VariatorParameters)


class Variator(Component[P], ABC):
    """One run of a problem. The constructor sets `objectives` and stays cheap: it also validates a job."""

    objectives: Sequence[Objective]
    #: The length of a design's row, which bounds the population.
    width = 1
    #: Operators for `apply`, with their numbers of parents.
    operators: Mapping[str, int] = {}
    #: Whether `evaluate` may report violations.
    constrained = False
    #: Whether `evaluate` makes use of the selector's aims.
    uses_aims = False

    def __init__(self, parameters: P, dim: int | None, rng: np.random.Generator) -> None:
        """`dim` is the number of objectives asked for; None leaves the choice to the problem."""
        self.parameters = parameters
        self.rng = rng

    @abstractmethod
    def create(self, count: int) -> Designs:
        """The initial population."""

    @abstractmethod
    def vary(self, parents: Designs) -> Designs:
        """Recombine rows 0 and 1, 2 and 3, ... and mutate. `parents` is a copy that may be changed and returned."""

    @abstractmethod
    def evaluate(self, designs: Designs, aims: Aims | None = None) -> Evaluated:
        """Evaluate, and repair where needed. The reference point of `aims` is in the problem's own values."""

    def apply(self, operator: str, parents: Designs) -> Designs:
        """One offspring for each row of `parents`, which is (n, parents of the operator, width)."""
        raise NotImplementedError(operator)

    def describe(self, members: Evaluated) -> Columns:
        """The designs as named columns, for the result files."""
        return {f"x{number}": column for number, column in enumerate(members.designs.T.tolist(), 1)}

    def output_words(self, members: Evaluated) -> list[str]:
        """Each design as the end of a line of the classic output file."""
        return [" ".join(map(str, row)) for row in zip(*self.describe(members).values(), strict=True)]

    def parse(self, design: Any) -> Designs:
        """The row for one decoded JSON design of `pisa evaluate`."""
        raise InputError("this variator cannot read designs")

    def true_front(self) -> Floats | None:
        """Evenly spread points of the Pareto front, where it is known."""
        return None

    def unreported(self) -> Evaluated | None:
        """What an interrupted `evaluate` had finished."""
        return None

    def failures(self) -> Columns:
        """The evaluations that failed so far, as named columns that end with `error`."""
        return {}

    def notes(self) -> list[str]:
        """What the user should be told about this run."""
        return []

    def close(self) -> None:
        """Release what the run holds."""


def offer_of(variator: Variator[Any]) -> Offer:
    return Offer(
        operators={CROSS: 2, **variator.operators}, weights=variator.uses_aims, violations=variator.constrained
    )


V = TypeVar("V", bound=Variator[Any])


def build_variator(kind: type[V], parameters: VariatorParameters, dim: int | None, population: int = 1) -> V:
    variator = kind(parameters, dim, parameters.generator("variator"))
    if dim is not None and len(variator.objectives) != dim:
        count = len(variator.objectives)
        raise InputError(f"this problem has {count} objectives, not {dim}; set --objectives or cfg's dim to {count}")
    limits.check_population_size(population, variator.width)
    return variator
