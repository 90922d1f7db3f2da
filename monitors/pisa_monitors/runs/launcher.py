"""Carries out runs. This one launcher serves the command line, `optimize` and studies."""

import contextlib
import sys
import time
from collections.abc import Iterator, Sequence

from pisa_monitors.jobs.programs import is_told
from pisa_monitors.jobs.registry import is_python_file
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.outcome import Outcome, Progress, Status
from pisa_monitors.stored.publishing import publish
from pisa_protocol import RunError
from pisa_protocol.errors import describe
from pisa_protocol.hosting.processes import supervising
from pisa_protocol.hosting.signals import stop_signals_deferred

from .pair import Pair
from .recorder import CHECKPOINT_SECONDS, Attempt, Report
from .run_origins import RunOrigins, holding_inputs
from .side_files import designs_from_output

STATUS_SECONDS = 0.5


class Listener:
    #: Whether the launcher should call `generation_ended`.
    follows_generations = False

    def generation_ended(self, run: int, outcome: Outcome) -> None:
        """Handle the end of a generation, while the run waits. To stop the run, raise `KeyboardInterrupt`."""

    def noted(self, run: int, note: str) -> None:
        print(f"note on run {run}: {note}", file=sys.stderr, flush=True)

    def progressed(self, run: int, progress: Progress) -> None:
        """Handle the run's progress, which arrives about ten times a second."""

    def cleans_up(self, seconds: float) -> None:
        """Handle the news that a run was cut short, and that its evaluations may take `seconds` to end."""

    def saved(self, run: int, outcome: Outcome) -> None:
        """Handle a saved outcome. One is saved at each checkpoint, and when the run ends for any reason."""


def launch(folder: ResultFolder, runs: Sequence[int], listener: Listener, problem: object = None) -> None:
    """Carry out `runs` and save each. If one fails, save it as far as it came and raise its error."""
    with holding_inputs([folder.job] if runs else []):
        _launch(folder, runs, listener, problem)


def _launch(folder: ResultFolder, runs: Sequence[int], listener: Listener, problem: object) -> None:
    waiting, in_memory = list(runs), True
    while waiting:
        # Our sides serve many runs through the protocol's reset. A user's code may exit after a run, or keep state.
        job = folder.job
        is_users = job.variator.command or job.selector.command or is_python_file(job.selector.name or "")
        shared = waiting[:1] if is_users or job.has_no_worker() else waiting
        with supervising(), contextlib.closing(Pair(folder, problem, in_memory=in_memory)) as pair:
            made = _run_with_one_pair(pair, folder, shared, listener)
            in_memory &= not pair.has_lost_its_folder()
        waiting = waiting[made:]


def _run_with_one_pair(pair: Pair, folder: ResultFolder, runs: Sequence[int], listener: Listener) -> int:
    """Carry out `runs`, and return how many were made. The pair may end early by itself, or lose its folder."""
    for count, run in enumerate(runs, 1):
        attempt = Attempt(folder.seconds(run), listener.follows_generations)
        origins = RunOrigins(folder.job, folder.outcome(run), pair.scratch)
        try:
            if count == 1:
                pair.start(run, attempt)
            else:
                pair.restart(run, attempt)
            report = _supervise(pair, folder, run, listener, is_last=count == len(runs))
        except (KeyboardInterrupt, Exception) as error:  # a listener may run a user's code
            if pair.has_lost_its_folder() and isinstance(error, RunError | OSError):
                return count - 1
            _save_unfinished(pair, folder, run, listener, error, origins)
            raise
        with stop_signals_deferred():
            report = report._replace(outcome=origins.added_to(report.outcome))
            folder.save(run, report.outcome, report.history)
            listener.saved(run, report.outcome)
        if listener.follows_generations:
            listener.generation_ended(run, report.outcome)
        if not report.is_complete:
            return count
    return len(runs)


class _News:
    """Stores the progress and checkpoints that a pair sends during a run, and passes them to the listener."""

    def __init__(self, pair: Pair, folder: ResultFolder, run: int, listener: Listener) -> None:
        self._pair, self._folder, self._run, self._listener = pair, folder, run, listener
        self._status_due = time.monotonic() + STATUS_SECONDS
        self._checkpoint_due = time.monotonic() + CHECKPOINT_SECONDS

    def take(self, news: Progress | Report | str) -> None:
        now, listener = time.monotonic(), self._listener
        if isinstance(news, str):
            listener.noted(self._run, news)
            return
        if isinstance(news, Progress):
            if now >= self._status_due:
                self._status_due = now + STATUS_SECONDS
                self._folder.save_progress(self._run, news)
            listener.progressed(self._run, news)
            return
        if now >= self._checkpoint_due or not listener.follows_generations:
            self._checkpoint_due = now + CHECKPOINT_SECONDS
            self._folder.save(self._run, news.outcome)
            listener.saved(self._run, news.outcome)
        if listener.follows_generations:
            listener.generation_ended(self._run, news.outcome)
            self._pair.go_on()


def _supervise(pair: Pair, folder: ResultFolder, run: int, listener: Listener, *, is_last: bool) -> Report:
    report = pair.watch(_News(pair, folder, run, listener).take)
    outcome = report.outcome
    fault = pair.stop() if is_last or not report.is_complete else None
    if not report.is_complete:
        if fault:
            raise fault
        if not outcome.generations:
            raise RunError(
                f"the selector or the variator stopped before the first selection; see the logs in {folder.path}"
            )
        cause = "" if is_told(folder.job.variator, "maxgen") else "; the variator's parameter file has no line maxgen"
        outcome = outcome.noting(
            f"the selector or the variator ended the run itself, after {outcome.generations} generation(s){cause}"
        )
    elif fault:
        outcome = outcome.noting(f"after the run {fault}")
    if report.ids:
        designs, notes = designs_from_output(folder.job, folder.run_path(run) / "variator", report.ids, outcome.front)
        outcome = outcome.model_copy(update={"designs": designs, "notes": [*outcome.notes, *notes]})
    return report._replace(outcome=outcome)


def _save_unfinished(
    pair: Pair, folder: ResultFolder, run: int, listener: Listener, error: BaseException, origins: RunOrigins
) -> None:
    pair.request_last_report()
    if pair.report and pair.report.grace_seconds:
        with contextlib.suppress(OSError):
            listener.cleans_up(pair.report.grace_seconds)
        pair.await_the_recorder(pair.report.grace_seconds)
    pair.close()
    report = pair.report or Report(Outcome(status="running", budget=folder.job.generations))
    status: Status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
    seconds = max(report.outcome.seconds, folder.seconds(run))
    outcome = report.outcome.model_copy(update={"status": status, "error": describe(error), "seconds": seconds})
    outcome = origins.added_to(outcome)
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
            publish(self._folder)
            self._due = start + max(CHECKPOINT_SECONDS / 2, 20 * (time.monotonic() - start))


@contextlib.contextmanager
def published(folder: ResultFolder) -> Iterator[None]:
    """Publish the folder when the block ends, even if it raises."""
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            publish(folder)
        raise
    with stop_signals_deferred():
        publish(folder)
