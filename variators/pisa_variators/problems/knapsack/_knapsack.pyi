from pisa_protocol.arrays import Designs, Floats, Integers

def repair_by_ratio(
    designs: Designs, weights: Floats, profits: Floats, capacities: Floats, best_first: Integers
) -> Floats:
    """Drop the items of the lowest best profit per weight until the rest fits (Zitzler and Thiele 1999)."""

def repair_greedily(
    designs: Designs,
    weights: Floats,
    profits: Floats,
    capacities: Floats,
    scalarizing: str,
    aims: Floats,
    reference: Floats,
) -> Floats:
    """Drop the item that costs its subproblem least per excess weight, until the rest fits (Jaszkiewicz 2002)."""
