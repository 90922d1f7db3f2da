"""NSGA-III, SMS-EMOA and HypE beside their peers, as whole commands. Usage: many_objectives.py [SEEDS [WORDS]]

With WORDS, only the work whose name has them is run. ETH's HypE takes part if $PISA_ORIGINALS holds it.
"""

import shlex
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import moocore
import numpy as np

from measuring import PISA, header, row, timed
from speed import ORIGINALS, Work, is_present, run, verdict

LEAST_VOLUME_RATIO, MOST_TIME_RATIO = 0.99, 0.25
#: With eight objectives, for HypE's defaults, which know less than ETH's module is told.
LEAST_WITHOUT_BOUND = 0.98
#: HypE's reference point, in the true front's largest value. ETH's module has to be told one.
BOUND = 1.2
# The sizes are those of NSGA-III's paper for DTLZ2, and of HypE's.
SIZES = [
    ("nsga3", 3, 92, 250),
    ("nsga3", 8, 156, 500),
    ("sms-emoa", 3, 100, 250),
    ("hype", 3, 50, 200),
    ("hype", 8, 50, 200),
]
PLAN = [Work(algorithm, problem, *sizes) for algorithm, *sizes in SIZES for problem in ("dtlz2", "wfg4")]


def nadir_of(work: Work) -> np.ndarray:
    return np.ones(work.dim) if work.problem == "dtlz2" else 2.0 * np.arange(1, work.dim + 1)


def run_hype(selector: str, work: Work, seed: int) -> tuple[float, np.ndarray]:
    """Ours or ETH's, from the same parameter file and with our variator, so that only the selectors differ."""
    bound, samples = BOUND * nadir_of(work).max(), -1 if work.dim <= 3 else 10_000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "hype.txt").write_text(f"seed {seed}\ntournament 2\nmating 1\nbound {bound}\nnrOfSamples {samples}\n")
        sizes = ["--objectives", work.dim, "--population", work.population, "--generations", work.generations]
        options = ["--selector-params", "hype.txt", "--seed", seed, "--quiet", "--out", "out"]
        seconds = timed([PISA, "run", selector, work.problem, *sizes, *options], folder=folder).seconds
        return seconds, np.loadtxt(folder / "out" / "front.txt")


def contestants(work: Work) -> dict[str, Callable[[Work, int], tuple[float, np.ndarray]]]:
    """The peer comes last."""
    if work.algorithm != "hype":
        return {"defaults": partial(run, "ours"), "pymoo": partial(run, "pymoo")}
    eths = f"exec:{shlex.quote(str(ORIGINALS / 'hype'))}"
    return {"ETH's file": partial(run_hype, "hype"), "defaults": partial(run, "ours"), "eth": partial(run_hype, eths)}


def volume(work: Work, front: np.ndarray) -> float:
    """As a share of the box up to 1.1 times the true front's nadir."""
    return moocore.hypervolume(front / (1.1 * nadir_of(work)), np.ones(work.dim))


def main(seeds: int, words: str, dim: int | None = None) -> None:
    header("Work", "Ours", "Peer", "Hypervolume", "Peer's", "Ratio", "Target", "Ours, s", "Peer, s", "Ratio", "Target")
    for work in PLAN:
        runners = contestants(work)
        *variants, peer = runners
        if words not in str(work) or dim not in (None, work.dim) or not is_present(peer):
            continue
        runs = [{who: runner(work, seed) for who, runner in runners.items()} for seed in range(1, seeds + 1)]
        seconds = {who: median(each[who][0] for each in runs) for who in runners}
        volumes = {who: median(volume(work, each[who][1]) for each in runs) for who in runners}
        for ours in variants:
            share, ratio = volumes[ours] / volumes[peer], seconds[ours] / seconds[peer]
            least = LEAST_WITHOUT_BOUND if (ours, peer, work.dim) == ("defaults", "eth", 8) else LEAST_VOLUME_RATIO
            reached = f"{least}, {'met' if share >= least else 'missed'}"
            quality = f"{volumes[ours]:.4f}", f"{volumes[peer]:.4f}", f"{share:.3f}", reached
            row(work, ours, peer, *quality, seconds[ours], seconds[peer], ratio, verdict(ratio, MOST_TIME_RATIO))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 15, " ".join(sys.argv[2:]))
