from pisa_protocol.arrays import Floats, Integers

def raw_fitness(objectives: Floats) -> Floats:
    """The summed strength of each member's dominators. `objectives` is (n, dim)."""

def kth_distances(columns: Floats, members: Integers, k: int) -> Floats:
    """The squared distance from each of `members` to its k-th nearest neighbour. `columns` is (dim, n)."""
