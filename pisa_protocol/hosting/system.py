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


def stop_groups(groups: set[int]) -> set[int]:
    """Stop process groups and their descendants, also those that moved to a group or session of their own.

    The leaders are spared: they are the guardians, and have to outlast a clean-up. Returns those that were stopped.
    """
    stopped: set[int] = set()
    # Each is stopped when found, so that it can neither start another nor orphan one meanwhile.
    while True:
        found = {
            pid for pid, parent, group in _process_table() if group in groups or parent in stopped or group in stopped
        }
        found -= {*stopped, *groups, os.getpid()}
        if not found:
            return stopped
        signal_all(found, signal.SIGSTOP)
        stopped |= found


def end_groups(groups: set[int]) -> list[str]:
    """Kill all that `stop_groups` finds. Returns the folders that guardians among them would have removed."""
    members = stop_groups(groups)
    folders = [folder for pid in members for folder in _guarded_folders(pid)]
    signal_all(members, signal.SIGKILL)
    return folders


def _guarded_folders(pid: int) -> list[str]:
    with contextlib.suppress(OSError), open(f"/proc/{pid}/cmdline", "rb") as file:
        words = os.fsdecode(file.read()).split("\0")[:-1]
        if words[-4:-1] == ["-I", "-S", __file__] and os.path.basename(words[-1]).startswith(SCRATCH_PREFIX):
            return words[-1:]
    return []


def signal_all(pids: set[int], number: int) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)


if __name__ == "__main__":
    for leftover in [*end_groups({os.getpgrp()}), *sys.argv[1:]]:
        shutil.rmtree(leftover, ignore_errors=True)
