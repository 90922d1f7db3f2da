from pisa_protocol.arrays import Integers

from ._levels import Places

def jensen(places: Places) -> tuple[Integers, int]:
    """The ranks of distinct points in lexicographic order, and the number of comparisons."""
