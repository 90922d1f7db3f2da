"""Every evaluation of a result, from its journals."""

from typing import NamedTuple

import numpy as np

from pisa_protocol import Evaluated, InputError
from pisa_protocol.arrays import Floats, Integers
from pisa_protocol.components.evaluated import front_of
from pisa_protocol.components.objectives import signs_of
from pisa_protocol.components.variator import Columns
from pisa_protocol.journal.kept_folders import kept_places, shown_folder
from pisa_protocol.journal.reading import Evaluations, read_evaluations
from pisa_protocol.journal.table import Violations, free_name, number_columns

from .folder import ResultFolder


class RunEvaluations(NamedTuple):
    folder: ResultFolder
    run: int
    stored: Evaluations
    violations: Floats

    @classmethod
    def read(cls, folder: ResultFolder, run: int, journal: bytes | None = None) -> "RunEvaluations | None":
        """None if the run has none yet, or keeps no journal."""
        path, dim = folder.journal_path(run), folder.job.config.dim
        stored = read_evaluations(path, journal)
        if stored is None:
            return None
        if len(stored.header.responses) < dim:
            raise InputError(f"{path}, line 1: names fewer than the run's {dim} objectives; restore it from a copy")
        return cls(folder, run, stored, Violations(stored.header, dim).of(stored.values))

    def objectives(self) -> Floats:
        return self.stored.values[:, : self.folder.job.config.dim]

    def all_rows(self) -> Integers:
        return np.arange(len(self.stored))

    def front_rows(self) -> Integers:
        numbered = Evaluated(self.all_rows()[:, None], self.objectives(), self.violations)
        return front_of(numbered, signs_of(self.folder.job.objectives)).designs[:, 0]

    def statuses(self, rows: Integers) -> list[str]:
        violations = self.violations[rows]
        return list(np.select([violations == 0, np.isinf(violations)], ["ok", "failed"], "infeasible").tolist())

    def findings(self) -> dict[str, object]:
        """The fields of an `Outcome` that the journal tells."""
        stored, front, failed = self.stored, self.front_rows(), np.flatnonzero(np.isinf(self.violations))
        failed, dim = failed[stored.places[failed, 0] > 0], self.folder.job.config.dim
        others = number_columns((stored.header.responses + stored.header.outputs)[dim:], stored.values[front, dim:])
        failures = stored.design_columns(failed)
        failures[free_name("error", failures)] = [stored.errors[row] for row in failed.tolist()]
        return {
            "front": self.objectives()[front].tolist(),
            "designs": stored.design_columns(front) | others if len(front) else {},
            "evaluations": int(np.count_nonzero(stored.places[:, 0])),
            "failed_evaluations": len(failed),
            "failures": failures if len(failed) else {},
        }

    def number_names(self) -> list[str]:
        """The columns of `columns` in which an empty cell is a missing number."""
        header = self.stored.header
        names = header.responses + header.outputs
        return [*names, free_name("seconds", names + header.variables)]

    def columns(self, rows: Integers) -> Columns:
        stored, header = self.stored, self.stored.header
        own = stored.design_columns(rows) | number_columns(header.responses + header.outputs, stored.values[rows])
        places = [(generation, slot) for generation, slot in stored.places[rows].tolist()]
        before: Columns = {"run": [self.run] * len(rows), "generation": [generation for generation, _ in places]}
        after: Columns = {"status": self.statuses(rows), "error": [stored.errors[row] for row in rows.tolist()]}
        after |= number_columns(["seconds"], stored.seconds[rows, None])
        journal = self.folder.journal_path(self.run)
        if kept := kept_places(journal):
            after["folder"] = [shown_folder(journal, place) if place in kept else "" for place in places]
        before, after = ({free_name(name, own): cells for name, cells in part.items()} for part in (before, after))
        return before | own | after


def evaluation_table(folder: ResultFolder, *, only_front: bool = False) -> Columns:
    """Of all runs. Empty if there are no evaluations."""
    runs = filter(None, (RunEvaluations.read(folder, run) for run in folder.runs))
    return stacked([run.columns(run.front_rows() if only_front else run.all_rows()) for run in runs])


def stacked(tables: list[Columns]) -> Columns:
    """One below the other. Each has a column `run`; any other that it lacks stays empty."""
    names = dict.fromkeys(name for table in tables for name in table)
    return {name: [cell for table in tables for cell in table.get(name, [""] * len(table["run"]))] for name in names}
