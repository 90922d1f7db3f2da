"""What macOS lacks, on Linux: commands see no /proc and no usable /dev/shm, and have a long $TMPDIR.

Without /proc nothing of ours forks. Debian's ps reads /proc, so it alone gets that back.
"""

import contextlib
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

import pytest

from commands import tool

TMPDIR_LENGTH = 49
_OWN_MOUNTS = ["unshare", "--mount", *["--map-root-user"] * (os.geteuid() != 0)]


def _after(steps):
    return [*_OWN_MOUNTS, "sh", "-c", f'{steps} && exec "$@"', "-"]


@contextlib.contextmanager
def as_on_macos(shell):
    tool("unshare")
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        hidden, temporary = Path(name, "proc"), Path(f"{name}/".ljust(TMPDIR_LENGTH, "t"))
        hidden.mkdir()
        temporary.mkdir()
        # Linux keeps semaphores in /dev/shm, so it is only made too small for anything else.
        small = "mount -t tmpfs -o size=256k none"
        prefix = _after(f"mount --rbind /proc {hidden} && {small} /proc && {small} /dev/shm")
        if subprocess.call([*prefix, "true"]):
            pytest.skip("this machine allows no mounts of one's own")
        ps = ["unshare", "--mount", "sh", "-c", f'mount --rbind {hidden} /proc && exec "$@"', "-", tool("ps")]
        Path(name, "ps").write_text(f'#!/bin/sh\nexec {shlex.join(ps)} "$@"\n')
        Path(name, "ps").chmod(0o755)
        shell.prefix = prefix
        shell.environment |= {"PATH": f"{name}{os.pathsep}{shell.environment['PATH']}", "TMPDIR": str(temporary)}
        yield
