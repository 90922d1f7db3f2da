"""Whole commands of ours and of the peers on the same work, interleaved. Usage: speed.py [REPEATS [WORDS]]

With WORDS, only the work whose name has them is run.

ETH's modules take part if $PISA_ORIGINALS holds them.
"""

import importlib.util
import os
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import NamedTuple

import moocore
import numpy as np

from measuring import PISA, describe_machine, header, row, timed
from pisa_monitors.jobs.preparation import Choice, open_variator

ORIGINALS = Path(os.environ.get("PISA_ORIGINALS", "/nowhere")).absolute()


class Work(NamedTuple):
    algorithm: str
    problem: str
    dim: int
    population: int
    generations: int
    #: Of the problem: built-in, or one of the ways to give your own.
    form: str = "built-in"

    def __str__(self) -> str:
        sizes = f"{self.dim} objectives, {self.population} x {self.generations}"
        return f"{self.algorithm}, {self.problem} ({self.form}), {sizes}"


SHORT, LONG = Work("nsga2", "zdt1", 2, 100, 250), Work("nsga2", "zdt1", 2, 100, 1250)
# Each peer with the ratio that we aim at, if any.
PLAN = {
    SHORT: {"pymoo": 0.5, "eth": None, "pygmo": 1.2},
    SHORT._replace(form="one design a call"): {"pymoo": 0.5, "pygmo": None},
    SHORT._replace(form="one design a call, no worker"): {"pygmo": 1.5},
    SHORT._replace(form="vectorised"): {"pymoo": 0.4, "pymoors": None},
    SHORT._replace(form="vectorised, in a script"): {"pymoo": 0.5},
    LONG: {"pymoo": None, "eth": None, "pygmo": None},
    Work("spea2", "zdt1", 2, 100, 250): {"pymoo": 0.2},
    Work("moead", "zdt1", 2, 100, 250): {"pymoo": 0.2},
    Work("ibea", "zdt1", 2, 100, 250): {"eth": 0.4, "platypus": None},
    Work("nsga2", "dtlz2", 3, 800, 300): {"pygmo": 0.25, "pymoo": None},
    Work("ibea", "dtlz2", 3, 800, 30): {"eth": 0.5},
    Work("spea2", "dtlz2", 3, 800, 30): {"eth": 0.25},
    Work("nsga2", "dtlz2", 5, 5000, 20): {"pymoo": 0.2, "pygmo": 0.2},
}
FURTHER_TARGETS = {"pymoo": 0.2, "pygmo": 0.8, "eth": None}


def prepare_eth(work: Work, seed: int, folder: Path) -> list[list[object]]:
    variables = 30 if work.problem == "zdt1" else work.dim + 9
    settings = {
        "problem": work.problem.upper(), "seed": seed, "number_decision_variables": variables,
        "maxgen": work.generations, "outputfile": "archive.txt", "individual_mutation_probability": 1,
        "individual_recombination_probability": 1, "variable_mutation_probability": 1 / variables,
        "variable_swap_probability": 0.5, "variable_recombination_probability": 0.5, "eta_mutation": 20,
        "eta_recombination": 20, "use_symmetric_recombination": 0,
    }  # fmt: skip
    (folder / "variator.txt").write_text("".join(f"{key} {value}\n" for key, value in settings.items()))
    (folder / "selector.txt").write_text(f"seed {seed}\ntournament 2\nindicator 0\nkappa 0.05\nrho 2\n")
    timed([PISA, "init", "x_", "--population", work.population, "--objectives", work.dim], folder=folder)
    return [[ORIGINALS / "dtlz", "variator.txt", "x_", 0.01], [ORIGINALS / work.algorithm, "selector.txt", "x_", 0.01]]


def run(who: str, work: Work, seed: int) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if who == "eth":
            seconds = timed(*prepare_eth(work, seed, folder), folder=folder).seconds
            return seconds, np.loadtxt(folder / "archive.txt")[:, 1 : 1 + work.dim]
        if who != "ours":
            seconds = timed(
                [sys.executable, Path(__file__).resolve().with_name("peers.py"), who, *work, seed], folder=folder
            ).seconds
            return seconds, np.loadtxt(folder / "front.txt")
        sizes = ["--objectives", work.dim, "--population", work.population, "--generations", work.generations]
        own = Path(__file__).resolve().with_name("own_problem.py")
        own_problems = {"one design a call": f"{own}:single", "vectorised": f"{own}:vectorised"}
        problem = own_problems.get(work.form.removesuffix(", no worker"), work.problem)
        command = [PISA, "run", work.algorithm, problem, *sizes, "--seed", seed, "--out", "."]
        command += ["--workers", 0] if work.form.endswith("no worker") else []
        if work.form.endswith("script"):
            command = [sys.executable, own, work.population, work.generations, seed]
        seconds = timed(command, folder=folder).seconds
        return seconds, np.loadtxt(folder / "front.txt")


def is_present(peer: str) -> bool:
    return (ORIGINALS / "dtlz").exists() if peer == "eth" else importlib.util.find_spec(peer) is not None


def verdict(ratio: float, target: float | None) -> str:
    if ratio <= 0:
        return "void: the machine was disturbed"
    return "" if target is None else f"{target:g}, {'met' if ratio <= target else 'missed'}"


def main(repeats: int, words: str) -> None:
    describe_machine()
    header("Work", "Ours, s", "IGD", "Peer", "Peer, s", "IGD", "Ratio", "Target")
    medians = {}
    for work, targets in PLAN.items():
        if words not in str(work):
            continue
        true_front = open_variator(Choice(work.problem), work.dim).true_front()
        peers = list(filter(is_present, targets))
        seconds, distances = ({who: [] for who in ("ours", *peers)} for _ in range(2))
        for seed in range(1, repeats + 1):
            for who in seconds:
                if who == "platypus" and seed > 1:
                    continue  # far too slow for noise to matter
                time, front = run(who, work, seed)
                seconds[who].append(time)
                distances[who].append(moocore.igd(moocore.filter_dominated(front), true_front))
        medians[work] = times = {who: median(values) for who, values in seconds.items()}
        for peer in peers:
            ratio = times["ours"] / times[peer]
            ours, theirs = ((times[who], median(distances[who])) for who in ("ours", peer))
            row(work, *ours, peer, *theirs, ratio, verdict(ratio, targets[peer]))
    if not {SHORT, LONG} <= medians.keys():
        return
    further = {
        who: 1000 * (time - medians[SHORT][who]) / (LONG.generations - SHORT.generations)
        for who, time in medians[LONG].items()
    }
    header("Each further generation of the first work", "Ours, ms", "Peer, ms", "Ratio", "Target")
    for peer in filter(is_present, FURTHER_TARGETS):
        ratio = further["ours"] / further[peer]
        row(peer, further["ours"], further[peer], ratio, verdict(ratio, FURTHER_TARGETS[peer]))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3, " ".join(sys.argv[2:]))
