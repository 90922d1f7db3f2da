"""How much of the budget the model deserves, going by what its designs and the plain offspring have gained."""

import numpy as np

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_protocol.dominance import front_rows
from pisa_variators.user.record.memory import as_bytes

from .gain import Rays, random_directions

LEAST_SHARE, MOST_SHARE = 0.15, 0.9
#: In evaluations: where the model begins to fade whatever it gains, and where it is gone.
FADE_BEGINS, FADE_ENDS = 1500, 2500
MEMORY = 60  # evaluations, after which a gain counts a third
RAYS = 256


def fading(evaluations: int) -> float:
    return min(max((FADE_ENDS - evaluations) / (FADE_ENDS - FADE_BEGINS), 0.0), 1.0)


class Trust:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._from_model: set[bytes] = set()
        self._seen = 0
        # For plain offspring and for the model: successes and trials, which begin with a presumption for the model.
        self._successes, self._trials = np.array([0.2, 3.0]), np.array([3.0, 3.0])

    def share(self, evaluations: int) -> float:
        plain, model = (self._successes + 0.01) / (self._trials + 1)
        return float(np.clip(model**2 / (model**2 + plain**2), LEAST_SHARE, MOST_SHARE)) * fading(evaluations)

    def expect(self, designs: Floats) -> None:
        self._from_model.update(as_bytes(designs))

    def observe(self, members: Evaluated, minimised: Floats) -> None:
        """Credit each member that is new since the last call with what it added to the front of those before."""
        old, self._seen = self._seen, len(members)
        is_feasible = members.violations == 0
        if not self._from_model or old == len(members) or not is_feasible[:old].any():
            return
        earlier, everything = minimised[:old][is_feasible[:old]], minimised[is_feasible]
        front = everything[front_rows(everything)]
        nadir, extent = front.max(axis=0), np.ptp(front, axis=0)
        directions = random_directions(RAYS, front.shape[1], self._rng)
        rays = Rays(earlier[front_rows(earlier)], nadir, np.where(extent > 0, extent, 1.0), 0.1, directions)
        gains = np.maximum(rays.reach(minimised[old:]) - rays.levels, 0).mean(axis=1) * is_feasible[old:]
        # Relative to the round's best, since early gains are far larger than late ones.
        credit = np.sqrt(gains / gains.max()) if gains.any() else gains
        sources = np.array([design in self._from_model for design in as_bytes(members.designs[old:])], np.int64)
        kept = np.exp(-len(sources) / MEMORY)
        self._successes = kept * self._successes + np.bincount(sources, credit, 2)
        self._trials = kept * self._trials + np.bincount(sources, minlength=2)
