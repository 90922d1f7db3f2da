"""Runs from what a user points at: front files, result folders, or a study."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pisa_monitors.stored.files import resume_command
from pisa_monitors.stored.folder import ResultFolder
from pisa_protocol import InputError, Objective
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import numbered_objectives
from pisa_protocol.errors import quote
from pisa_protocol.inputs.sheets import read_sheet

from .comparison import AlgorithmRuns, ProblemRuns
from .front_files import parse_fronts


def _short_label(path: Path) -> str:
    if path.is_dir():
        return path.name
    return path.parent.name if path.stem == "front" else path.stem


def _labels(paths: Sequence[Path]) -> list[str]:
    """The shortest names that tell the paths apart."""
    full = [path.absolute() for path in paths]
    for labels in (list(map(_short_label, full)), [path.name for path in full], [str(path) for path in paths]):
        if len(set(labels)) == len(labels):
            return labels
    raise InputError("a file is given twice; give each algorithm once")


def _read(path: Path, columns: Sequence[str] | None, order: list[str]) -> list[Floats]:
    """The first file with a header sets `order`, which the others then follow."""
    file = parse_fronts(read_sheet(path), columns)
    order[:] = order or file.names
    return file.ordered_like(order)


def _read_algorithm(
    path: Path, label: str, columns: Sequence[str] | None, order: list[str]
) -> tuple[AlgorithmRuns, ResultFolder | None]:
    if path.is_dir():
        folder = ResultFolder.open(path)
        algorithm = AlgorithmRuns.of(label, folder)
        if not algorithm.fronts:
            raise InputError(f"{path} has no finished run; finish it with: {resume_command(path)}")
        return algorithm, folder
    # Our own front files are read as they stand, but run.json tells which columns are objectives, and their goals.
    is_ours = path.name in ("front.txt", "front.csv") and path.with_name("run.json").is_file() and not columns
    beside = ResultFolder.open(path.parent) if is_ours else None
    if beside and path.suffix == ".csv":
        columns = [str(number) for number in range(2, 2 + beside.job.config.dim)]
    return AlgorithmRuns(label, dict(enumerate(_read(path, columns, order), 1))), beside


def read_problem_runs(
    paths: Sequence[Path], columns: Sequence[str] | None, maximize: str | None, reference: Path | None
) -> ProblemRuns:
    order: list[str] = []
    algorithms, folders = zip(
        *(_read_algorithm(*pair, columns, order) for pair in zip(paths, _labels(paths), strict=True)), strict=True
    )
    dims = [next(iter(algorithm.fronts.values())).shape[1] for algorithm in algorithms]
    if len(set(dims)) > 1:
        counts = ", ".join(f"{path} has {dim}" for path, dim in zip(paths, dims, strict=True))
        raise InputError(f"the files differ in their numbers of objectives: {counts}; pick some with --columns")
    known = [folder for folder in folders if folder]
    if len({tuple(objective.goal for objective in folder.job.objectives) for folder in known}) > 1:
        raise InputError("the results differ in which objectives are maximised; compare results of one problem")
    objectives = known[0].job.objectives if known else numbered_objectives(dims[0])
    fronts = [algorithm.folder.true_front() if algorithm.folder else None for algorithm in algorithms]
    is_shared = len({None if front is None else front.tobytes() for front in fronts}) == 1
    true_front = fronts[0] if is_shared else None
    if reference:
        true_front = np.concatenate(_read(reference, None, order))
        if true_front.shape[1] != dims[0]:
            raise InputError(f"{reference} has {true_front.shape[1]} objectives, but the fronts have {dims[0]}")
    label = known[0].job.variator.label if known else "fronts"
    return ProblemRuns(label, _with_goals(objectives, maximize), list(algorithms), true_front)


def _with_goals(objectives: list[Objective], maximize: str | None) -> list[Objective]:
    if maximize is None:
        return objectives
    numbers = [str(number) for number in range(1, len(objectives) + 1)]
    chosen = maximize.replace(",", " ").split()
    if not chosen or not set(chosen) <= set(numbers):
        raise InputError(
            f"--maximize: expected numbers from 1 to {len(objectives)}, such as 1,2, got {quote(maximize)}"
        )
    return [
        dataclasses.replace(objective, goal="maximize" if number in chosen else "minimize")
        for number, objective in zip(numbers, objectives, strict=True)
    ]
