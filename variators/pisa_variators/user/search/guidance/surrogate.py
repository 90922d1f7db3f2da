"""A model of a whole problem: its objectives, its constraints, and where it fails."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Flags, Floats, Integers
from pisa_protocol.components.objectives import signs_of
from pisa_variators.user.definition.problem import Problem
from pisa_variators.user.record.ranks import ranks_of
from pisa_variators.user.record.suspicions import find_penalty

from .features import Features
from .response import Response

MOST_DESIGNS, RECENT_DESIGNS, RANDOM_DESIGNS = 170, 50, 20
MOST_CONSTRAINTS = 10
GROWTH_BETWEEN_TUNINGS = 1.25
LARGEST_VALUE = 1e100
NARROW = 0.02  # of a constraint's range; chance would rarely hit a band like that


class Prediction(NamedTuple):
    #: (n, objectives), each on its model's own scale.
    means: Floats
    deviations: Floats
    #: (n,): of being feasible and not failing.
    log_chance: Floats

    def take(self, rows: Integers) -> "Prediction":
        return Prediction(self.means[rows], self.deviations[rows], self.log_chance[rows])

    def join(self, other: "Prediction") -> "Prediction":
        return Prediction(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class Surrogate:
    def __init__(self, problem: Problem, features: Features, rng: np.random.Generator) -> None:
        self._features, self._rng = features, rng
        self._signs = signs_of(problem.goals())
        self._limits = np.array([constraint.limits() for constraint in problem.conditions()]).reshape(-1, 2)
        self._objectives = [Response(features.count) for _ in self._signs]
        anchors = [np.mean([limit for limit in limits if np.isfinite(limit)]) for limits in self._limits]
        self._constraints = [Response(features.count, float(anchor)) for anchor in anchors]
        self._failures = Response(features.count, 0.0)
        self._active: list[int] = []
        self._narrow_bands: list[int] = []
        self._has_failures = False
        self._tuned_at = 0

    def minimised(self, members: Evaluated) -> Floats:
        return (members.values * self._signs).clip(-LARGEST_VALUE, LARGEST_VALUE)

    def without_penalties(self, members: Evaluated) -> Evaluated:
        """A penalty says no more than that the design failed."""
        violations, minimised = members.violations.copy(), members.values * self._signs
        for column in minimised.T:
            penalty = find_penalty(column[np.isfinite(members.violations)])
            if penalty is not None:
                violations[column == penalty] = np.inf
        return Evaluated(members.designs, members.values, violations, members.details)

    def learn(self, members: Evaluated) -> None:
        """`members` come in the order of their evaluation, and at least two of them did not fail."""
        tune = len(members) >= min(GROWTH_BETWEEN_TUNINGS * self._tuned_at, self._tuned_at + MOST_DESIGNS)
        self._tuned_at = len(members) if tune else self._tuned_at
        has_failed = np.isinf(members.violations)
        valid = members.take(self._most_telling(members, ~has_failed))
        views = self._features.views(valid.designs)
        for response, values in zip(self._objectives, self.minimised(valid).T, strict=True):
            response.learn(views, values, tune=tune)
        constraints = valid.details[:, : len(self._limits)].clip(-LARGEST_VALUE, LARGEST_VALUE)
        breaches = ((constraints < self._limits[:, 0]) | (constraints > self._limits[:, 1])).sum(axis=0)
        self._active = [index for index in np.argsort(-breaches, kind="stable")[:MOST_CONSTRAINTS] if breaches[index]]
        for index in self._active:
            self._constraints[index].learn(views, constraints[:, index], tune=tune)
        is_narrow = np.ptp(self._limits, axis=1) < NARROW * np.ptp(constraints, axis=0)
        self._narrow_bands = [index for index in self._active if is_narrow[index]]
        self._has_failures = bool(has_failed.any())
        if self._has_failures:
            rows = np.arange(len(members))
            rows = np.concatenate((rows[has_failed][-MOST_DESIGNS // 2 :], rows[~has_failed][-MOST_DESIGNS // 2 :]))
            self._failures.learn(self._features.views(members.designs[rows]), 2.0 * has_failed[rows] - 1, tune=tune)

    def _most_telling(self, members: Evaluated, is_valid: Flags) -> Integers:
        """The latest, so that no mistake is made twice; a few from anywhere; and the best."""
        rows = np.flatnonzero(is_valid)
        if len(rows) <= MOST_DESIGNS:
            return rows
        valid = members.take(rows)
        # The least violating stand beside the front, since they mark its edge.
        ranks = ranks_of(valid, self._signs)
        infeasible = np.flatnonzero(valid.violations)
        ranks[infeasible[np.argsort(valid.violations[infeasible], kind="stable")]] = np.arange(len(infeasible)) // 30
        priority = ranks + self._rng.random(len(rows))
        priority[self._rng.integers(len(rows), size=RANDOM_DESIGNS)] = -1
        priority[-RECENT_DESIGNS:] = -1
        return rows[np.sort(np.argsort(priority, kind="stable")[:MOST_DESIGNS])]

    def predict(self, designs: Floats) -> Prediction:
        views = self._features.views(designs)
        means, deviations = np.array([response.predict(views) for response in self._objectives]).transpose(1, 2, 0)
        log_chance = np.zeros(len(designs))
        for index in self._active:
            log_chance += _log_chance_within(self._constraints[index], views, self._limits[index])
        if self._has_failures:
            log_chance += 2 * _log_chance_within(self._failures, views, np.array([-np.inf, 0.0]))
        return Prediction(means, deviations, log_chance)

    def distances_from_bands(self, designs: Floats) -> Floats:
        """(n, bands): how far each constraint with a narrow band is expected to lie from the middle of it."""
        views = self._features.views(designs)
        return np.column_stack(
            [self._constraints[index].expect(views) - self._limits[index].mean() for index in self._narrow_bands]
        )

    def has_narrow_bands(self) -> bool:
        return bool(self._narrow_bands)

    def objectives(self, prediction: Prediction, surprises: Floats) -> Floats:
        """(samples, n, objectives), minimised: the means plus `surprises`, (samples, objectives), deviations."""
        warped = prediction.means + surprises[:, None, :] * prediction.deviations
        return np.stack([response.unwarped(warped[..., k]) for k, response in enumerate(self._objectives)], axis=-1)


def _log_chance_within(response: Response, views: list[Floats], limits: Floats) -> Floats:
    mean, deviation = response.predict(views)
    least, most = (response.warp(limits)[:, None] - mean) / deviation
    if limits[0] <= response.floor:
        least[:] = -np.inf
    # From the nearer tail, where the chance keeps its digits.
    near, far = np.where(least > -most, (-least, -most), (most, least))
    inside, beyond = log_ndtr(near), log_ndtr(far)
    chance: Floats = inside + np.log(np.maximum(-np.expm1(beyond - inside), 1e-12))
    return chance
