"""`pisa run` starts the runs of a pair, and `pisa resume` finishes or extends them."""

import contextlib
import itertools
import os
import re
import shlex
import sys
from argparse import Namespace
from pathlib import Path

from pisa_monitors.jobs import registry
from pisa_monitors.jobs.auto import describe_choice
from pisa_monitors.jobs.job import Job, Side
from pisa_monitors.jobs.preparation import prepare
from pisa_monitors.measures.hypervolume import check_reference_point
from pisa_monitors.runs.display import Display
from pisa_monitors.runs.launcher import launch, published
from pisa_monitors.runs.meters import open_meter
from pisa_monitors.stored.batch_jobs import managing_batch_jobs
from pisa_monitors.stored.files import ACCEPT_FLAG, lock_folder, resume_command
from pisa_monitors.stored.folder import ResultFolder
from pisa_problem.interface import ProblemVariator
from pisa_protocol import InputError, RunError
from pisa_protocol.inputs.parameters import Setting

from .options import budget_of, check_run_count, choice_of
from .results.streams import print_notes
from .summary import print_summary

DEFAULT_PARENT = Path("pisa-results")


def run(arguments: Namespace) -> None:
    check_run_count(arguments)
    selector, variator = choice_of(arguments, "selector"), choice_of(arguments, "variator")
    if arguments.scheduler and registry.is_own_problem(arguments.variator):
        variator = variator.with_setting(Setting("scheduler", arguments.scheduler, "--scheduler"))
    job, true_front, problem, notes = prepare(selector, variator, budget_of(arguments), arguments.seed)
    check_reference_point(arguments.reference_point, job.variator.label, job.config.dim)
    print_notes([*notes, *job.notes_on_the_budget(arguments.evaluations, arguments.generations)])
    if isinstance(problem, ProblemVariator):
        problem.refuse_useless_history()
    job = _with_execution_flags(job, arguments)
    if job.is_automatic and not arguments.quiet:
        print(describe_choice(job), file=sys.stderr)
    path = arguments.out or _new_folder(job)
    with lock_folder(path, tolerated=()):
        _run_unfinished(ResultFolder.create(path, job, arguments.runs, true_front), path, arguments)


def resume(arguments: Namespace) -> int | None:
    from .continuing import continue_as_asked

    path = arguments.folder
    if (path / "study.json").exists():
        from .studying import resume_study

        if arguments.reference_point:
            raise InputError(
                "--reference-point: a study takes the reference point from its file; to try another, give it to pisa"
                " assess"
            )
        return resume_study(arguments)
    stored = ResultFolder.open(path).job
    check_reference_point(arguments.reference_point, stored.variator.label, stored.config.dim)
    with lock_folder(path):
        folder = ResultFolder.open(path)
        if folder.job.is_experiment() and (folder.unfinished() or arguments.evaluations or arguments.generations):
            raise InputError(
                f"{path} is an experiment; go on with pisa ask and pisa tell, which also take --evaluations,"
                " or open the Optimizer again"
            )
        if folder.job.table and (arguments.evaluations or arguments.generations):
            raise InputError(
                f"{path} holds the results of a table, so it has no budget; give a longer table to pisa evaluate with"
                f" this --out, or start a search from it with -v history={shlex.quote(str(path))}"
            )
        continuation = continue_as_asked(folder, arguments)
        job = _with_execution_flags(continuation.job, arguments)
        if job.problem_digest and (folder.unfinished() or job != folder.job):
            raise InputError(f"the problem of {path} was a Python object; call optimize again with resume=True")
        if job.variator.command and job.generations > folder.job.generations:
            print_notes(["another program cannot go on where it ended, so each run begins anew and replaces its front"])
        continuation._replace(job=job).apply()
        print_notes(job.notes_on_the_budget(arguments.evaluations, arguments.generations))
        if not folder.unfinished():
            further = "" if job.table or job.is_experiment() else "; to search further, give a larger --evaluations"
            print_notes([f"{path} is finished, so nothing is run, and its results stay as they were stored{further}"])
        elif ((study := Path(os.path.abspath(path / "../../.."))) / "study.json").exists():
            print_notes([f"this pair belongs to a study; afterwards, renew its tables with: {resume_command(study)}"])
        _run_unfinished(folder, path, arguments)
    return None


def _with_execution_flags(job: Job, arguments: Namespace) -> Job:
    if arguments.scheduler and "scheduler" not in job.variator.parameters:
        raise InputError("--scheduler spreads the evaluations of your own problem; for whole runs use pisa study")
    return job.with_variator_parameters(workers=arguments.workers, scheduler=arguments.scheduler)


def _short_name(side: Side) -> str:
    name = side.command[-1] if side.command else side.label
    return re.sub(r"[^\w-]+", "_", Path(name).name)[:40]


def _new_folder(job: Job) -> Path:
    stem = f"{_short_name(job.selector)}-{_short_name(job.variator)}"
    DEFAULT_PARENT.mkdir(exist_ok=True)
    for number in itertools.count(1):
        with contextlib.suppress(FileExistsError):
            (path := DEFAULT_PARENT / f"{stem}-{number}").mkdir()
            break
    return path


def _run_unfinished(folder: ResultFolder, path: Path, arguments: Namespace) -> None:
    meter = open_meter(quiet=arguments.quiet)
    display, earlier_seconds = Display(folder, meter), sum(map(folder.seconds, folder.runs))
    try:
        with managing_batch_jobs([folder], path), published(folder), contextlib.closing(meter):
            launch(folder, folder.unfinished(), display)
    except (KeyboardInterrupt, RunError, OSError) as error:
        if isinstance(error, RunError) and folder.job.inputs and folder.holds_results():
            error.add_note(f"if you edit the problem or the selector, add {ACCEPT_FLAG} to the following command")
        elif isinstance(error, RunError) and not folder.holds_results():
            error.add_note(
                "if a flag or a setting was at fault, repeat pisa run with another --out; if a file was, correct it"
                " and use the following command, which keeps the flags"
            )
        kept = f"the best front so far is in {path}; " if any(e["front_size"] for e in folder.run_entries()) else ""
        error.add_note(f"{kept}to go on: {resume_command(path)}")
        raise
    for entry in folder.run_entries():
        display.show_notes(entry["run"], entry["notes"])
    display.show_versions()
    print_summary(folder, path, arguments, earlier_seconds)
