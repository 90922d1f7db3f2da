"""`pisa assess` compares fronts by indicators and statistical tests."""

import sys
from argparse import Namespace
from pathlib import Path

from pisa_monitors.assessment.comparison import ProblemRuns, compare, notes_of
from pisa_monitors.assessment.formats import FORMATS
from pisa_monitors.assessment.run_notes import notes_from_runs
from pisa_monitors.assessment.settings import Settings
from pisa_monitors.assessment.sources import read_problem_runs
from pisa_monitors.assessment.tables import all_tables, indicators_csv, write_assessment
from pisa_monitors.stored.files import lock_folder
from pisa_monitors.studies.folder import INDEX, StudyFolder
from pisa_protocol import InputError
from pisa_protocol.hosting.signals import interruptibly
from pisa_protocol.inputs.documents import validate

from .streams import print_notes

_SETTINGS = ("indicator", "control", "correction", "significance", "reference_point")


def assess(arguments: Namespace) -> None:
    interruptibly(lambda: _assess(arguments))


def _reading_of(problem: ProblemRuns) -> str:
    names = ", ".join(objective.name for objective in problem.objectives)
    runs = sum(len(algorithm.fronts) for algorithm in problem.algorithms)
    return f"{problem.label}: objectives {names}; {len(problem.algorithms)} algorithm(s) and {runs} run(s)"


def _assess(arguments: Namespace) -> None:
    is_a_word = arguments.reference in ("union", "latest")
    reference = Path(arguments.reference) if arguments.reference and not is_a_word else None
    if any((path / INDEX).is_file() for path in arguments.files):
        if len(arguments.files) > 1 or reference or arguments.maximize or arguments.columns:
            raise InputError("a study is assessed alone, with its own objectives and true fronts; give only its folder")
        study = StudyFolder.open(arguments.files[0])
        problems, defaults = study.problems(), study.index.assessment
        readings = list(map(_reading_of, problems))
        print_notes(study.notes_on_unused_runs())
    else:
        columns = [word.strip() for word in arguments.columns.split(",")] if arguments.columns else None
        problem, readings = read_problem_runs(arguments.files, columns, arguments.maximize, reference)
        problems, defaults = [problem], Settings()
    flags = {key: vars(arguments)[key] for key in _SETTINGS}
    if arguments.no_normalize:
        flags["normalize"] = False
    if is_a_word:
        flags["reference"] = arguments.reference
    settings = validate(Settings, defaults.model_dump() | {k: v for k, v in flags.items() if v is not None}, "")
    for problem in problems if settings.reference_point else ():
        pairs = zip(problem.objectives, settings.reference_point or (), strict=False)
        readings.append(f"the reference point has {', '.join(f'{own.name} = {value:g}' for own, value in pairs)}")
    print(*readings, sep="\n", file=sys.stderr)
    comparisons = compare(problems, settings)
    print_notes(notes_of(comparisons) + notes_from_runs(comparisons))
    tables = all_tables(comparisons)
    if arguments.out:
        with lock_folder(arguments.out, tolerated=()):
            write_assessment(arguments.out, comparisons, tables)
    if arguments.format == "csv":
        print(indicators_csv(comparisons), end="")
        return
    others = [name for name in settings.all_indicators() if name != comparisons[0].settings.indicator]
    shown = [table for table in tables if not table.name.startswith(tuple(f"{name}-" for name in others))]
    print("\n".join(map(FORMATS[arguments.format][1], shown)), end="")
