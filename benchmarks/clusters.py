"""What 200 batch jobs cost the login node, and how busy auto keeps a Dask cluster. Usage: clusters.py [jobs] [dask]

The jobs need a SLURM: python tests/support/slurm.py python benchmarks/clusters.py
"""

import contextlib
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil
from distributed import LocalCluster

from measuring import PISA, describe_machine, header, row, timed

JOBS, WATCHED_SECONDS = 200, 60
WORKERS, EVALUATIONS, SEEDS = 16, 800, (1, 2, 3)
PROGRAM = """
command = ["sh", "-c", "sleep 10; echo {x} -{x}"]
variables = [{ name = "x", min = 0, max = 1 }]
objectives = ["a", "b"]
queue = { system = "slurm", memory = "10M" }
"""
FUNCTION = """
import random, time
from pisa_moo import Problem, Real

def zdt1(x):
    time.sleep(random.uniform(0.8, 1.2))
    g = 1 + 9 * x[1:].mean()
    return x[0], g - (x[0] * g) ** 0.5

problem = Problem(zdt1, [Real("x", 0, 1, size=10)], ["f1", "f2"])
"""


def usage(process):
    """The processes, their CPU seconds with those of the commands that they have run, and their megabytes."""
    count = seconds = megabytes = 0
    for member in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            seconds += sum(member.cpu_times()[:4])
            megabytes += member.memory_info().rss / 2**20
            count += 1
    return count, seconds, megabytes


def jobs_part(folder):
    header("Jobs in flight", "Processes", "Share of a core", "Sum of resident memory, MB")
    (folder / "p.toml").write_text(PROGRAM)
    sizes = ["--population", str(JOBS), "--workers", str(JOBS), "--evaluations", "10000", "--async"]
    with psutil.Popen([PISA, "run", "nsga2", "p.toml", *sizes, "--out", "jobs", "--quiet"], cwd=folder) as run:
        while len(list(folder.glob("jobs/runs/1/jobs/*/receipt.txt"))) < JOBS and run.poll() is None:
            time.sleep(1)
        before = usage(run)[1]
        time.sleep(WATCHED_SECONDS)
        count, after, megabytes = usage(run)
        row(JOBS, count, (after - before) / WATCHED_SECONDS, round(megabytes))
        run.terminate()


def dask_part(folder):
    header("Workers", "Seconds", "Busy, median", "Busy, least")
    (folder / "model.py").write_text(FUNCTION)
    times, shares = [], []
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=WORKERS // 2, **local) as cluster:
        for seed in SEEDS:
            flags = ["--evaluations", EVALUATIONS, "--scheduler", cluster.scheduler_address, "--seed", seed]
            times.append(timed([PISA, "run", "auto", "model.py:problem", *flags, "--out", seed], folder=folder).seconds)
            table = subprocess.check_output([PISA, "export", str(seed)], cwd=folder, text=True)
            work = sum(float(entry["seconds"]) for entry in csv.DictReader(table.splitlines()))
            shares.append(work / WORKERS / times[-1])
    row(WORKERS, median(times), median(shares), min(shares))


if __name__ == "__main__":
    describe_machine()
    parts = sys.argv[1:] or ["jobs", "dask"]
    with tempfile.TemporaryDirectory() as name:
        if "jobs" in parts and "SLURM_CONF" not in os.environ:
            print("\nThe jobs are left out: $SLURM_CONF is not set.")
        elif "jobs" in parts:
            jobs_part(Path(name))
        if "dask" in parts:
            dask_part(Path(name))
