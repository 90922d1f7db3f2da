"""NSGA-III, SMS-EMOA and HypE beside their peers, as whole commands. Usage: many_objectives.py [SEEDS [WORDS]]

With WORDS, only the work whose name has them is run. ETH's HypE takes part if $PISA_ORIGINALS holds it.
"""

import shlex
import sys
import tempfile
from pathlib import Path
from statistics import median

import moocore
import numpy as np

from measuring import PISA, header, row, timed
from speed import ORIGINALS, Work, is_present, run, verdict

LEAST_VOLUME_RATIO, MOST_TIME_RATIO = 0.99, 0.25
BOUND = 1.5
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


def run_eths_hype(work: Work, seed: int) -> tuple[float, np.ndarray]:
    """With our variator, so that only the selectors differ. It needs to be told one bound for all objectives."""
    bound = BOUND * nadir_of(work).max()
    samples = -1 if work.dim <= 3 else 10_000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "hype.txt").write_text(f"seed {seed}\ntournament 2\nmating 1\nbound {bound}\nnrOfSamples {samples}\n")
        sides = [f"exec:{shlex.quote(str(ORIGINALS / 'hype'))}", work.problem, "--selector-params", "hype.txt"]
        sizes = ["--objectives", work.dim, "--population", work.population, "--generations", work.generations]
        seconds = timed([PISA, "run", *sides, *sizes, "--seed", seed, "--out", "out"], folder=folder).seconds
        return seconds, np.loadtxt(folder / "out" / "front.txt")


def volume(work: Work, front: np.ndarray) -> float:
    """As a share of the box up to 1.1 times the true front's nadir."""
    return moocore.hypervolume(front / (1.1 * nadir_of(work)), np.ones(work.dim))


def main(seeds: int, words: str) -> None:
    header("Work", "Peer", "Hypervolume", "Peer's", "Ratio", "Target", "Ours, s", "Peer, s", "Ratio", "Target")
    for work in PLAN:
        peer = "eth" if work.algorithm == "hype" else "pymoo"
        if words not in str(work) or not is_present(peer):
            continue
        seconds, volumes = ({"ours": [], peer: []} for _ in range(2))
        for seed in range(1, seeds + 1):
            for who in seconds:
                time, front = run_eths_hype(work, seed) if who == "eth" else run(who, work, seed)
                seconds[who].append(time)
                volumes[who].append(volume(work, front))
        ours, theirs = map(median, volumes.values())
        reached = f"{LEAST_VOLUME_RATIO}, {'met' if ours >= LEAST_VOLUME_RATIO * theirs else 'missed'}"
        quality = f"{ours:.4f}", f"{theirs:.4f}", f"{ours / theirs:.3f}", reached
        ours, theirs = map(median, seconds.values())
        row(work, peer, *quality, ours, theirs, ours / theirs, verdict(ours / theirs, MOST_TIME_RATIO))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 15, " ".join(sys.argv[2:]))
