"""Workers' busy share and the front's quality, with and without --async. Usage: asynchronous.py [SEEDS]

Evaluations sleep for a log-normal time with a median of 50 ms and sigma 1.
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import moocore
import numpy as np

from measuring import PISA, describe_machine, header, row, timed

WORKERS, EVALUATIONS = 16, 2000
PROBLEM = """
import random, time
from pisa_moo import Problem, Real

def zdt1(x):
    time.sleep(0.05 * random.lognormvariate(0, 1))
    g = 1 + 9 * x[1:].mean()
    return x[0], g - (x[0] * g) ** 0.5

problem = Problem(zdt1, [Real("x", 0, 1, size=10)], ["f1", "f2"])
"""


def run(seed: int, flags: list[str]) -> tuple[float, float, float]:
    """The whole command's seconds, the share of them that the workers spent evaluating, and the hypervolume."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(PROBLEM)
        sizes = ["--evaluations", EVALUATIONS, "--workers", WORKERS, "--seed", seed]
        seconds = timed([PISA, "run", "nsga2", "model.py:problem", *sizes, *flags, "--out", "r"], folder=folder).seconds
        table = subprocess.check_output([PISA, "export", "r"], cwd=folder, text=True)
        work = sum(float(entry["seconds"]) for entry in csv.DictReader(table.splitlines()))
        return (
            seconds,
            work / WORKERS / seconds,
            moocore.hypervolume(np.loadtxt(folder / "r/front.txt"), ref=[1.1, 1.1]),
        )


describe_machine()
header("Mode", "Seconds", "Busy, median", "Busy, least", "Hypervolume, median")
seeds = range(1, 1 + (int(sys.argv[1]) if len(sys.argv) > 1 else 10))
for flags in (["--async"], []):
    seconds, shares, volumes = zip(*(run(seed, flags) for seed in seeds), strict=True)
    row(" ".join(flags) or "in step", median(seconds), median(shares), min(shares), f"{median(volumes):.4f}")
