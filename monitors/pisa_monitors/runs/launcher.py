"""Carrying out runs: the one launcher behind the command line, `optimize` and studies."""

import contextlib
import time
from collections.abc import Iterator, Sequence

from pisa_monitors.jobs.job import Job
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.outcome import Outcome, Status
from pisa_protocol import InputError, RunError
from pisa_protocol.errors import describe, stop_signals_deferred
from pisa_protocol.hosting.shipping import digest

from .pair import Pair
from .recorder import CHECKPOINT_SECONDS, Progress, Report
from .side_files import designs_from_output


class Listener:
    def progressed(self, run: int, progress: Progress) -> None:
        """Called about ten times a second."""

    def saved(self, run: int, outcome: Outcome) -> None:
        """Called after each checkpoint, and when the run has ended in any way."""


def launch(folder: ResultFolder, runs: Sequence[int], listener: Listener, problem: object = None) -> None:
    """Carry out `runs` and save each. The first that fails is saved as far as it came, and raises."""
    # A variator that is another program ends with its run; all else stays alive through the protocol's reset.
    for group in [[run] for run in runs] if folder.job.variator.command else [runs] if runs else []:
        with contextlib.closing(Pair(folder, problem)) as pair:
            for run in group:
                try:
                    (pair.start if run == group[0] else pair.restart)(run)
                    report = _supervise(pair, folder, run, listener, is_last=run == group[-1])
                except (KeyboardInterrupt, RunError, OSError) as error:
                    _save_remains(pair, folder, run, listener, error)
                    raise
                with stop_signals_deferred():
                    folder.save(run, report.outcome, report.history)
                    listener.saved(run, report.outcome)
                if not report.is_complete and run != group[-1]:
                    # The pair ended of its own accord, so the other runs need a new one.
                    pair.close()
                    launch(folder, group[group.index(run) + 1 :], listener, problem)
                    break


def _supervise(pair: Pair, folder: ResultFolder, run: int, listener: Listener, *, is_last: bool) -> Report:
    def on_news(news: Progress | Report) -> None:
        if isinstance(news, Progress):
            listener.progressed(run, news)
        else:
            folder.save(run, news.outcome)
            listener.saved(run, news.outcome)

    report = pair.watch(on_news)
    outcome = report.outcome
    fault = pair.stop() if is_last or not report.is_complete else None
    if not report.is_complete:
        if fault or not outcome.generations:
            raise fault or RunError("one side stopped before the first selection; see the logs in " + str(folder.path))
        outcome = outcome.noting(f"one side ended the run itself, after {outcome.generations} generations")
    elif fault:
        outcome = outcome.noting(f"after the run {fault}")
    if report.ids:
        designs = designs_from_output(folder.job, folder.run_path(run) / "variator", report.ids)
        outcome = outcome.model_copy(update={"designs": designs})
    return report._replace(outcome=outcome)


def _save_remains(pair: Pair, folder: ResultFolder, run: int, listener: Listener, error: BaseException) -> None:
    pair.rescue()
    pair.close()
    report = pair.report or Report(Outcome(status="running", budget=folder.job.generations))
    status: Status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
    outcome = report.outcome.model_copy(update={"status": status, "error": describe(error)})
    # On a full disk the error at hand says more than the failure to store it would.
    with contextlib.suppress(OSError):
        folder.save(run, outcome, report.history)
    with contextlib.suppress(OSError):
        listener.saved(run, outcome)


class Publisher(Listener):
    """Keeps the files at the top of a result folder up to date."""

    def __init__(self, folder: ResultFolder) -> None:
        self._folder = folder
        self._due = time.monotonic() + CHECKPOINT_SECONDS / 2

    def saved(self, run: int, outcome: Outcome) -> None:
        start = time.monotonic()
        if start >= self._due:
            self._folder.publish()
            self._due = start + max(CHECKPOINT_SECONDS / 2, 20 * (time.monotonic() - start))


@contextlib.contextmanager
def published(folder: ResultFolder) -> Iterator[None]:
    """Publish at the end, however it comes."""
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            folder.publish()
        raise
    with stop_signals_deferred():
        folder.publish()


def continue_job(stored: Job, *, generations: int | None, accept_changes: bool, where: object) -> Job:
    """The stored job, ready to go on: its inputs checked, and perhaps longer."""
    now = {path: digest(path) for path in stored.inputs}
    for path, found in now.items():
        if found is None:
            raise InputError(f"{path} defined the result in {where}, and is now missing; restore it")
        if found != stored.inputs[path] and not accept_changes:
            raise InputError(
                f"{path} has changed since the result in {where} began; restore it, start anew in another folder,"
                " or pass --accept-changes if the stored evaluations still hold"
            )
    if generations is not None and generations < stored.generations and not stored.time_limit:
        raise InputError(f"{where} is set to {stored.generations} generations and cannot be cut to {generations}")
    if generations is None or generations == stored.generations:
        return stored.model_copy(update={"inputs": now})
    return stored.model_copy(update={"inputs": now, "generations": generations, "time_limit": None})
