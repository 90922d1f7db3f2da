from pisa_protocol.arrays import Floats, Integers

from ._indicators import Indicator

def remove_worst(indicator: Indicator, count: int, scale: float, largest: float) -> tuple[Integers, Floats]:
    """The rows of `count` survivors, and values in the order of their losses."""
