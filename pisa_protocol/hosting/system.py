"""What differs between Linux and macOS.

It needs the standard library alone, because a guardian runs it as a script when its owner has died:
`system.py [FOLDER]` ends the guardian's process group and removes the folder.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

MEMORY_FOLDER = "/dev/shm"
SCRATCH_PREFIX = "pisa-moo-"


def can_fork() -> bool:
    """Forking is safe only with a single thread, native ones counted, and never with macOS's frameworks."""
    try:
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _process_table() -> list[tuple[int, int, int]]:
    """Each process's id, parent and group."""
    if not os.path.exists("/proc/self/stat"):
        listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid=,pgid="], capture_output=True, check=False).stdout
        rows = [line.split() for line in listing.splitlines()]
        return [(int(pid), int(parent), int(group)) for pid, parent, group in rows]
    table = []
    for name in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError, ValueError), open(f"/proc/{name}/stat", "rb", buffering=0) as file:
            _, parent, group = file.read().rpartition(b")")[2].split()[:3]
            table.append((int(name), int(parent), int(group)))
    return table


def end_group(group: int) -> list[str]:
    """Kill a process group and its descendants, also those that moved to a group or session of their own.

    The leader is spared: it is the guardian, and has to outlast the clean-up. Returns the folders that other
    guardians among those killed would have removed.
    """
    doomed: set[int] = set()
    # Each is stopped when found, so that it can neither start another nor orphan one before the kill.
    while found := {
        pid
        for pid, parent, its_group in _process_table()
        if (its_group == group or parent in doomed or its_group in doomed)
        and pid not in doomed
        and pid not in (group, os.getpid())
    }:
        _signal_all(found, signal.SIGSTOP)
        doomed |= found
    folders = [folder for pid in doomed for folder in _guarded_folders(pid)]
    _signal_all(doomed, signal.SIGKILL)
    return folders


def _guarded_folders(pid: int) -> list[str]:
    with contextlib.suppress(OSError), open(f"/proc/{pid}/cmdline", "rb") as file:
        words = os.fsdecode(file.read()).split("\0")[:-1]
        if words[-4:-1] == ["-I", "-S", __file__] and os.path.basename(words[-1]).startswith(SCRATCH_PREFIX):
            return words[-1:]
    return []


def _signal_all(pids: set[int], number: int) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)


if __name__ == "__main__":
    for leftover in [*end_group(os.getpgrp()), *sys.argv[1:]]:
        shutil.rmtree(leftover, ignore_errors=True)
