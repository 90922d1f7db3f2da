"""Which designs the model proposes, and how many, as against plain offspring."""

from collections.abc import Callable

import numpy as np
from threadpoolctl import ThreadpoolController

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_protocol.dominance import front_rows
from pisa_variators.user.definition.problem import Problem
from pisa_variators.user.record.memory import Knowledge, as_bytes
from pisa_variators.user.search.mixed import MixedOperators

from .features import Features
from .gain import Rays, random_directions
from .search import ModelSearch
from .surrogate import Surrogate
from .trust import Trust

LEAST_VALID = 4
RAYS = 256
MOST_AT_A_TIME = 32
MOST_FRONT_PARENTS = 60
TOLERATED_ERROR = 0.25  # of the front's interquartile range
#: The shares of the rounds whose reference point lies far beyond the front, and within it.
FAR, NEAR = 0.3, 0.2


class Guide:
    def __init__(
        self,
        problem: Problem,
        features: Features,
        operators: MixedOperators,
        as_written: Callable[[Floats], Floats],
        rng: np.random.Generator,
        *,
        is_cautious: bool,
    ) -> None:
        """If `is_cautious`, it proposes nothing unless it has foreseen the latest evaluations."""
        self._is_cautious, self._learnt_count, self._was_right = is_cautious, 0, False
        self._as_written, self._rng, self._is_noisy = as_written, rng, problem.noisy
        self._surrogate = Surrogate(problem, features, rng)
        self._search = ModelSearch(self._surrogate, features, operators, rng)
        self._trust = Trust(rng)
        self._libraries = ThreadpoolController()

    def share(self, knowledge: Knowledge) -> float:
        """Of the next designs, how many should be the model's."""
        return self._trust.share(knowledge.member_count)

    def propose(self, count: int, parents: Floats, knowledge: Knowledge) -> Floats:
        """At most `count` new designs; fewer where the model expects nothing of any."""
        # The matrices are small, and the cores are the workers'. One thread also keeps the last digits the same.
        with self._libraries.limit(limits=1), np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            members = self._surrogate.without_penalties(knowledge.members())
            if np.count_nonzero(np.isfinite(members.violations)) < LEAST_VALID:
                return parents[:0]
            self._trust.observe(members, self._surrogate.minimised(members))
            may_propose = not self._is_cautious or self._has_foreseen(members)
            self._surrogate.learn(members)
            self._learnt_count, designs = len(members), parents[:0]
            if not may_propose:
                return designs
            for start in range(0, count, MOST_AT_A_TIME):
                more = self._round(min(count - start, MOST_AT_A_TIME), parents, members, knowledge, designs)
                designs = np.concatenate((designs, more))
        self._trust.expect(designs)
        return designs

    def _has_foreseen(self, members: Evaluated) -> bool:
        """Whether most of the newest members lie near what the model, which has not seen them yet, predicts."""
        feasible = np.flatnonzero(members.violations == 0)
        if not self._learnt_count or not len(feasible):
            return bool(self._learnt_count)  # a first feasible design is worth any diversity
        newest = members.take(feasible[feasible >= self._learnt_count])
        if len(newest):
            points = self._surrogate.minimised(members.take(feasible))
            front = points[front_rows(points)]
            spread = np.subtract(*np.quantile(front, [0.75, 0.25], axis=0))
            spread = np.where(spread > 0, spread, np.ptp(points[-len(newest) :], axis=0))
            errors = np.abs(self._predicted_values(newest) - self._surrogate.minimised(newest))
            self._was_right = bool(np.mean((errors <= TOLERATED_ERROR * spread).all(axis=1)) >= 0.5)
        return self._was_right

    def _round(self, count: int, parents: Floats, members: Evaluated, knowledge: Knowledge, chosen: Floats) -> Floats:
        feasible = members.take(np.flatnonzero(members.violations == 0))
        rays, best = None, members.designs[np.argsort(members.violations, kind="stable")[:LEAST_VALID]]
        if len(feasible):
            points = self._believed_values(feasible)
            front = front_rows(points)
            rays = self._rays(points[front], points)
            best = feasible.designs[self._rng.permutation(front)[:MOST_FRONT_PARENTS]]
        found = self._as_written(self._search.candidates(np.concatenate((parents, best)), rays, count))
        taken = set(as_bytes(chosen))
        rows = {design: row for row, design in enumerate(as_bytes(found)) if design not in taken}
        candidates = found[[row for design, row in rows.items() if not knowledge.is_known(design)]]
        if not len(candidates):
            return candidates
        return candidates[self._search.choose(candidates, np.concatenate((knowledge.pending, chosen)), rays, count)]

    def _believed_values(self, members: Evaluated) -> Floats:
        """With noise, the model's view of a design is nearer the truth than one lucky draw."""
        return self._predicted_values(members) if self._is_noisy else self._surrogate.minimised(members)

    def _predicted_values(self, members: Evaluated) -> Floats:
        prediction = self._surrogate.predict(members.designs)
        means: Floats = self._surrogate.objectives(prediction, np.zeros((1, members.values.shape[1])))[0]
        return means

    def _rays(self, front: Floats, points: Floats) -> Rays:
        """A new reference point each time: a far one widens the front, and a near one attends to its middle."""
        rng = self._rng
        ideal, nadir = front.min(axis=0), front.max(axis=0)
        margin = 0.1
        draw = rng.random()
        if draw < FAR:
            margin = 10 ** rng.uniform(-0.5, 0.5)
        elif draw < FAR + NEAR and len(front) > 4:
            nadir = np.quantile(front, rng.uniform(0.6, 0.95), axis=0)
        typical = np.median(points, axis=0) - ideal
        extent = np.where(nadir > ideal, nadir - ideal, np.where(typical > 0, typical, 1.0))
        return Rays(front, nadir, extent, margin, random_directions(RAYS, front.shape[1], rng))
