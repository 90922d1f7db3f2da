import numpy as np
from numpy.typing import NDArray

from pisa_protocol.arrays import Floats

class Volume:
    """What the rows of `points` dominate in the unit box."""

    def shares(self, weights: Floats) -> Floats:
        """For each row the sum over the regions that it dominates: one with i dominators counts `weights[i - 1]`."""

    def remove(self, row: int) -> None: ...

class Sliced(Volume):
    """Exact. The time grows with the points to the power of the objectives."""

    def __init__(self, points: Floats) -> None: ...

class Sampled(Volume):
    """Estimated from `samples`, (n, dim) float32 in the box; those with more than `deepest` dominators are left out."""

    def __init__(self, points: Floats, samples: NDArray[np.float32], deepest: int) -> None: ...
