"""The user's own designs in the initial population."""

import numpy as np

from pisa_protocol.arrays import Floats


def place_designs(starts: Floats, population: Floats) -> list[str]:
    """Put `starts`, or an evenly spaced part of them, at the head of `population`. Returns notes for the user."""
    used = min(len(population), len(starts))
    population[:used] = starts[np.linspace(0, len(starts) - 1, used).round().astype(int)] + 0.0
    return [f"the population holds {used} of the {len(starts)} starting designs"] if used < len(starts) else []
