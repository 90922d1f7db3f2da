"""Reads the runs to compare from the front files and result folders that the user names."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_monitors.stored.files import resume_command
from pisa_monitors.stored.folder import ResultFolder
from pisa_problem.tables.headings import match_headings
from pisa_problem.tables.table import counted
from pisa_protocol import InputError, Objective, Variator
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import numbered_objectives, signs_of
from pisa_protocol.dominance import front_rows
from pisa_protocol.errors import quote

from .comparison import AlgorithmRuns, ProblemRuns
from .fronts.found import FrontFile
from .fronts.reading import read_fronts
from .true_fronts import SEVERAL, are_the_same

_PACKED = (".gz", ".bz2", ".xz")


class _Source(NamedTuple):
    path: Path
    file: FrontFile
    #: The result folder that `path` names or lies in, if any.
    folder: ResultFolder | None = None

    def maximised(self) -> list[bool] | None:
        return [goal.goal == "maximize" for goal in self.folder.job.objectives] if self.folder else self.file.maximised


def _short_label(path: Path) -> str:
    if path.is_dir():
        return path.name
    stem = (path.with_suffix("") if path.suffix in _PACKED else path).stem
    return path.parent.name if stem in ("front", "FUN") else stem


def _labels(paths: Sequence[Path]) -> list[str]:
    """Return the shortest names that tell the paths apart."""
    full = [path.absolute() for path in paths]
    for labels in (list(map(_short_label, full)), [path.name for path in full], [str(path) for path in paths]):
        if len(set(labels)) == len(labels):
            return labels
    raise InputError("a file is given twice; give each algorithm once")


def _read_source(path: Path, columns: Sequence[str] | None) -> _Source:
    if (path / "run.json").is_file():
        folder = ResultFolder.open(path)
        fronts = list(AlgorithmRuns.of("", folder).fronts.values())
        if not fronts:
            raise InputError(f"{path} has no finished run; finish it with: {resume_command(path)}")
        names = folder.job.objective_names()
        return _Source(path, FrontFile({"": fronts}, names, f"objectives {', '.join(names)}"), folder)
    # For one of our own front files, the run.json beside it gives the objective columns and their goals.
    is_ours = path.name in ("front.txt", "front.csv") and path.with_name("run.json").is_file() and not columns
    beside = ResultFolder.open(path.parent) if is_ours else None
    our_dim = beside.job.config.dim if beside else 0
    file = read_fronts(path, columns, our_dim)
    return _Source(path, _as_in_its_folder(file, beside) if beside else file, beside)


def _as_in_its_folder(file: FrontFile, folder: ResultFolder) -> FrontFile:
    """Add what our front files lack: the objectives' names, and the runs that found no feasible design."""
    if file.dim != folder.job.config.dim:
        return file
    stored = AlgorithmRuns.of("", folder, unfinished_too=True).fronts
    numbers = file.run_numbers.get("") or [run for run, front in stored.items() if len(front)]
    if len(numbers) == len(file.fronts):
        fronts = {run: front for run, front in stored.items() if not len(front) and folder.status(run) == "done"}
        fronts = dict(sorted((fronts | dict(zip(numbers, file.fronts, strict=True))).items()))
        file = file._replace(algorithms={"": list(fronts.values())}, run_numbers={"": list(fronts)})
    return file._replace(names=folder.job.objective_names())


def _read_reference(path: Path, columns: Sequence[str] | None) -> _Source:
    try:
        return _read_source(path, columns)
    except InputError as error:
        if not columns:
            raise
        # A reference file often holds only the objectives, so the columns that the user named may not exist in it.
        try:
            plain = _read_source(path, None)
        except InputError:
            raise error from None
        if plain.file.dim != len(columns):
            raise
        return plain


def read_problem_runs(
    paths: Sequence[Path], columns: Sequence[str] | None, maximize: str | None, reference: Path | None
) -> tuple[ProblemRuns, list[str]]:
    """Return the runs in `paths`, and lines that tell the user how each file was read."""
    sources = [_read_source(path, columns) for path in paths]
    if len({source.file.dim for source in sources}) > 1:
        counts = ", ".join(f"{source.path} has {source.file.dim}" for source in sources)
        raise InputError(f"the files differ in their numbers of objectives: {counts}; pick some with --columns")
    # A result folder, or else the first file with a header, sets the order of the objectives.
    named = [source.file.names for source in sorted(sources, key=lambda source: not source.folder) if source.file.names]
    order = named[0] if named else sources[0].file.words
    sources = [
        source if source.folder else source._replace(file=source.file.ordered_like(order, source.path))
        for source in sources
    ]
    objectives = _with_goals(_objectives_of(sources, named[0] if named else []), maximize)
    sources = [source._replace(file=_reduced(source.file, signs_of(objectives))) for source in sources]
    algorithms = _algorithms(sources)
    lines = [f"{source.path}: {source.file.reading}; {_counts(source.file)}" for source in sources]
    true_front, notes = _shared_true_front(algorithms)
    if reference:
        given_set = read_reference_set(reference, objectives, columns, order)
        true_front, lines, notes = given_set.fronts[0], [*lines, given_set.reading], []
    maximised = [objective.name for objective in objectives if objective.goal == "maximize"]
    lines.append(f"maximised: {', '.join(maximised)}" if maximised else "all are minimised; --maximize changes that")
    labels = {source.folder.job.variator.label for source in sources if source.folder}
    label = labels.pop() if len(labels) == 1 else "fronts"
    given = Variator.front_name if reference else None
    return ProblemRuns(label, objectives, algorithms, true_front, notes=notes, given_reference=given), lines


def read_reference_set(
    path: Path, objectives: Sequence[Objective], columns: Sequence[str] | None = None, order: Sequence[str] = ()
) -> FrontFile:
    """Return a file with one front, which is that of all its points."""
    file = _read_reference(path, columns).file.ordered_like(order, path)
    if file.dim != len(objectives):
        raise InputError(f"{path} has {file.dim} objectives, but the fronts have {len(objectives)}")
    file = _reduced(file._replace(algorithms={"": [np.concatenate(file.fronts)]}), signs_of(objectives))
    return file._replace(reading=f"{path}: {file.reading}; the reference set, of {len(file.fronts[0])} points")


def _reduced(file: FrontFile, signs: Floats) -> FrontFile:
    """Reduce each set to its front. Dominated and repeated points would count in IGD, coverage and the front's size."""
    algorithms = {
        name: [run[np.sort(front_rows(run * signs))] for run in runs] for name, runs in file.algorithms.items()
    }
    reduced = file._replace(algorithms=algorithms)
    dropped = sum(map(len, file.fronts)) - sum(map(len, reduced.fronts))
    reading = f"{file.reading}; dropped {dropped} dominated or repeated point(s)"
    return reduced._replace(reading=reading, has_a_caveat=True) if dropped else file


def _counts(file: FrontFile) -> str:
    return f"{counted(len(file.algorithms), 'algorithm')} and {counted(len(file.fronts), 'run')}"


def _objectives_of(sources: Sequence[_Source], names: list[str]) -> list[Objective]:
    directions = {tuple(maximised) for source in sources if (maximised := source.maximised())}
    if len(directions) > 1:
        raise InputError(
            "the results differ in which objectives are maximised, or in their order; compare results of one problem"
        )
    if folder := next((source.folder for source in sources if source.folder), None):
        return folder.job.objectives
    names = names or [objective.name for objective in numbered_objectives(sources[0].file.dim)]
    are_maximised = directions.pop() if directions else (False,) * len(names)
    return [Objective(name, "maximize" if up else "minimize") for name, up in zip(names, are_maximised, strict=True)]


def _algorithms(sources: Sequence[_Source]) -> list[AlgorithmRuns]:
    labelled = list(zip(sources, _labels([source.path for source in sources]), strict=True))
    uses = Counter(name or label for source, label in labelled for name in source.file.algorithms)
    algorithms = []
    for source, label in labelled:
        if source.folder and source.path.is_dir():
            algorithms.append(AlgorithmRuns.of(label, source.folder))
            continue
        for name, runs in source.file.algorithms.items():
            title = f"{label}: {name}" if name and uses[name] > 1 else name or label
            numbers = source.file.run_numbers.get(name) or range(1, len(runs) + 1)
            algorithms.append(AlgorithmRuns(title, dict(zip(numbers, runs, strict=True)), beside=source.folder))
    return algorithms


def _shared_true_front(algorithms: Sequence[AlgorithmRuns]) -> tuple[Floats | None, list[str]]:
    """Return the one true front that the result folders bring, or else a note if they bring several."""
    stored = [algorithm.folder.true_front() for algorithm in algorithms if algorithm.folder]
    fronts = [front for front in stored if front is not None]
    if all(are_the_same(front, fronts[0]) for front in fronts):
        return fronts[0] if fronts else None, []
    return None, [SEVERAL]


def _with_goals(objectives: list[Objective], maximize: str | None) -> list[Objective]:
    if maximize is None:
        return objectives
    numbers = [str(number) for number in range(1, len(objectives) + 1)]
    names = [objective.name for objective in objectives]

    def number_of(word: str) -> str | None:
        found = match_headings([word], names).get(word, [])
        return word if word in numbers else numbers[found[0]] if len(found) == 1 else None

    parts = [part.strip() for part in maximize.split(",")]
    chosen = {number_of(word) for part in parts for word in ([part] if number_of(part) else part.split())}
    if not chosen or None in chosen:
        raise InputError(
            f"--maximize: expected numbers from 1 to {len(objectives)}, such as 1,2, or names, got {quote(maximize)}"
        )
    return [
        dataclasses.replace(objective, goal="maximize" if number in chosen else "minimize")
        for number, objective in zip(numbers, objectives, strict=True)
    ]
