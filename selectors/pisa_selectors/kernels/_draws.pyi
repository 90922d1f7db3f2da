from pisa_protocol.arrays import Floats, Integers

def tournament_winners(fitness: Floats, chances: Floats) -> Integers:
    """`chances` is (tournaments, members of each)."""

def distinct_below(bounds: Integers, chances: Floats) -> Integers:
    """`chances` is (bounds, numbers for each)."""
