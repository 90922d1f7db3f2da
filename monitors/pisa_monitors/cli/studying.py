"""`pisa study`, and `pisa resume` for a study."""

import contextlib
import json
import shlex
import sys
from argparse import Namespace

from pisa_monitors.assessment.settings import check_reference_point
from pisa_monitors.runs.meters import open_meter
from pisa_monitors.stored.batch_jobs import minding_jobs
from pisa_monitors.stored.files import LOCK, lock_folder, resume_command
from pisa_monitors.stored.publishing import publish
from pisa_monitors.studies.display import StudyDisplay
from pisa_monitors.studies.folder import INDEX, RESULTS, StudyFolder
from pisa_monitors.studies.local import run_locally
from pisa_monitors.studies.study_file import StudyFile, plan_cells
from pisa_monitors.studies.tasks import Task, split_work
from pisa_protocol.hosting.signals import interruptibly
from pisa_protocol.hosting.system import usable_cores
from pisa_protocol.inputs.documents import read_toml

from .continuing import continue_as_asked
from .options import check_run_count


def study(arguments: Namespace) -> int:
    described, path = read_toml(arguments.file, StudyFile), arguments.out
    check_run_count(arguments)
    if arguments.asynchronous:
        described = described.model_copy(update={"asynchronous": True})
    notes: list[str] = []
    cells = plan_cells(described, arguments.file, arguments.data, notes)
    for cell in cells:
        check_reference_point(described.assessment.reference_point, cell.variator, cell.prepared.job.config.dim)
    # Results with no index are what a study leaves that was killed while it laid out its folder.
    leftovers = [RESULTS] if (path / LOCK).exists() else []
    with lock_folder(path, tolerated=None if (path / INDEX).exists() else leftovers):
        folder = StudyFolder.lay_out(
            path,
            cells,
            title=described.title or arguments.file.stem,
            runs=arguments.runs or described.runs,
            assessment=described.assessment,
            notes=notes,
            accept_changes=arguments.accept_changes,
        )
        return _complete(folder, arguments)


def resume_study(arguments: Namespace) -> int:
    with lock_folder(arguments.folder):
        study = StudyFolder.open(arguments.folder)
        for continuation in [continue_as_asked(folder, arguments) for folder in study.folders]:
            continuation.apply()
        return _complete(study, arguments)


def _complete(study: StudyFolder, arguments: Namespace) -> int:
    for note in study.index.notes:
        print(f"note: {note}", file=sys.stderr)
    work = [Task(folder, study.missing_runs(folder)) for folder in study.folders]
    for folder in study.folders:
        folder.forget_outcomes()
    again = f"to go on: {resume_command(study.path)}"
    try:
        with minding_jobs(study.folders, study.path), contextlib.closing(open_meter(quiet=arguments.quiet)) as meter:
            tally = StudyDisplay(study, work, meter)
            if arguments.scheduler and tally.total:
                from pisa_monitors.studies.cluster import run_on_cluster

                run_on_cluster(work, arguments.scheduler, tally.on_end, tally.on_look, tally.on_workers)
            else:
                jobs = arguments.jobs or usable_cores()
                run_locally(split_work(work, jobs), jobs, tally.on_end, tally.on_look)
    except KeyboardInterrupt as interruption:
        interruption.add_note(again)
        raise
    finally:
        for folder in study.folders:
            publish(folder)
    interruptibly(lambda: _assess(study, tally, arguments))
    if tally.failed:
        print(f"{tally.failed} of {tally.total} runs failed; {again}", file=sys.stderr)
    return int(tally.failed > 0)


def _assess(study: StudyFolder, tally: StudyDisplay, arguments: Namespace) -> None:
    from pisa_monitors.assessment.comparison import compare
    from pisa_monitors.assessment.formats import as_text
    from pisa_monitors.assessment.tables import all_tables, write_assessment

    settings = study.index.assessment
    comparisons = compare(study.problems(), settings)
    tables = all_tables(comparisons)
    write_assessment(study.path, comparisons, tables)
    kept = len(study.folders) * study.index.runs - tally.total
    if getattr(arguments, "json", False):
        print(
            json.dumps(
                {"out": str(study.path), "made": tally.total - tally.failed, "failed": tally.failed, "kept": kept}
            )
        )
    elif not arguments.quiet:
        for table in tables:
            if table.name in (settings.indicator, f"{settings.indicator}-tests"):
                print(as_text(table))
        print(f"{tally.total - tally.failed} runs made, {kept} kept. See indicators.csv and tables/ in {study.path},")
        print(f"or make a page of it: pisa report {shlex.quote(str(study.path))}")
