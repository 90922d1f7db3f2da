from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pisa_protocol.arrays import Floats, Integers

#: (dim, n): the place of each member in each objective, from 0. Equal values share one.
Places: TypeAlias = NDArray[np.intc]

def places_of(array: Floats) -> Places: ...
def distinct(places: Places) -> tuple[Places, Integers]:
    """The distinct points in lexicographic order, so that one can dominate only later ones; and each member's point."""

def by_rank(ranks: Integers) -> Integers:
    """A stable argsort in linear time."""
