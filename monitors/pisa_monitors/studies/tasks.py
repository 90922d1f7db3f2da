"""A study's work as tasks: each is some runs of one pair, which one set of processes serves."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pisa_monitors.runs.launcher import Listener, launch
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.outcome import Outcome
from pisa_protocol import RunError
from pisa_protocol.errors import describe

TASKS_PER_JOB = 4  # so that the last tasks leave few cores idle
MOST_RUNS_PER_TASK = 10


class Task(NamedTuple):
    folder: ResultFolder
    runs: list[int]


class Ending(NamedTuple):
    run: int
    #: None unless it failed.
    error: str | None


#: Told of each run that has ended, with its error if it failed.
OnEnd = Callable[[ResultFolder, int, str | None], None]


def split_work(work: Sequence[Task], jobs: int) -> list[Task]:
    total = sum(len(task.runs) for task in work)
    size = min(math.ceil(total / (jobs * TASKS_PER_JOB)), MOST_RUNS_PER_TASK)
    return [
        Task(folder, runs[start : start + size]) for folder, runs in work for start in range(0, len(runs), size or 1)
    ]


class _Ends(Listener):
    def __init__(
        self, runs: list[int], on_end: Callable[[int, str | None], None], on_grace: Callable[[float], None]
    ) -> None:
        self.remaining, self._on_end, self._on_grace = list(runs), on_end, on_grace

    def cleans_up(self, seconds: float) -> None:
        self._on_grace(seconds)

    def saved(self, run: int, outcome: Outcome) -> None:
        if outcome.status in ("done", "failed"):
            self.end(run, outcome.error)

    def end(self, run: int, error: str | None) -> None:
        self.remaining.remove(run)
        self._on_end(run, error)


def run_task(task: Task, on_end: Callable[[int, str | None], None], on_grace: Callable[[float], None]) -> None:
    """A run that fails does not keep the others from running."""
    ends = _Ends(task.runs, on_end, on_grace)
    while runs := list(ends.remaining):
        try:
            launch(task.folder, runs, ends)
        except (RunError, OSError) as error:
            if ends.remaining == runs:
                ends.end(runs[0], describe(error))
