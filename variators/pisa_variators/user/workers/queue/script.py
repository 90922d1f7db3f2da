"""Write the script of a job, and read the record that it leaves. A node needs only a shell for it, and no Python."""

import contextlib
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pisa_variators.user.sources.simulator import STDERR, STDIN, STDOUT, WORKING_FOLDER, Staged

SCRIPT = "job.sh"
_TEXT = """#!{shell}
cd {folder} && mkdir started || exit 1
pisa_path=$PATH pisa_began=$(date +%s.%N)
pisa_step=0 pisa_last=$pisa_began
pisa_now() {{ PATH=$pisa_path date +%s.%N; }}
pisa_finish() {{
    pisa_status=$? PATH=$pisa_path
    test -e ended || test -e signalled || {{
        echo "$pisa_step $pisa_status $pisa_began $pisa_last $(pisa_now)"
        find {files} -type f -exec wc -c {{}} +
    }} >ending 2>/dev/null
    test ! -e ending || mv ending ended
    exit $pisa_status
}}
# Each shell stays until its command has cleaned up.
pisa_stop() {{ test -e ended || : >>signalled; exit 143; }}
trap pisa_stop HUP INT TERM
# The set-up has a shell of its own, in which it may set any traps and options. The commands have one within that.
(
trap 'exit 143' HUP INT TERM
{setup}
set +e
(
cd {folder} || exit
trap pisa_stop HUP INT TERM
{steps}
pisa_finish
)
)
pisa_finish
"""
#: The status is tested too, since `set -e` ignores the failure of `a && b`, and the line may turn it off.
_SETUP_LINE = """echo "setup, line {number}" >&2
set -e; eval {line}
pisa_status=$?; test $pisa_status = 0 || exit $pisa_status"""
_STEP = """pisa_step={number} pisa_last=$(pisa_now)
(cd -P ./{working} && exec {command}) <{stdin} >>{stdout} 2>>{stderr} || pisa_finish"""
#: This stands between two commands, so that the last number of one does not run into the first of the next.
_END_THE_LAST_NUMBERS = f"""
for pisa_file in {STDOUT} {STDERR}; do
    test -z "$(PATH=$pisa_path; tail -c 1 $pisa_file | tr -cd 0-9)" || echo >>$pisa_file
done
"""


def write_script(folder: Path, staged: Staged, setup: Sequence[str]) -> Path:
    # A command runs through env and exec, so that no word is taken for an assignment or a shell built-in.
    settings = [f"{key}={value}" for key, value in staged.settings.items()]
    prefix = ["/usr/bin/env", "--", *settings, "/bin/sh", "-c", 'exec "$@"', "-"]
    streams = {"working": WORKING_FOLDER, "stdin": STDIN, "stdout": STDOUT, "stderr": STDERR}
    steps = [
        _STEP.format(number=number, command=shlex.join([*prefix, *command]), **streams)
        for number, command in enumerate(staged.commands, 1)
    ]
    text = _TEXT.format(
        shell="/bin/bash" if setup else "/bin/sh",
        folder=shlex.quote(str(folder)),
        files=f"{WORKING_FOLDER} {STDOUT} {STDERR}",
        setup="\n".join(_SETUP_LINE.format(number=n, line=shlex.quote(line)) for n, line in enumerate(setup, 1)),
        steps=_END_THE_LAST_NUMBERS.join(steps),
    )
    (folder / SCRIPT).write_bytes(text.encode(errors="surrogateescape"))
    (folder / SCRIPT).chmod(0o755)
    return folder / SCRIPT


def was_written_elsewhere(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        return os.fsencode(f"\ncd {shlex.quote(str(folder))} ") not in (folder / SCRIPT).read_bytes()
    return False


class Ending(NamedTuple):
    #: The number of the last command that began, or 0 if the job ended during the set-up.
    step: int
    status: int
    #: The wall times of the whole job and of that command.
    seconds: float
    last_seconds: float
    #: The files that are still missing on this machine, or shorter than the node saw them.
    late: list[str]


def read_ending(folder: Path) -> Ending | None:
    try:
        first, *lines = (folder / "ended").read_text(errors="surrogateescape").split("\n")
        # Some versions of `date` do not know %N, and print it in place of the nanoseconds.
        step, status, began, last, ended = (
            float(word.removesuffix(".N").removesuffix(".%N")) for word in first.split()
        )
    except (OSError, ValueError):
        return None
    size_line = re.compile(rf" *(\d+) ({WORKING_FOLDER}/.*|{STDOUT}|{STDERR})")
    sizes = [found for line in lines if (found := size_line.fullmatch(line))]
    late = [name for size, name in (found.groups() for found in sizes) if _size_of(folder / name) < int(size)]
    return Ending(int(step), int(status), ended - began, ended - last, late)


def _size_of(path: Path) -> int:
    """Return a file's size, or -1 if it is missing. The file is opened, since that makes NFS ask its server."""
    try:
        with path.open("rb") as file:
            return file.seek(0, 2)
    except FileNotFoundError:
        return -1
    except OSError:
        return 2**63
