"""`pisa study` runs a study and compares its results. `pisa resume` comes here for a study's folder."""

import contextlib
import json
import shlex
import sys
from argparse import Namespace

from pisa_monitors.jobs.programs import notes_on_seeds
from pisa_monitors.measures.hypervolume import check_reference_point
from pisa_monitors.runs.meters import open_meter
from pisa_monitors.runs.run_origins import holding_inputs
from pisa_monitors.stored.batch_jobs import managing_batch_jobs
from pisa_monitors.stored.changed_inputs import ChangedInputsError, with_all_changes
from pisa_monitors.stored.files import LOCK, lock_folder, resume_command, write_whole
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.publishing import publish
from pisa_monitors.studies.display import StudyDisplay
from pisa_monitors.studies.folder import INDEX, REFERENCES, RESULTS, StudyFolder
from pisa_monitors.studies.local import run_locally
from pisa_monitors.studies.study_file import StudyFile, plan_cells
from pisa_monitors.studies.tasks import Task, split_work
from pisa_protocol.hosting.signals import interruptibly
from pisa_protocol.hosting.system import usable_cores
from pisa_protocol.inputs.documents import read_toml

from .continuing import continue_as_asked
from .options import check_run_count
from .results.streams import print_notes

REPORT = "report.html"


def study(arguments: Namespace) -> int:
    described, path = read_toml(arguments.file, StudyFile), arguments.out
    check_run_count(arguments)
    if arguments.asynchronous:
        described = described.model_copy(update={"asynchronous": True})
    if arguments.runs:
        described = described.model_copy(update={"runs": arguments.runs})
    notes: list[str] = []
    cells = plan_cells(described, arguments.file, arguments.data, notes)
    for cell in cells:
        check_reference_point(described.assessment.reference_point, cell.variator, cell.prepared.job.config.dim)
    # A study that was killed while it laid out its folder leaves results with no index.
    leftovers = [RESULTS, REFERENCES] if (path / LOCK).exists() else []
    with lock_folder(path, tolerated=None if (path / INDEX).exists() else leftovers):
        title = described.title or arguments.file.stem
        folder = StudyFolder.lay_out(
            path, described, cells, title=title, notes=notes, accept_changes=arguments.accept_changes
        )
        return _complete(folder, arguments)


def resume_study(arguments: Namespace) -> int:
    with lock_folder(arguments.folder):
        study = StudyFolder.open(arguments.folder)
        continuations, refusals = [], []
        for folder in study.folders:
            try:
                continuations.append(continue_as_asked(folder, arguments))
            except ChangedInputsError as refusal:
                refusals.append(refusal)
        if refusals:
            raise with_all_changes(refusals)
        for continuation in continuations:
            continuation.apply()
        return _complete(study, arguments)


def _complete(study: StudyFolder, arguments: Namespace) -> int:
    print_notes(study.index.notes)
    # These come again above the tables, but by then all runs may have been wasted.
    print_notes(dict.fromkeys(note for folder in study.folders for note in notes_on_seeds(folder.job)))
    print_notes(study.notes_on_unused_runs())
    work = [Task(folder, study.missing_runs(folder)) for folder in study.folders]
    for folder in study.folders:
        folder.forget_outcomes()
    has_report = study.index.assessment.report or (study.path / REPORT).exists()
    _remove_outdated_files(study)
    again = f"to go on: {resume_command(study.path)}"
    unpublished = {folder.path: folder for folder in study.folders}

    def on_end(folder: ResultFolder, run: int, error: str | None) -> None:
        display.on_end(folder, run, error)
        # A finished pair's files are written at once, so that a kill cannot leave those of an earlier budget.
        if not display.has_open_runs(folder):
            folder.forget_outcomes()
            publish(unpublished.pop(folder.path))

    try:
        with (
            holding_inputs(task.folder.job for task in work if task.runs),
            managing_batch_jobs(study.folders, study.path),
            contextlib.closing(open_meter(quiet=arguments.quiet)) as meter,
        ):
            display = StudyDisplay(study, work, meter)
            if arguments.scheduler and display.total:
                from pisa_monitors.studies.cluster import run_on_cluster

                run_on_cluster(work, arguments.scheduler, on_end, display.on_look, display.on_workers)
            else:
                jobs = arguments.jobs or usable_cores()
                run_locally(split_work(work, jobs), jobs, on_end, display.on_look)
    except KeyboardInterrupt as interruption:
        interruption.add_note(again)
        raise
    finally:
        for folder in unpublished.values():
            publish(folder)
    interruptibly(lambda: _assess(study, display, arguments, has_report=has_report))
    if display.failed:
        print(
            f"{display.failed} of {display.total} runs failed; correct the cause that is given above, and {again}",
            file=sys.stderr,
        )
    return int(display.failed > 0)


def _remove_outdated_files(study: StudyFolder) -> None:
    """If this command is interrupted, the tables and the report of an earlier one must not pass for its own."""
    from pisa_monitors.assessment.tables import remove_assessment

    (study.path / REPORT).unlink(missing_ok=True)
    remove_assessment(study.path)


def _assess(study: StudyFolder, display: StudyDisplay, arguments: Namespace, *, has_report: bool) -> None:
    from pisa_monitors.assessment.comparison import compare, notes_of
    from pisa_monitors.assessment.formats import as_text
    from pisa_monitors.assessment.run_notes import notes_from_runs
    from pisa_monitors.assessment.tables import all_tables, write_assessment

    comparisons = compare(study.problems(), study.index.assessment)
    settings = comparisons[0].settings
    print_notes(notes_of(comparisons) + notes_from_runs(comparisons))
    tables = all_tables(comparisons)
    write_assessment(study.path, comparisons, tables)
    if has_report:
        from pisa_monitors.report.comparison_page import comparison_page

        page = comparison_page(study.index.title, study.index.notes, comparisons, study.path, is_alive=False)
        write_whole(study.path / REPORT, page.render())
    made = display.total - display.failed
    kept = len(study.folders) * study.index.runs - display.total
    if getattr(arguments, "json", False):
        print(json.dumps({"out": str(study.path), "made": made, "failed": display.failed, "kept": kept}))
    elif not arguments.quiet:
        for table in tables:
            if table.name in (settings.indicator, f"{settings.indicator}-tests", "summary", "ranks"):
                print(as_text(table))
        print(f"{made} runs made, {kept} kept. See indicators.csv and tables/ in {study.path},")
        advice = f"make a page of it: pisa report {shlex.quote(str(study.path))}"
        print(f"or open {study.path / REPORT}" if has_report else f"or {advice}")
