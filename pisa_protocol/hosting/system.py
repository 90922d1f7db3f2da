"""What differs between Linux and macOS.

It needs the standard library alone, because a guardian runs it as a script when its owner has died:
`system.py [FOLDER]` ends the guardian's process group and removes the folder.
"""

import contextlib
import math
import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
import warnings

MEMORY_FOLDER = "/dev/shm"
SCRATCH_PREFIX = "pisa-moo-"
CONTROL_GROUPS_OF_THIS_PROCESS, CONTROL_GROUP_FOLDER = "/proc/self/cgroup", "/sys/fs/cgroup"


def _thread_count() -> int:
    return len(os.listdir("/proc/self/task"))


def can_fork() -> bool:
    """Forking is safe only with a single thread, native ones counted, and never with macOS's frameworks."""
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    try:
        if _thread_count() > 1:
            # numpy's OpenBLAS ends its threads before any fork, until it is next used. Others stay, and are counted.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                child = os.fork()
            if not child:
                os._exit(0)
            os.waitpid(child, 0)
        return _thread_count() == 1
    except OSError:
        return False


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(min([cores, *map(math.ceil, _cpu_quotas())]), 1)


def _cpu_quotas() -> list[float]:
    """In cores: what a container or a batch system allows this process's control group, and those above it."""
    quotas = []
    for line in _read(CONTROL_GROUPS_OF_THIS_PROCESS).splitlines():
        _, controllers, path = line.split(":", 2)
        steps = [step for step in path.split("/") if step]
        for depth in range(len(steps) + 1):
            folder = os.path.join(CONTROL_GROUP_FOLDER, controllers, *steps[:depth])
            words = _read(f"{folder}/cpu.max").split()
            words = words or [_read(f"{folder}/cpu.cfs_{name}_us").strip() for name in ("quota", "period")]
            if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
                quotas.append(int(words[0]) / int(words[1]))
    return quotas


def _read(path: str) -> str:
    with contextlib.suppress(OSError), open(path, encoding="utf-8", errors="replace") as file:
        return file.read()
    return ""


def allow_open_files(count: int) -> int:
    """Raise this process's limit to `count`, as far as it may. Returns the limit."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= count:
        return count
    allowed = count if hard == resource.RLIM_INFINITY else min(count, hard)
    resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    return allowed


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
