"""A short evolution on the model's predictions, and the choice of a few of its candidates."""

import numpy as np
from scipy.special import ndtri

from pisa_protocol.arrays import Floats, Integers
from pisa_variators.user.search.mixed import MixedOperators

from .features import Features
from .gain import Rays
from .surrogate import Prediction, Surrogate

GENERATIONS, CANDIDATES = 7, 128
SEARCH_RAYS = 48
OPTIMISM = 0.5  # in standard deviations
SAMPLES = 8
NUDGE, NEWTON_STEPS = 1e-4, 4


class ModelSearch:
    def __init__(
        self, surrogate: Surrogate, features: Features, operators: MixedOperators, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._features, self._operators, self._rng = surrogate, features, operators, rng

    def candidates(self, parents: Floats, rays: Rays | None, count: int) -> Floats:
        """Promising descendants of `parents`. Without `rays` nothing feasible is known, and that is their aim."""
        size = max(CANDIDATES, 2 * count)
        designs = np.concatenate((self._offspring(parents, size), self._operators.create(size // 4)))
        prediction = self._surrogate.predict(designs)
        found = []
        for _ in range(GENERATIONS):
            best = self._best(prediction, rays)
            designs, prediction = designs[best], prediction.take(best)
            found.append(designs)
            offspring = self._offspring(designs, size)
            designs = np.concatenate((designs, offspring))
            prediction = prediction.join(self._surrogate.predict(offspring))
        return np.concatenate((designs, *found[::2]))

    def _offspring(self, parents: Floats, count: int) -> Floats:
        """By the usual operators, by steps along the difference of two parents, and by steps of any size."""
        rng, features, third = self._rng, self._features, count // 6 * 2
        crossed = self._operators.vary(parents[rng.integers(len(parents), size=third)])
        starts = parents[rng.integers(len(parents), size=count - third)]
        shares, others = features.shares(starts), features.shares(parents)
        steps = rng.standard_normal(shares.shape) * 10 ** rng.uniform(-3, -0.3, (len(shares), 1))
        steps *= rng.random(shares.shape) < rng.uniform(0.2, 1.2, (len(shares), 1))
        differences = others[rng.integers(len(parents), size=third)] - shares[:third]
        steps[:third] = differences * rng.uniform(-0.7, 0.7, (third, 1))
        offspring = np.concatenate((crossed, features.with_shares(starts, shares + steps)))
        return self._onto_bands(offspring) if self._surrogate.has_narrow_bands() and shares.size else offspring

    def _onto_bands(self, designs: Floats) -> Floats:
        """Newton's steps on the model towards each equality, which variation alone would hardly ever meet."""
        features, distances_of = self._features, self._surrogate.distances_from_bands
        shares, distances = features.shares(designs), distances_of(designs)
        slopes = np.empty((*distances.shape, shares.shape[1]))
        for column in range(shares.shape[1]):
            nudged = shares.copy()
            nudged[:, column] += NUDGE
            slopes[..., column] = (distances_of(features.with_shares(designs, nudged)) - distances) / NUDGE
        # A variable on a bound stays there.
        slopes *= ((shares > 0) & (shares < 1 - NUDGE))[:, None, :]
        inverses = np.linalg.pinv(np.nan_to_num(slopes))
        for _ in range(NEWTON_STEPS):
            steps = np.nan_to_num(np.einsum("nij,nj->ni", inverses, distances)).clip(-0.5, 0.5)
            designs = features.with_shares(designs, features.shares(designs) - steps)
            distances = distances_of(designs)
        return designs

    def _best(self, prediction: Prediction, rays: Rays | None) -> Integers:
        """The best along each of some rays."""
        if rays is None:
            return np.argsort(-prediction.log_chance, kind="stable")[:SEARCH_RAYS]
        hopes = self._surrogate.objectives(prediction, np.full((1, prediction.means.shape[1]), -OPTIMISM))[0]
        advance = rays.reach(hopes, SEARCH_RAYS) - rays.levels[:SEARCH_RAYS]
        log_chance = prediction.log_chance[:, None]
        merit = np.where(advance > 0, advance * np.exp(log_chance), advance) + 0.01 * np.minimum(log_chance + 2, 0)
        return np.unique(merit.argmax(axis=0))

    def choose(self, candidates: Floats, pending: Floats, rays: Rays | None, count: int) -> Integers:
        """Rows of `candidates`, each with the largest expected gain given the pending designs and those before it."""
        prediction = self._surrogate.predict(np.concatenate((pending, candidates)))
        if rays is None:
            return self._likely_and_apart(candidates, prediction.log_chance[len(pending) :], count)
        # All designs share each sample's surprises, so that two alike ones cannot both promise the same gain.
        surprises = _balanced_normals(SAMPLES, prediction.means.shape[1], self._rng)
        volumes = rays.volumes(rays.reach(self._surrogate.objectives(prediction, surprises)))
        chances = np.exp(prediction.log_chance).astype(np.float32)
        gains = np.maximum(volumes - rays.volumes(rays.levels), 0)
        chosen: list[int] = []
        is_open = np.arange(len(chances)) >= len(pending)
        for turn in range(len(pending) + count):
            row = turn
            if turn >= len(pending):
                expected = gains.sum(axis=(0, 2)) * chances * is_open
                row = int(expected.argmax())
                if expected[row] <= 0:
                    break
                chosen.append(row - len(pending))
                is_open[row] = False
            gains -= gains[:, row : row + 1] * np.float32(min(2 * chances[row], 1))
            np.maximum(gains, 0, out=gains)
        return np.array(chosen, np.int64)

    def _likely_and_apart(self, candidates: Floats, log_chance: Floats, count: int) -> Integers:
        points, merit, chosen = self._features.views(candidates)[0], log_chance.copy(), []
        for _ in range(min(count, len(candidates))):
            chosen.append(int(merit.argmax()))
            merit += np.log(np.minimum(np.linalg.norm(points - points[chosen[-1]], axis=1) / 0.1, 1) + 1e-300)
            merit[chosen[-1]] = -np.inf
        return np.array(chosen, np.int64)


def _balanced_normals(count: int, dim: int, rng: np.random.Generator) -> Floats:
    """Each column has one draw from each of `count` equally likely slices."""
    slices = rng.random((count, dim)).argsort(axis=0)
    normals: Floats = ndtri((slices + rng.uniform(0.1, 0.9, (count, dim))) / count)
    return normals
