"""Times the sorts on the sets of `selection.py`, which also runs this under a release. Usage: sorts.py SIZE DIM KIND"""

import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np

from pisa_selectors.sorting import sort_fronts

#: Of each row, in all. Small sets are many, because one takes only microseconds.
POINTS = 90_000


def with_share(size: int, dim: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Points on a simplex, and others that each lie behind one of them, shuffled."""
    front = rng.dirichlet(np.ones(dim), round(size * share))
    behind = rng.choice(front, size - len(front)) + rng.random((size - len(front), dim)) / dim
    return rng.permutation(np.concatenate((front, behind)))


def milliseconds(sorts: list[Callable[[np.ndarray], object]], size: int, dim: int, kind: str) -> list[float]:
    """The median CPU time of each. They take turns on the same sets."""
    rng, times = np.random.default_rng(1), [[] for _ in sorts]
    for _ in range(POINTS // size):
        points = rng.random((size, dim)) if kind == "uniform" else with_share(size, dim, 0.5, rng)
        for sort, its_times in zip(sorts, times, strict=True):
            start = time.thread_time()
            sort(points)
            its_times.append(1000 * (time.thread_time() - start))
    return list(map(median, times))


if __name__ == "__main__":
    print(*milliseconds([partial(sort_fronts, sorting="arena")], int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]))
