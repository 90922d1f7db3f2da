from pisa_protocol.arrays import Floats

class Tree:
    def __init__(self, columns: Floats) -> None:
        """`columns` is (dim, n), with at least one point."""
