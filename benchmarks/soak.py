"""Long runs of NSGA-II on ZDT1, alone and eight at once: the longest pause, and each side's memory.

Usage: soak.py [GENERATIONS]
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import psutil

from measuring import PISA, describe_machine, header, row

generations = sys.argv[1] if len(sys.argv) > 1 else "100000"
describe_machine()
header("Pairs", "Seconds", "Longest pause seen, s", "Largest growth of a side after the first tenth, MB")
for pairs in (1, 8):
    with tempfile.TemporaryDirectory() as folder:
        start = time.time()
        command = [PISA, "run", "nsga2", "zdt1", "--generations", generations, "--quiet", "--timeout", "30"]
        monitors = [subprocess.Popen(command, cwd=folder) for _ in range(pairs)]
        memory, pause = defaultdict(list), 0.0
        while running := [monitor for monitor in monitors if monitor.poll() is None]:
            time.sleep(0.5)
            for monitor in running:
                with contextlib.suppress(psutil.Error, OSError):
                    for side in psutil.Process(monitor.pid).children():
                        memory[side.pid].append(side.memory_info().rss / 2**20)
                    for state in Path("/dev/shm").glob(f"pisa-moo-{monitor.pid}-*/PISA_sta"):
                        pause = max(pause, time.time() - state.stat().st_mtime)
        if any(monitor.returncode for monitor in monitors):
            raise SystemExit("a run failed")
        growth = max(max(sizes) - sizes[len(sizes) // 10] for sizes in memory.values())
        row(pairs, round(time.time() - start), pause, growth)
