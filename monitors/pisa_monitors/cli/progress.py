"""A progress bar on a terminal, and nothing anywhere else."""

import sys
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

# Most runs are over by then, and never pay for importing rich.
DELAY_SECONDS = 0.5


class Bar:
    def __init__(self, *, quiet: bool) -> None:
        self._due = time.monotonic() + DELAY_SECONDS if sys.stderr.isatty() and not quiet else float("inf")
        self._progress: Progress | None = None

    def show(self, text: str, share: float) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.1
        self._progress = self._progress or self._start()
        self._progress.update(self._progress.task_ids[0], description=text, completed=share, refresh=True)

    def print(self, line: str) -> None:
        """To standard error, above the bar."""
        if self._progress:
            self._progress.console.print(line, markup=False, highlight=False, emoji=False, soft_wrap=True)
        else:
            print(line, file=sys.stderr, flush=True)

    def _start(self) -> "Progress":
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            "left",
            console=console.Console(stderr=True),
            auto_refresh=False,  # a thread would forbid forking
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=3600,
        )
        bar.add_task("", total=1.0)
        bar.start()
        return bar

    def close(self) -> None:
        if self._progress:
            self._progress.stop()
