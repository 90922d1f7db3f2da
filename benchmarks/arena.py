"""The experiments of Zheng, Jiang, Kuang and Shi (2007).

Usage: arena.py [--full]. The paper's 20 repeats and all its generations take hours, so they need --full.
"""

import sys
from statistics import mean

import numpy as np

from measuring import describe_machine, header, row, timed_pisa
from pisa_monitors.jobs.preparation import Choice, open_variator
from pisa_selectors.nsga2 import survive_by_crowding
from pisa_selectors.ranking import tournament
from pisa_selectors.sorting import sort_fronts
from sorts import with_share

FULL = "--full" in sys.argv
SORTS = ("arena", "deb", "jensen")
SIZES = ((2, 100, 200), (3, 800, 300 if FULL else 100), (5, 5000, 400 if FULL else 10))
PROBLEMS = [f"dtlz{number}" for number in range(1, 7)]
rng = np.random.default_rng(1)


def nondominated_shares(name: str, dim: int, size: int, generations: int) -> list[float]:
    """Among parents and offspring together, in each generation of NSGA-II."""
    problem, shares = open_variator(Choice(name), dim, seed=1), []
    members = problem.evaluate(problem.create(size))
    for _ in range(generations):
        rows, fitness = survive_by_crowding(members.values, size)
        members = members.take(rows)
        members = members.join(problem.evaluate(problem.vary(members.designs[tournament(fitness, size, 2, rng)])))
        shares.append(float(np.mean(sort_fronts(members.values, needed=1).ranks == 0)))
    return shares


describe_machine()
header("Thousands of comparisons for the front of 1000 points: arena / deb / jensen", "20 %", "50 %", "80 %")
for dim in (2, 5, 8, 10):
    samples = [[with_share(1000, dim, share, rng) for _ in range(20)] for share in (0.2, 0.5, 0.8)]
    counts = [[mean(sort_fronts(points, sort, 1).comparisons for points in sets) for sort in SORTS] for sets in samples]
    row(f"{dim} objectives", *(" / ".join(f"{count / 1000:.0f}" for count in cell) for cell in counts))

header("NSGA-II, mean seconds of a whole command over DTLZ1 to 6", *SORTS, "Nondominated share: first, last")
for dim, size, generations in SIZES:
    sizes = f"--objectives {dim} --population {size} --generations {generations}"
    rounds = [
        [timed_pisa(f"run nsga2 {name} {sizes} --seed {seed} -s sorting={sort}").seconds for sort in SORTS]
        for name in PROBLEMS
        for seed in range(20 if FULL else 1)
    ]
    shares = np.mean([nondominated_shares(name, dim, size, generations) for name in PROBLEMS], axis=0)
    row(
        f"{dim} objectives, {size} x {generations}",
        *map(mean, zip(*rounds, strict=True)),
        f"{shares[0]:.0%}, {shares[-1]:.0%}",
    )
