"""A small problem whose front is known."""

import moocore
import numpy as np


def bowls(x):
    """(..., 2), for (..., 4) in the unit cube. The front is the diagonal from 0.3 to 0.7."""
    return np.stack([((np.asarray(x) - centre) ** 2).sum(axis=-1) for centre in (0.3, 0.7)], axis=-1)


def share_of_bowls(designs):
    """Their hypervolume, as a share of the true front's."""
    front = bowls(np.linspace(0.3, 0.7, 2000)[:, None] * np.ones(4))
    volume = moocore.Hypervolume(ref=1.1 * front.max(axis=0))
    return volume(bowls(designs)) / volume(front)
