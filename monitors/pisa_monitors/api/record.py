"""Reads the journals behind a `Result` when they are first needed."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pisa_monitors.decision.candidates import Candidates
from pisa_monitors.decision.preferences import Limit, Weights
from pisa_monitors.stored.evaluations import joined_table, read_runs
from pisa_monitors.stored.folder import ResultFolder
from pisa_problem.definition.signature import Arrays, Signature
from pisa_protocol import InputError
from pisa_protocol.inputs.snapshots import Stamp, stamp_of

if TYPE_CHECKING:
    from pisa_monitors.decision.predictor import Predictor

_CACHED = ("_candidates", "_predictor")


class Record:
    def __init__(self, folder: ResultFolder, signature: Signature, *, is_kept: bool) -> None:
        """Copy the journals into memory unless the folder `is_kept`, since a temporary folder will be deleted."""
        self._folder, self.signature = folder, signature
        paths = {} if is_kept else {run: folder.journal_path(run) for run in folder.runs}
        self._stamps: list[Stamp | None] = []
        self._journals = {run: path.read_bytes() for run, path in paths.items() if path.exists()}

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached properties. They hold the problem's expressions, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name not in _CACHED}

    def _forget_if_outdated(self) -> None:
        """An experiment's journal grows while its results are in use. A folder that has gone leaves what was read."""
        stamps = [stamp_of(self._folder.journal_path(run)) for run in self._folder.runs]
        if any(stamps) and stamps != self._stamps and not self._journals:
            self._stamps = stamps
            for name in _CACHED:
                vars(self).pop(name, None)

    def _is_gone(self) -> bool:
        return not self._journals and not self._folder.path.exists()

    def _refuse_if_gone(self) -> None:
        if self._is_gone():
            raise InputError(
                f"the evaluations were in {self._folder.path}, which has gone; load the result from where it is now"
            )

    def every_evaluation(self) -> Arrays:
        self._refuse_if_gone()
        runs = read_runs(self._folder, self._journals)
        numbers = runs[0].number_names() if runs else []
        return self.signature._replace(outputs=numbers).as_arrays(joined_table(runs))

    @functools.cached_property
    def _candidates(self) -> Candidates:
        self._refuse_if_gone()
        candidates = Candidates.read(self._folder, self._journals)
        if candidates is None:
            raise InputError("this result holds no evaluation yet")
        return candidates

    def picked_design(self, weights: Weights | None, limits: Mapping[str, Limit] | None) -> dict[str, Any]:
        self._forget_if_outdated()
        table = self._candidates.table(np.array([self._candidates.pick(weights, limits, self.signature)]))
        return self.design(self.signature.as_arrays(table), 0)

    def design(self, arrays: Arrays, row: int) -> dict[str, Any]:
        """Return a row as the function's keyword arguments, with set points in place of values slightly off them."""
        cells = self.signature.cells(arrays, row)
        return self.signature.design(cells | self._meant_cells(cells))

    def _meant_cells(self, cells: Mapping[str, Any]) -> dict[str, Any]:
        """Return the set points. Steps and bounds follow from the cells, but a rule's set point needs the journal."""
        meant, job = self.signature.space.set_point_cells(cells), self._folder.job
        if not (job.is_experiment() or job.history()) or self._is_gone():
            return meant
        stored = self._candidates.stored
        columns = stored.space.number_columns
        # The problem may have changed since this result was made.
        if not (stored.space.has_rules and stored.set_points and columns.keys() == meant.keys()):
            return meant
        is_same = (stored.designs[:, list(columns.values())] == [cells[name] for name in columns]).all(axis=1)
        set_points = stored.space.cells(stored.take(is_same & stored.is_allowed).at_set_points())
        return {name: next(iter(set_points[name]), meant[name]) for name in columns}

    @property
    def predictor(self) -> "Predictor":
        self._forget_if_outdated()
        return self._predictor

    @functools.cached_property
    def _predictor(self) -> "Predictor":
        from pisa_monitors.decision.predictor import Predictor  # imports scipy

        return Predictor(self._candidates)
