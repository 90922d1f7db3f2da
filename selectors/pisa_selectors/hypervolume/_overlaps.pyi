from collections.abc import Callable

from pisa_protocol.arrays import Floats, Integers

class Overlaps:
    """Mutually nondominated points of three or more objectives, in order of the first. `measure` gives a volume."""

    def __init__(self, points: Floats, measure: Callable[[Floats], float]) -> None: ...
    def contribution(self, row: int) -> float:
        """Its box, less the volume of the few corners in which that meets the others' boxes."""

    def drop_least(self, contributions: Floats, precedence: Integers, count: int) -> None:
        """Drops the least contributor `count` times, and sets its entry to infinity. `precedence` breaks ties.

        A drop can only raise the others' contributions, so only the least one is ever brought up to date.
        """
