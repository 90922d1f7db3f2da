"""Whole commands of `assess` and `report` by the size of a front, and how long a problem's report takes.

The fronts lie on a sphere, which is the costliest shape for an exact hypervolume.
"""

import resource
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from measuring import PISA, describe_machine, header, row, timed

OBJECTIVES, POINTS = (2, 3, 5, 6, 7, 8, 10, 12, 15, 30), (5, 13, 35, 110, 1000)
ROWS = (10_000, 100_000)
#: Of problems with 200 evaluations: the variables, and the objectives and constraints.
SHAPES = ((4, 3), (7, 6), (30, 10), (300, 3))
SHAPED = """
import numpy as np
from pisa_moo import Constraint, Problem, Real

def waves(x):
    return [np.sin(3 * x[k]) + x[k - 1] * x[k - 2] + x.mean() for k in range({responses})]

limits = [Constraint(f"g{{k}}", max=2) for k in range(2, {responses})]
problem = Problem(waves, [Real("x", 0, 1, size={variables})], ["a", "b"], limits)
"""
PROBLEMS = """
import numpy as np
from pisa_moo import Problem, Real

dim = int(open("dim").read())
names = [f"f{k}" for k in range(dim)]
sphere = Problem(lambda x: x / np.linalg.norm(x), [Real("x", 0.001, 1, size=dim)], names)
large = Problem(
    lambda x: (x[:, 0], 1 - x[:, 0] ** 0.5 + x[:, 1:].mean(axis=1)), [Real("x", 0, 1, size=30)], names, vectorized=True
)
"""


def seconds_of(command: str, folder: Path) -> float:
    return timed([PISA, *command.split()], folder=folder).seconds


def cpu_seconds_of(command: str, folder: Path) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds_of(command, folder)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def by_shape(folder: Path) -> None:
    header("Variables", "Responses", "report of 200 evaluations, in CPU seconds")
    for variables, responses in SHAPES:
        (folder / "shaped.py").write_text(SHAPED.format(variables=variables, responses=responses))
        seconds_of("run nsga2 shaped.py:problem --population 20 --evaluations 200 --seed 1 --quiet --out r", folder)
        row(variables, responses, f"{cpu_seconds_of('report r', folder):.1f}")
        shutil.rmtree(folder / "r")


def by_size(folder: Path) -> None:
    header("Objectives", *(f"{points} points: assess, report" for points in POINTS))
    for dim in OBJECTIVES:
        (folder / "dim").write_text(str(dim))
        cells = []
        for points in POINTS:
            seconds_of(f"run nsga2 p.py:sphere --population {points} --generations 1 --runs 2 --quiet --out r", folder)
            cells.append(f"{seconds_of('assess r', folder):.1f}, {seconds_of('report r', folder):.1f}")
            shutil.rmtree(folder / "r")
        row(dim, *cells)


def by_rows(folder: Path) -> None:
    header("Rows of a CSV file with 2 objectives and 10 variables", "assess")
    names = ",".join(["f1", "f2", *(f"x{number}" for number in range(1, 11))])
    for rows in ROWS:
        table = np.random.default_rng(1).random((rows, 12))
        np.savetxt(folder / "table.csv", table, delimiter=",", header=names, comments="")
        row(rows, f"{seconds_of('assess table.csv', folder):.1f}")


def opening(folder: Path) -> None:
    from playwright.sync_api import sync_playwright

    (folder / "dim").write_text("2")
    seconds_of("run nsga2 p.py:large --population 500 --generations 520 --seed 1 --quiet --out large", folder)
    writing = cpu_seconds_of("report large", folder)
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
        start = time.perf_counter()
        page.goto((folder / "large/report.html").as_uri())
        page.evaluate("new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
        seconds = time.perf_counter() - start
        facts = page.inner_text(".facts").split("\n")[1]
    print(f"\nReport of {facts}, 30 variables: written in {writing:.1f} CPU s, drawn {seconds:.1f} s after opening")


describe_machine()
with tempfile.TemporaryDirectory() as name:
    Path(name, "p.py").write_text(PROBLEMS)
    by_shape(Path(name))
    opening(Path(name))
    by_size(Path(name))
    by_rows(Path(name))
