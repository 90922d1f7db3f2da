"""`columns` is (dim, n) throughout."""

from pisa_protocol.arrays import Floats, Integers

def raw_fitness(columns: Floats) -> Floats:
    """The summed strength of each member's dominators."""

def kth_distances(columns: Floats, members: Integers, k: int) -> Floats:
    """The squared distance from each of `members` to its k-th nearest neighbour."""

def truncate(columns: Floats, count: int) -> Integers:
    """Those left when the member with the lexicographically least distances is removed until `count` remain."""
