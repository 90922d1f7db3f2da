"""Run the commands of one evaluation on this machine, and list its steps for a user who asks for them."""

import os
import select
import shlex
import subprocess
import time
from pathlib import Path

from pisa_protocol.errors import describe, describe_exit

from .simulator import STDERR, STDIN, STDOUT, WORKING_FOLDER, Diagnostics, EvaluationError, Staged

MOST_SHOWN_LINES = 60
#: A process that only passes on what the command prints, as tee does, gets this long to end after it.
CLOSING_MILLISECONDS = 50


def run_commands(staged: Staged, folder: Path, seen: Diagnostics) -> float:
    """Run the commands, and return the wall time of the last one."""
    # Every process of theirs inherits the writing end of this pipe, so it is closed only once all have ended.
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe:
        with open(writing, "wb"):
            seconds = _run_in_turn(staged, folder, seen, writing)
        (poll := select.poll()).register(pipe)
        if not poll.poll(CLOSING_MILLISECONDS):
            seen.notes["background"] = (
                "a process that the command started was still running when the results were read, so they may be"
                " unfinished; if it computes them, have the command wait for it"
            )
    return seconds


def _run_in_turn(staged: Staged, folder: Path, seen: Diagnostics, inherited: int) -> float:
    environment, seconds = os.environ | staged.settings if staged.settings else None, 0.0
    for number, command in enumerate(staged.commands):
        explain(seen, "Command", shlex.join(command))
        for stream in (STDOUT, STDERR) if number else ():
            _end_the_last_number(folder / stream)
        # The streams are files, since a process that the program leaves behind could hold a pipe open for ever.
        with (
            (folder / STDIN).open("rb") as stdin,
            (folder / STDOUT).open("ab") as stdout,
            (folder / STDERR).open("ab") as stderr,
        ):
            started = time.perf_counter()
            try:
                status = subprocess.call(
                    command,
                    cwd=folder / WORKING_FOLDER,
                    env=environment,
                    stdin=stdin,
                    stdout=stdout,
                    stderr=stderr,
                    pass_fds=[inherited],
                )
            except (FileNotFoundError, PermissionError) as error:
                raise EvaluationError(f"the command cannot be started: {describe(error)}") from None
            seconds = time.perf_counter() - started
        if status:
            raise EvaluationError(f"{Path(command[0]).name} {describe_exit(status)}", status)
    return seconds


def _end_the_last_number(stream: Path) -> None:
    """Without this, a number that one command printed last would run into the next command's first."""
    with stream.open("r+b") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
        if file.read().isdigit():
            file.write(b"\n")


def explain(seen: Diagnostics, title: str, text: str, template: str = "") -> None:
    """Add `text` to the steps, if those were asked for. A long text is cut to the lines that were filled in."""
    if seen.steps is None or not text:
        return
    lines = _shown_lines(text)
    if len(lines) > MOST_SHOWN_LINES:
        unchanged = set(_shown_lines(template))
        title += f" ({len(lines)} lines, of which these were filled in)"
        lines = [f"{number}: {line}" for number, line in enumerate(lines, 1) if line not in unchanged]
    seen.steps += [title, *(f"  {line}" for line in lines)]


def _shown_lines(text: str) -> list[str]:
    """Split `text` into lines, with a question mark for each byte of a legacy code page."""
    return text.encode(errors="replace").decode().splitlines()
