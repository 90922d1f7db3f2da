from pisa_protocol.arrays import Flags, Floats, Integers

def rescale(points: Floats, origin: Floats, extents: Floats) -> Floats:
    """(points - origin) / extents, cut off where squares would overflow."""

def extreme_rows(points: Floats) -> Integers:
    """For each axis, the row that is best under the achievement function along it."""

def associate(points: Floats, lines: Floats) -> tuple[Integers, Floats]:
    """Each point's nearest among the unit columns of `lines`, and its squared distance from that."""

def niche_turns(niches: Integers, distances: Floats, in_last_front: Flags, niche_count: int) -> Integers:
    """How many members a row's niche holds when it takes that row; -1 for those of earlier fronts.

    An empty niche takes its nearest first. All others are taken in the order of the rows, which has to be random.
    """
