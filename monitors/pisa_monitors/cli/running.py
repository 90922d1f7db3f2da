"""`pisa run` and `pisa resume`."""

import contextlib
import importlib
import itertools
import json
import re
import shlex
import statistics
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from pisa_monitors.dominance import MOOCORE_MOST_OBJECTIVES
from pisa_monitors.jobs.job import Job
from pisa_monitors.jobs.preparation import prepare
from pisa_monitors.runs.launcher import Publisher, continue_job, launch, published
from pisa_monitors.runs.recorder import Progress
from pisa_monitors.stored.folder import ResultFolder, occupy
from pisa_protocol import InputError, RunError, limits

from .options import budget_of, choice_of
from .progress import Bar

DEFAULT_PARENT = Path("pisa-results")


def run(arguments: Namespace) -> None:
    if arguments.runs > limits.RUNS:
        raise InputError(f"--runs: at most {limits.RUNS}, got {arguments.runs}")
    selector, variator = choice_of(arguments, "selector"), choice_of(arguments, "variator")
    job, true_front = prepare(selector, variator, budget_of(arguments), arguments.seed)
    job = _with_means(job, arguments)
    path = arguments.out or _new_folder(job)
    with occupy(path, tolerated=()):
        _carry_out(ResultFolder.create(path, job, arguments.runs, true_front), path, arguments)


def resume(arguments: Namespace) -> int | None:
    path = arguments.folder
    if (path / "study.json").exists():
        from .studying import resume_study

        return resume_study(arguments)
    ResultFolder.open(path)
    with occupy(path):
        folder = ResultFolder.open(path)
        job = continue_job(
            folder.job, generations=arguments.generations, accept_changes=arguments.accept_changes, where=path
        )
        folder.job = _with_means(job, arguments)
        if job.problem_digest and folder.unfinished():
            raise InputError(f"the problem of {path} was a Python object; call optimize again with resume=True")
        folder.write_summary()
        _carry_out(folder, path, arguments)
    return None


def _with_means(job: Job, arguments: Namespace) -> Job:
    if arguments.scheduler and "scheduler" not in job.variator.parameters:
        raise InputError("--scheduler spreads the evaluations of your own problem; for whole runs use pisa study")
    return job.with_variator_parameters(workers=arguments.workers, scheduler=arguments.scheduler)


def _new_folder(job: Job) -> Path:
    names = [
        side.label if side.name else Path((side.command or [""])[-1]).name for side in (job.selector, job.variator)
    ]
    stem = "-".join(re.sub(r"[^\w-]+", "_", Path(name).name)[:40] for name in names)
    DEFAULT_PARENT.mkdir(exist_ok=True)
    for number in itertools.count(1):
        with contextlib.suppress(FileExistsError):
            (path := DEFAULT_PARENT / f"{stem}-{number}").mkdir()
            break
    return path


class _Display(Publisher):
    def __init__(self, folder: ResultFolder, runs: list[int], bar: Bar) -> None:
        super().__init__(folder)
        self._job, self._runs, self._count, self._bar = folder.job, runs, folder.run_count, bar
        self._current = (0, 0.0)

    def progressed(self, run: int, progress: Progress) -> None:
        if run != self._current[0]:
            self._current = (run, time.monotonic())
            importlib.import_module("moocore")  # for the summary, while the pair is at work
        by_time = (time.monotonic() - self._current[1]) / (self._job.time_limit or np.inf)
        share = min(max(progress.generation / self._job.generations, by_time), 1.0)
        text = f"run {run}/{self._count}, " if self._count > 1 else ""
        text += f"generation {progress.generation}, {progress.evaluations} evaluations"
        self._bar.show(text, (self._runs.index(run) + share) / len(self._runs))


def _carry_out(folder: ResultFolder, path: Path, arguments: Namespace) -> None:
    runs = folder.unfinished()
    try:
        with published(folder), contextlib.closing(Bar(quiet=arguments.quiet)) as bar:
            launch(folder, runs, _Display(folder, runs, bar))
    except (KeyboardInterrupt, RunError, OSError) as error:
        kept = f"the best front so far is in {path}; " if any(e["front_size"] for e in folder.run_entries()) else ""
        error.add_note(f"{kept}to go on: pisa resume {shlex.quote(str(path))}")
        raise
    _summarise(folder, path, arguments)


def _summarise(folder: ResultFolder, path: Path, arguments: Namespace) -> None:
    import moocore

    job, entries, true_front = folder.job, folder.run_entries(), folder.true_front()
    for entry in entries:
        outcome = folder.outcome(entry["run"])
        is_known = true_front is not None and outcome and outcome.front and job.config.dim <= MOOCORE_MOST_OBJECTIVES
        entry["igd"] = float(moocore.igd(outcome.points(job.config.dim), true_front)) if outcome and is_known else None
        for note in entry["notes"]:
            print(f"note on run {entry['run']}: {note}", file=sys.stderr)
    distances = [entry["igd"] for entry in entries if entry["igd"] is not None]
    summary = {
        "selector": job.selector.label,
        "variator": job.variator.label,
        "seed": job.seed,
        "front_size": statistics.median_low(entry["front_size"] for entry in entries),
        "evaluations": sum(entry["evaluations"] for entry in entries),
        "failed_evaluations": sum(entry["failed_evaluations"] for entry in entries),
        "seconds": round(time.time() - arguments.started, 3),
        "igd": statistics.median(distances) if distances else None,
        "out": str(path),
        "runs": entries,
    }
    if arguments.json:
        print(json.dumps(summary, indent=2))
    elif not arguments.quiet:
        print(_as_text(summary, folder))


def _as_text(summary: dict[str, Any], folder: ResultFolder) -> str:
    median = f" (median of {folder.run_count} runs)" if folder.run_count > 1 else ""
    listed = f"; see {summary['out']}/failures.csv" if (folder.path / "failures.csv").exists() else ""
    lines = {
        "front": f"{summary['front_size']} point{'s' * (summary['front_size'] != 1)}{median}",
        "evaluations": summary["evaluations"],
        "failed": summary["failed_evaluations"] and f"{summary['failed_evaluations']}{listed}",
        "time": f"{summary['seconds']:.2f} s",
        "IGD": summary["igd"] is not None and f"{summary['igd']:.4g}{median}",
        "results": summary["out"],
    }
    head = f"{summary['selector']} on {summary['variator']}, seed {summary['seed']}"
    return "\n".join([head, *(f"  {key:<12} {value}" for key, value in lines.items() if value)])
