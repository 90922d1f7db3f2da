"""A preference for IBEA. Run it with: pisa run ibea zdt1 -s indicator=examples/indicator.py:favour_first"""

import numpy as np


def favour_first(a, b):
    """I(a, b) for `a` of the shape (n, 1, objectives) and `b` of (1, k, objectives); returns (n, k).

    The additive epsilon indicator, with the first objective counted four times.
    """
    weights = np.ones(a.shape[-1])
    weights[0] = 4
    return (weights * (a - b)).max(axis=-1)
