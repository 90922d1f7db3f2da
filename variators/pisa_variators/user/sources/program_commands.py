"""The commands of a problem file, made ready to run in a fresh folder."""

import fnmatch
import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from pisa_protocol.inputs.commands import is_script, resolve_command


def resolve_commands(
    commands: Sequence[list[str]],
    home: Path,
    local: Sequence[str],
    outputs: Sequence[str],
    holds_placeholder: Callable[[str], bool],
    *,
    runs_elsewhere: bool = False,
) -> list[list[str]]:
    """`local` and `outputs`, which may have wildcards, name the files of the fresh folder. Others are in `home`."""
    resolved = []
    passed_on = _passed_on(commands)
    for number, (program, *arguments) in enumerate(commands):
        written = [word for name in outputs for word in fnmatch.filter(arguments, name) if not is_script(word)]
        keep = [*local, *outputs, *written, *passed_on]
        is_made_here = number > 0 and "/" in program and not os.path.isfile(home / program)
        is_installed_there = runs_elsewhere and not os.path.isfile(home / program)
        if holds_placeholder(program) or is_installed_there or (is_made_here and not os.path.isabs(program)):
            # Which program it is shows only at run time; a path that is kept stands in for it here.
            resolved.append([program, *resolve_command(["./-", *arguments], home, "command", [*keep, "-"])[1:]])
        else:
            resolved.append(resolve_command([program, *arguments], home, "command", keep))
    return resolved


def _passed_on(commands: Sequence[list[str]]) -> list[str]:
    """Files that one command may make for the next, and that a leftover beside the problem file must not replace."""
    uses = Counter(word for words in commands for word in set(map(os.path.normpath, filter(None, words))))
    first_program = os.path.normpath(commands[0][0])
    return [word for word, count in uses.items() if count > 1 and word != first_program and not is_script(word)]
