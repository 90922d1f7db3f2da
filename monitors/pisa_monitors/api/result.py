"""What a run has found, for a script or a notebook."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_monitors.measures.compromise import compromise
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats, Integers
from pisa_protocol.components.objectives import Objective, signs_of
from pisa_protocol.components.signature import Arrays, Signature
from pisa_protocol.dominance import front_rows

from .preferences import Limit, rows_within, weight_vector


class Background(NamedTuple):
    """What the methods of a `Result` need beyond its fields."""

    objectives: Sequence[Objective]
    #: None unless the problem is the user's own.
    signature: Signature | None = None
    read_evaluations: Callable[[], Arrays] | None = None

    @property
    def signs(self) -> Floats:
        return signs_of(self.objectives)


@dataclass(frozen=True)
class Result:
    """The front of a run. Row i of `objectives` belongs to element i of each array in `designs`.

    `objectives` is (points, objectives), and each array in `designs` is (points,). Of several runs it holds one
    front after the other, and `run` tells them apart.

    >>> problem = Problem(lambda x: (x, 1 - x), [Real("x", 0, 1)], ["cost", "risk"])
    >>> result = optimize(problem, population=10, generations=5, seed=1)
    >>> result.objective_names, np.array_equal(result.objectives[:, 0], result.designs["x"])
    (['cost', 'risk'], True)
    >>> result.pick(limits={"cost": 0.3})["x"] <= 0.3
    True
    """

    #: (points, objectives), in the problem's own values.
    objectives: Floats
    objective_names: list[str]
    #: The other columns of front.csv: each variable, each constraint, then each output.
    designs: dict[str, np.ndarray[Any, Any]]
    #: Each failed evaluation: its variables and its `error`.
    failures: list[dict[str, Any]]
    evaluations: int
    seed: int
    notes: list[str]
    #: The result folder, if `out` was given.
    folder: Path | None
    #: (points,): the number of each point's run. None if there is only one.
    run: Integers | None = None
    #: `done`, `running`, `interrupted` or `failed`.
    status: str = "done"
    _background: Background | None = field(default=None, repr=False, compare=False)

    def _known(self) -> Background:
        return self._background or Background([Objective(name) for name in self.objective_names])

    def _columns(self) -> Arrays:
        runs = {} if self.run is None else {"run": self.run}
        return runs | dict(zip(self.objective_names, self.objectives.T, strict=True)) | self.designs

    def to_pandas(self, all: bool = False) -> Any:
        """A DataFrame of the front, or with `all` of every evaluation, with the columns of `pisa export`."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas; install it, or pisa-moo[tables]") from None
        if not all:
            return pandas.DataFrame(self._columns())
        read = self._known().read_evaluations
        if read is None:
            raise InputError("only a problem of your own keeps every evaluation; leave out all=True for the front")
        return pandas.DataFrame(read())

    def pick(
        self, weights: Mapping[str, float] | Sequence[float] | None = None, limits: Mapping[str, Limit] | None = None
    ) -> dict[str, Any]:
        """One design of the front, as the keyword arguments of the problem's function.

        With each objective scaled from 0 (best) to 1 (worst) along the front, it is the one whose greatest is least.
        `weights`, by name or in order, multiply those values; an objective that is not named has 1.
        `limits` holds by name `(min, max)` for any column, where either may be None, or for an objective the
        worst value that you accept. Designs beyond an objective's own `worst` count only if there is no other.
        """
        row, signature = self._picked_row(weights, limits), self._known().signature
        if not self.designs:
            raise InputError("this result holds no designs, only their objectives")
        if signature:
            return signature.design(self.designs, row, as_meant=True)
        return {name: column.item(row) for name, column in self.designs.items()}

    def _picked_row(
        self, weights: Mapping[str, float] | Sequence[float] | None = None, limits: Mapping[str, Limit] | None = None
    ) -> int:
        if not len(self.objectives):
            raise InputError(
                "the front is empty, as no design was feasible, whole and allowed; see to_pandas(all=True)"
            )
        signs = self._known().signs
        rows = front_rows(self.objectives * signs)
        columns = {name: column[rows] for name, column in self._columns().items()}
        allowed = rows_within(limits or {}, columns, dict(zip(self.objective_names, signs, strict=True)))
        vector = None if weights is None else weight_vector(weights, self.objective_names)
        return int(rows[compromise(self.objectives[rows], self._known().objectives, vector, allowed)])

    def plot(self) -> Any:
        """A plotly figure of the front, with the compromise marked. A notebook draws it; elsewhere call its `show`."""
        from .views import front_figure

        marked = self._picked_row() if len(self.objectives) else None
        return front_figure(self.objectives, self.objective_names, self._known().signs, self.designs, marked)

    def _repr_html_(self) -> str:
        from .views import front_html

        failed = f", {len(self.failures)} failed" if self.failures else ""
        state = "" if self.status == "done" else f" ({self.status})"
        heading = f"{len(self.objectives)} designs on the front, from {self.evaluations} evaluations{failed}{state}"
        return front_html(heading, self._columns(), self._picked_row() if len(self.objectives) else None, self.notes)
