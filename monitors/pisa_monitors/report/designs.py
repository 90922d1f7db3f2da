"""The designs that a page holds, as columns for its scripts."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from pisa_monitors.measures.compromise import compromise
from pisa_monitors.measures.scales import suits_log
from pisa_monitors.stored.evaluations import RunEvaluations, stacked
from pisa_protocol.arrays import Floats, Integers
from pisa_protocol.components.objectives import signs_of
from pisa_protocol.components.variator import Cell, Columns
from pisa_protocol.dominance import front_rows
from pisa_protocol.inputs.sheets import FORMULA_START, NEEDS_QUOTES
from pisa_protocol.journal.format import StoredVariable
from pisa_protocol.journal.table import choice_cells, free_name

from .drawing import Json, thinned

MOST_ROWS, LEAST_ROWS, MOST_CELLS = 10_000, 500, 400_000
MOST_PARALLEL_VARIABLES = 40


class Kind(IntEnum):
    FRONT = 0
    DOMINATED = 1
    INFEASIBLE = 2
    FAILED = 3


class Designs:
    """The evaluations of all runs, one after the other."""

    def __init__(self, runs: Sequence[RunEvaluations]) -> None:
        self._runs, self.header = runs, runs[0].stored.header
        self.objectives = runs[0].folder.job.objectives
        self.signs = signs_of(self.objectives)
        self.genes = np.concatenate([run.stored.designs for run in runs])
        self.points = np.concatenate([run.objectives() for run in runs])
        self.errors = [error for run in runs for error in run.stored.errors]
        violations = np.concatenate([run.violations for run in runs])
        feasible = np.flatnonzero(violations == 0)
        self.front: Integers = feasible[front_rows(self.points[feasible] * self.signs)]
        self.kinds = np.select([violations == 0, np.isinf(violations)], [Kind.DOMINATED, Kind.FAILED], Kind.INFEASIBLE)
        self.kinds[feasible[_are_among(self.points[feasible], self.points[self.front])]] = Kind.FRONT
        self.compromise = (
            int(self.front[compromise(self.points[self.front], self.objectives)]) if len(self.front) else None
        )
        self.shown = self._shown_rows()

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def variables(self) -> list[StoredVariable]:
        return [part.variable for part in self._runs[0].stored.space.parts]

    def counts(self) -> list[int]:
        return [int(np.count_nonzero(self.kinds == kind)) for kind in Kind]

    def _shown_rows(self) -> Integers:
        """The front first. Of too many, the front gets at least half of the room and the other kinds share the rest."""
        width = len(self.header.variables + self.header.responses + self.header.outputs)
        room = min(max(MOST_CELLS // width, LEAST_ROWS), MOST_ROWS)
        front, *others = (np.flatnonzero(self.kinds == kind) for kind in Kind)
        front = front[np.argsort(self.points[front, 0] * self.signs[0], kind="stable")]
        kept = front[thinned(len(front), max(room // 2, room - sum(map(len, others))))]
        if self.compromise is not None and self.compromise not in kept:
            kept = np.append(kept, self.compromise)
        parts, room = {Kind.FRONT: kept}, room - len(kept)
        for left, rows in zip((3, 2, 1), sorted(others, key=len), strict=True):
            if len(rows):
                parts[self.kinds[rows[0]]] = part = rows[thinned(len(rows), max(room // left, 1))]
                room -= len(part)
        return np.concatenate([parts[kind] for kind in sorted(parts)])

    def table(self, rows: Integers) -> Columns:
        """With the columns of `pisa export`."""
        order, tables, start = np.argsort(rows), [], 0
        for run in self._runs:
            own = rows[order] - start
            tables.append(run.columns(own[(own >= 0) & (own < len(run.stored))]))
            start += len(run.stored)
        places = np.argsort(order).tolist()
        return {name: [cells[place] for place in places] for name, cells in stacked(tables).items()}

    def as_json(self) -> Json:
        table, roles = self.table(self.shown), self._roles()
        table[free_name("status", roles)] = [Kind(kind).name.lower() for kind in self.kinds[self.shown].tolist()]
        if len(self._runs) == 1:
            del table["run"]
        names = [*roles, *(name for name, cells in table.items() if name not in roles and set(cells) != {""})]
        columns = [self._column(name, table[name], roles.get(name, "record")) for name in names]
        for column in [column for column in columns if column["role"] == "variable"][MOST_PARALLEL_VARIABLES:]:
            column["isParallel"] = False
        objectives = [objective.name for objective in self.objectives]
        drawable = [column["name"] for column in columns if column["hasAxis"]]
        axes = objectives[:2] if len(objectives) > 1 else [free_name("generation", roles), objectives[0]]
        if (self.kinds == Kind.FAILED).all():
            axes = (drawable * 2)[:2]
        return {
            "columns": columns,
            "kinds": self.kinds[self.shown].tolist(),
            "counts": self.counts(),
            "compromise": None if self.compromise is None else self.shown.tolist().index(self.compromise),
            "axes": axes,
            "csv": {"formulaStart": FORMULA_START.pattern, "needsQuotes": NEEDS_QUOTES.pattern},
        }

    def _roles(self) -> dict[str, str]:
        roles = dict.fromkeys(self.header.variables, "variable")
        roles |= {goal.name: "maximise" if goal.goal == "maximize" else "minimise" for goal in self.objectives}
        roles |= dict.fromkeys(self.header.responses[len(self.objectives) :], "constraint")
        return roles | dict.fromkeys(self.header.outputs, "output")

    def variable_of(self, column: str) -> StoredVariable | None:
        owners = (variable for variable in self.variables for _ in range(variable.columns))
        return next((owner for name, owner in zip(self.header.variables, owners, strict=True) if name == column), None)

    def _column(self, name: str, cells: list[Cell], role: str) -> Json:
        variable = self.variable_of(name)
        values: list[Any] = [None if cell == "" else cell for cell in cells]
        column: Json = {"name": name, "role": role, "values": values, "hasAxis": True, "canBeLog": False}
        if variable and variable.kind == "categorical":
            labels = choice_cells(variable, self.header.labels[name])
            indices = {label: index for index, label in enumerate(labels)}
            column |= {"labels": labels, "values": [indices[cell] for cell in cells]}
        elif any(isinstance(value, str) for value in values):
            column["hasAxis"] = False
        else:
            column |= self._scale(np.array(values, np.float64), variable)
        return column | {"isParallel": column["hasAxis"] and role != "record"}

    def _scale(self, values: Floats, variable: StoredVariable | None) -> Json:
        is_known = ~np.isnan(values)
        known, on_front = values[is_known], values[is_known & (self.kinds[self.shown] == Kind.FRONT)]
        is_log = variable.scale == "log" if variable else suits_log(on_front) or suits_log(known)
        return {"canBeLog": bool((known > 0).all()), "isLog": is_log, "isWhole": not (known % 1).any()}


def _are_among(points: Floats, others: Floats) -> Any:
    """Designs with equal values are all on the front, or none is."""
    row = np.dtype((np.void, points.itemsize * points.shape[1]))
    return np.isin(
        np.ascontiguousarray(points + 0.0).view(row).ravel(), np.ascontiguousarray(others + 0.0).view(row).ravel()
    )
