"""Resolve the paths in a problem file's commands, so that the commands can run in a working folder."""

import contextlib
import fnmatch
import itertools
import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from pisa_protocol.inputs.commands import is_script, resolve_command

#: Of a folder, only this many entries are checked for a change.
_MOST_ENTRIES = 100


def resolve_commands(
    commands: Sequence[list[str]],
    home: Path,
    local: Sequence[str],
    outputs: Sequence[str],
    holds_placeholder: Callable[[str], bool],
    *,
    runs_elsewhere: bool,
) -> list[list[str]]:
    """Return the commands with absolute paths for the files in `home`.

    `local` and `outputs` name the files of the working folder, which stay relative. `outputs` may have wildcards.
    """
    resolved = []
    passed_on = _passed_on(commands)
    for number, (program, *arguments) in enumerate(commands):
        written = [word for name in outputs for word in fnmatch.filter(arguments, name) if not is_script(word)]
        keep = [*local, *outputs, *written, *passed_on]
        is_made_here = number > 0 and "/" in program and not os.path.isfile(home / program)
        is_installed_there = runs_elsewhere and not os.path.isfile(home / program)
        if holds_placeholder(program) or is_installed_there or (is_made_here and not os.path.isabs(program)):
            # The program is known only at run time, so the path "./-" stands in while its arguments are resolved.
            resolved.append([program, *resolve_command(["./-", *arguments], home, "command", [*keep, "-"])[1:]])
        else:
            resolved.append(resolve_command([program, *arguments], home, "command", keep))
    return resolved


def shared_paths(commands: Sequence[list[str]], resolved: Sequence[list[str]], home: Path) -> dict[str, str]:
    """Return the arguments that became absolute, with their paths. They would be private if they did not exist."""
    pairs = (pair for own in zip(commands, resolved, strict=True) for pair in list(zip(*own, strict=True))[1:])
    # The problem's folder and those above it change for many reasons.
    return {
        word: path
        for word, path in pairs
        if word != path and not is_script(path) and not Path(os.path.abspath(home)).is_relative_to(path)
    }


def taken_by_later_commands(commands: Sequence[list[str]], resolved: Sequence[list[str]]) -> dict[str, str]:
    """Return the words of all commands but the first that became absolute, with their paths."""
    pairs = (pair for own in list(zip(commands, resolved, strict=True))[1:] for pair in zip(*own, strict=True))
    return {word: path for word, path in pairs if word != path and os.path.isfile(path)}


def last_change(path: str) -> int:
    """Return when a file or a folder's entries were last written, in nanoseconds. It is 0 if the path is gone."""
    times = [0]
    with contextlib.suppress(OSError):
        times.append(os.stat(path).st_mtime_ns)
        with os.scandir(path) as entries:
            times += [entry.stat().st_mtime_ns for entry in itertools.islice(entries, _MOST_ENTRIES)]
    return max(times)


def _passed_on(commands: Sequence[list[str]]) -> list[str]:
    """Return the files that one command may write for the next. A leftover in `home` must not replace them."""
    uses = Counter(word for words in commands for word in set(map(os.path.normpath, filter(None, words))))
    first_program = os.path.normpath(commands[0][0])
    return [word for word, count in uses.items() if count > 1 and word != first_program and not is_script(word)]
