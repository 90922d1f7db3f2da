"""The nondominated ranks of evaluated members."""

import numpy as np

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats


def ranks_of(members: Evaluated, signs: Floats) -> Floats:
    """From 0 among the feasible ones, and infinity for the others."""
    import moocore

    feasible, ranks = members.violations == 0, np.full(len(members), np.inf)
    minimised = members.values[feasible] * signs
    if len(signs) == 1:
        ranks[feasible] = np.unique(minimised[:, 0], return_inverse=True)[1]
    elif feasible.any():
        ranks[feasible] = moocore.pareto_rank(minimised)
    return ranks
