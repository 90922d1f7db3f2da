from pisa_protocol.arrays import Floats, Integers

def truncate(columns: Floats, count: int) -> Integers:
    """Those left when the member with the lexicographically least distances is removed until `count` remain.

    `columns` is (dim, n).
    """
