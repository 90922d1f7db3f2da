"""A study's folder: study.json, and a result folder per pair."""

import hashlib
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from pisa_monitors.assessment.comparison import AlgorithmRuns, ProblemRuns
from pisa_monitors.assessment.fairness import notes_on_problems
from pisa_monitors.assessment.settings import Settings
from pisa_monitors.assessment.sources import read_reference_set
from pisa_monitors.jobs.auto import with_stored_choice
from pisa_monitors.jobs.continuation import refuse_shorter
from pisa_monitors.jobs.job import Job, Stored
from pisa_monitors.jobs.preparation import Prepared
from pisa_monitors.stored.changed_inputs import with_all_changes
from pisa_monitors.stored.files import read_stored, write_whole
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.outcome import FORMAT
from pisa_monitors.stored.resuming import Continuation, continuation_of
from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.wire._numbers import format_rows

from .study_file import Cell, StudyFile

INDEX, RESULTS, REFERENCES = "study.json", "results", "references"
#: This file exists while the study's cluster has no worker.
WAITING = ".waiting"


class StoredCell(Stored):
    selector: str
    variator: str
    folder: str = Field(pattern=rf"^{RESULTS}(/\w[\w.-]*){{2}}$")
    #: The seed and the selector's settings, which show whether the folder holds this pair. Earlier releases have none.
    settings: dict[str, str] = {}


class Index(Stored):
    format: int = FORMAT
    title: str
    runs: int = Field(ge=1, le=limits.RUNS)
    cells: list[StoredCell] = Field(min_length=1)
    assessment: Settings
    notes: list[str] = []
    #: For each problem that names a reference file: the objectives of its columns, as stored under references/.
    reference_columns: dict[str, list[str]] = {}


def _folder_name(label: str) -> str:
    """Return a folder name for a label. Distinct labels get distinct names, even if the file system ignores case."""
    if re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,39}", label):
        return label
    plain = re.sub(r"[^a-z0-9.]+", "-", label.lower()).strip("-.")[:30] or "x"
    return f"{plain}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"


def _place(cell: Cell) -> str:
    return f"{RESULTS}/{_folder_name(cell.variator)}/{_folder_name(cell.selector)}"


class StudyFolder:
    def __init__(self, path: Path, index: Index, folders: list[ResultFolder]) -> None:
        self.path, self.index, self.folders = path, index, folders

    @classmethod
    def open(cls, path: Path) -> "StudyFolder":
        index = read_stored(path / INDEX, Index)
        return cls(path, index, [ResultFolder.open(path / cell.folder) for cell in index.cells])

    @classmethod
    def lay_out(
        cls, path: Path, study: StudyFile, cells: Sequence[Cell], *, title: str, notes: list[str], accept_changes: bool
    ) -> "StudyFolder":
        """Create the pairs' folders, or reuse existing ones. No job is stored until all folders have been checked."""
        continuations = _continuations({path / _place(cell): cell.prepared for cell in cells}, accept_changes)
        folders, stored, fronts = [], [], _true_fronts(path, cells)
        for cell, continuation in zip(cells, continuations, strict=True):
            job, count = cell.prepared.job, study.runs
            if continuation:
                continuation.prepare_runs()
                job = continuation.job
                count = max(count, 0 if continuation.begins_anew else continuation.folder.run_count)
            folders.append(ResultFolder.create(path / _place(cell), job, count, fronts[cell.variator]))
            settings = {key: own for key, own in job.lasting_settings(1).items() if not key.startswith("the variator")}
            stored.append(
                StoredCell(selector=cell.selector, variator=cell.variator, folder=_place(cell), settings=settings)
            )
        given = {cell.variator: cell.reference_set for cell in cells if cell.reference_set is not None}
        for label, points in given.items():
            (path / REFERENCES).mkdir(exist_ok=True)
            write_whole(_reference_path(path, label), format_rows(np.ascontiguousarray(points)))
        index = Index(
            title=title,
            runs=study.runs,
            cells=stored,
            assessment=study.assessment,
            notes=notes,
            reference_columns={
                own.variator: own.prepared.job.objective_names() for own in cells if own.variator in given
            },
        )
        write_whole(path / INDEX, index.model_dump_json(indent=2) + "\n", durable=True)
        return cls(path, index, folders)

    def notes_on_unused_runs(self) -> list[str]:
        stored, used = max(folder.run_count for folder in self.folders), self.index.runs
        return [f"the tables use only the first {used} of the {stored} stored runs"] if stored > used else []

    def missing_runs(self, folder: ResultFolder) -> list[int]:
        return [run for run in folder.unfinished() if run <= self.index.runs]

    def problems(self) -> list[ProblemRuns]:
        problems: dict[str, ProblemRuns] = {}
        for cell, folder in zip(self.index.cells, self.folders, strict=True):
            if cell.variator not in problems:
                problems[cell.variator] = self._problem(cell.variator, folder)
            problems[cell.variator].algorithms.append(AlgorithmRuns.of(cell.selector, folder, runs=self.index.runs))
            if difference := folder.job.first_difference_from(cell.settings, 1):
                note = f"{cell.folder} holds the results of another pair than {cell.selector}: {difference}"
                problems[cell.variator].notes.append(note)
        return list(problems.values())

    def _problem(self, label: str, first: ResultFolder) -> ProblemRuns:
        objectives, runs = first.job.objectives, self.index.runs
        if (columns := self.index.reference_columns.get(label)) is None:
            return ProblemRuns(label, objectives, [], first.true_front(), runs)
        if set(columns) != set(names := first.job.objective_names()):
            raise InputError(
                f"the objectives of {label} have changed since its reference file was read; run pisa study again"
            )
        as_stored = [objectives[names.index(name)] for name in columns]
        points = read_reference_set(_reference_path(self.path, label), as_stored).fronts[0]
        points = points[:, [columns.index(name) for name in names]]
        return ProblemRuns(label, objectives, [], points, runs, given_reference="reference file")


def _reference_path(study: Path, problem: str) -> Path:
    return study / REFERENCES / f"{_folder_name(problem)}.txt"


def _true_fronts(path: Path, cells: Sequence[Cell]) -> dict[str, Floats | None]:
    """Return each problem's true front. One with results keeps the stored front, so that its scores stay the same."""
    fronts = {cell.variator: cell.prepared.true_front for cell in cells}
    for cell in {cell.variator: cell for cell in cells}.values():
        # The selectors that made the results may have left the study file since.
        for file in sorted((path / _place(cell)).parent.glob("*/run.json")):
            stored = ResultFolder.open(file.parent)
            if stored.holds_results() and _has_the_same_problem(stored.job, cell.prepared):
                fronts[cell.variator] = stored.true_front()
                break
    return fronts


def _has_the_same_problem(stored: Job, prepared: Prepared) -> bool:
    """Return whether the problem is the same, and the user has not asked for another reference set."""
    job, files = prepared.job, map(str, prepared.variator.input_files() if prepared.variator else ())
    return (
        stored.variator.parameters.get("reference_set", "none") == job.variator.parameters.get("reference_set", "none")
        and stored.objectives == job.objectives
        and all(stored.inputs.get(file) == job.inputs.get(file) for file in files)
        and not notes_on_problems({"stored": stored, "now": job})
    )


def _continuations(pairs: Mapping[Path, Prepared], accept_changes: bool) -> list[Continuation | None]:
    """Plan to resume each pair's folder. A refusal names all that do not match, so that one step can clear them."""
    results, refusals = [], dict[Path, InputError]()
    for path, prepared in pairs.items():
        try:
            results.append(_continuation(path, prepared, accept_changes))
        except InputError as error:
            refusals[path] = error
    if not refusals:
        return results
    refusal = with_all_changes(list(refusals.values()))
    if len(refusals) == len(pairs):
        refusal.add_note("this concerns every pair; to run them anew, give each a new label, or --out a new folder")
    else:
        folders = shlex.join(os.path.relpath(path) for path in refusals)
        refusal.add_note(f"to run only the changed entry anew, give it a new label, or delete its results: {folders}")
    raise refusal


def _continuation(path: Path, prepared: Prepared, accept_changes: bool) -> Continuation | None:
    """Plan to resume the folder, or return None if there is none. Raise if the job does not match them."""
    if not (path / "run.json").exists():
        if any(path.glob("runs/*/*")):
            raise InputError(f"{path} holds runs, but no run.json that says what made them; restore that file")
        return None
    folder = ResultFolder.open(path)
    if folder.may_begin_anew():
        # They gave no results, so the corrected entry may replace them.
        return Continuation(folder, prepared.job, begins_anew=True)
    job = with_stored_choice(prepared.job, folder.job)
    if changes := folder.job.differences(job):
        raise InputError(
            f"{path} holds results of other settings: {'; '.join(changes)}; restore them, since no flag accepts this"
        )
    continuation = continuation_of(folder, prepared._replace(job=job), accept_changes=accept_changes)
    refuse_shorter(folder.job, job, path)
    return continuation
