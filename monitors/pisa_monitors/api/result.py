"""What a run has found, for a script or a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_monitors.decision.preferences import Limit, Preferences, Weights
from pisa_problem.definition.signature import Arrays
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats, Integers
from pisa_protocol.components.objectives import Objective, signs_of
from pisa_protocol.dominance import front_rows

from .record import Record


class Background(NamedTuple):
    """What the methods of a `Result` need beyond its fields."""

    objectives: Sequence[Objective]
    #: This is None unless the problem is the user's own.
    record: Record | None = None


@dataclass(frozen=True)
class Result:
    """The front that a run has found, as `optimize`, `load` and `Optimizer.result` return it.

    Row i of `objectives` belongs to element i of each array in `designs`. With several runs, the result holds one front
    after the other, and `run` tells them apart.

    The fields stay as they were when the result was made. `predict`, and the methods that are given `all=True`, read
    the result folder as it is when you call them.

    >>> problem = Problem(lambda x: (x, 1 - x), [Real("x", 0, 1)], ["cost", "risk"])
    >>> result = optimize(problem, population=10, generations=5, seed=1)
    >>> result.objective_names, np.array_equal(result.objectives[:, 0], result.designs["x"])
    (['cost', 'risk'], True)
    >>> result.pick(limits={"cost": 0.3})["x"] <= 0.3
    True
    >>> risk = result.predict({"x": 0.25})["risk"]
    >>> round(risk.value, 2), risk.low <= 0.75 <= risk.high
    (0.75, True)
    """

    #: The objective values of the front, in their own units and directions. The shape is (points, objectives).
    objectives: Floats
    #: The name of each column of `objectives`.
    objective_names: list[str]
    #: An array for each other column of `front.csv`: the variables, then the constraints, then the outputs.
    designs: dict[str, np.ndarray[Any, Any]]
    #: One dict for each failed evaluation, with its variables and its `error`.
    failures: list[dict[str, Any]]
    #: The number of evaluations of all runs together.
    evaluations: int
    #: The seed of the call. If you gave none, this is the one that was drawn.
    seed: int
    #: What pisa-moo has noticed about the run and thinks you should know.
    notes: list[str]
    #: The result folder, if `out` was given.
    folder: Path | None
    #: The number of each point's run, with the shape (points,). It is None if there is only one run.
    run: Integers | None = None
    #: The state of the run: `done`, `running`, `interrupted`, `failed`, or `open` for an experiment that waits for
    #: values.
    status: str = "done"
    _background: Background | None = field(default=None, repr=False, compare=False)

    def _known(self) -> Background:
        return self._background or Background([Objective(name) for name in self.objective_names])

    def _columns(self) -> Arrays:
        runs = {} if self.run is None else {"run": self.run}
        return runs | dict(zip(self.objective_names, self.objectives.T, strict=True)) | self.designs

    def to_pandas(self, all: bool = False) -> Any:
        """Return a DataFrame of the front. With `all` it holds every evaluation, in the columns of `pisa export`."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas; install it, or pisa-moo[tables]") from None
        if not all:
            return pandas.DataFrame(self._columns())
        record = self._known().record
        if record is None:
            raise InputError("only a problem of your own keeps every evaluation; leave out all=True for the front")
        return pandas.DataFrame(record.every_evaluation())

    def pick(
        self, weights: Weights | None = None, limits: Mapping[str, Limit] | None = None, *, all: bool = False
    ) -> dict[str, Any]:
        """Pick one design of the front, and return it as the keyword arguments of the problem's function.

        Each objective is scaled from 0 (best) to 1 (worst) along the front. The design whose largest scaled value is
        smallest wins. `weights`, by name or in order, multiply the scaled values; an unnamed objective has 1.

        `limits` narrows the choice by column name. Any column takes `(min, max)`, where either may be None. An
        objective also takes the worst value that you accept. A variable with choices takes one choice or a set, and an
        integer or a bit takes its value. Designs beyond an objective's own `worst` count only if there is no other.

        With `all`, the design is picked from every stored evaluation, as in `pisa pick` and the report.
        """
        record = self._known().record
        if all and record:
            return record.picked_design(weights, limits)
        row = self._picked_row(weights, limits)
        if not self.designs:
            raise InputError("this result holds no designs, only their objectives")
        if record:
            return record.design(self.designs, row)
        return {name: column.item(row) for name, column in self.designs.items()}

    def _picked_row(self, weights: Weights | None = None, limits: Mapping[str, Limit] | None = None) -> int:
        if not len(self.objectives):
            raise InputError(
                "the front is empty, as each design failed, is infeasible, lacks a value or is no longer allowed;"
                " to_pandas(all=True) shows the status of each"
            )
        known = self._known()
        rows = front_rows(self.objectives * signs_of(known.objectives))
        front, columns = self.objectives[rows], {name: column[rows] for name, column in self._columns().items()}
        signature = known.record.signature if known.record else None
        return int(rows[Preferences(weights, limits).row(front, front, known.objectives, columns, signature)])

    def predict(self, design: Any) -> Any:
        """Predict a design's responses with a model of the stored evaluations. This runs none of your code.

        A design is a dict such as `pick` returns. The answer maps each objective, constraint and output by name to its
        `value`, the `low` and `high` of a 90 % interval, and its cross-validated `score` and `score_near_front`.
        The answer's `feasible` is the chance that the design is feasible, and its `notes` say where it is unreliable.

        A DataFrame of designs gives a DataFrame with the columns of `pisa predict`. A list of designs, or a dict of
        columns, gives the same columns as a dict of arrays.
        """
        record = self._known().record
        if record is None:
            raise InputError("only a problem of your own keeps the evaluations that a model needs")
        return record.predictor.answer(design, record.signature)

    def plot(self) -> Any:
        """Return a plotly figure of the front with the compromise marked. Outside a notebook, call its `show`."""
        from .views import front_figure

        marked = self._picked_row() if len(self.objectives) else None
        signs = signs_of(self._known().objectives)
        return front_figure(self.objectives, self.objective_names, signs, self.designs, marked)

    def _repr_html_(self) -> str:
        from .views import front_html

        failed = f", {len(self.failures)} failed" if self.failures else ""
        state = "" if self.status == "done" else f" ({self.status})"
        heading = f"{len(self.objectives)} designs on the front, from {self.evaluations} evaluations{failed}{state}"
        return front_html(heading, self._columns(), self._picked_row() if len(self.objectives) else None, self.notes)
