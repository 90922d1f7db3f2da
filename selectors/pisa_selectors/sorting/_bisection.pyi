from pisa_protocol.arrays import Floats, Integers

from ._levels import Places

def bisect_staircases(objectives: Floats) -> Integers:
    """For one or two objectives, where a front's lowest point answers for all of it."""

def bisect_fronts(places: Places) -> Integers:
    """For distinct points with more: ENS-BS (Zhang, Tian, Cheng and Jin 2015), a block of a front at a time."""
