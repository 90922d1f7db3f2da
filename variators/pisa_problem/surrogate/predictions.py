"""Predictions from a stored result. Only measured values are modelled, and the problem's formulas give the rest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit
from threadpoolctl import threadpool_limits

from pisa_problem.definition.violations import Violations
from pisa_problem.journal.evaluations import Evaluations
from pisa_protocol import InputError
from pisa_protocol.arrays import Flags, Floats
from pisa_protocol.components.objectives import Objective, kept_within_bounds, signs_of

from .features import Features, objection_to_a_model
from .regression.replicates import replicates_agree
from .regression.response_model import ResponseModel
from .regression.scales import LARGEST_VALUE, Warp, suits_log, typical_distance
from .regression.validation import LEVEL, ValidatedModel, local_weights
from .training_sample import TrainingSample, bounded

#: A response needs the values of this many designs. With fewer, none could be held out.
LEAST_DESIGNS = 5
#: Tuning takes some hundred factorisations. With more than `FEW_RESPONSES` responses, each is tuned on fewer rows.
MOST_TO_TUNE_ON, LEAST_TO_TUNE_ON, FEW_RESPONSES = 160, 60, 4
#: Tuning adapts a model to so few rows that they no longer test it. Up to this many, each fold is tuned on its own.
MOST_TO_TUNE_BY_FOLD = 100
#: This many Monte Carlo draws for each design give a formula's interval and the chance of being feasible.
DRAWS = 200
#: The draws follow Student's t distribution, since a model's errors have far heavier tails than a normal one.
DEGREES_OF_FREEDOM = 3
#: Designs are predicted in chunks that fit the processor's cache. Chunks of too few designs would cost more in calls.
VALUES_AT_A_TIME, LEAST_AT_A_TIME = 200_000, 64
LARGEST_LOGARITHM = math.log(LARGEST_VALUE)


class FittedColumn(NamedTuple):
    """The model of one measured column. It is fitted to `sign` times the value, or times the value's logarithm."""

    model: ValidatedModel
    sign: float
    #: Marks the rows of the sample that have this value.
    rows: Flags
    is_log: bool

    def as_measured(self, modelled: Floats) -> Floats:
        return np.exp(np.minimum(self.sign * modelled, LARGEST_LOGARITHM)) if self.is_log else self.sign * modelled

    def error(self, measured: Floats) -> float:
        """Return the mean error of the held-out predictions, on a scale on which no single value dominates."""
        middle = float(np.median(measured))
        scale = Warp(middle, typical_distance(measured, middle))
        if suits_log(measured):
            scale = Warp(0.0, float(measured.min()))
        return float(np.abs(scale(self.as_measured(self.model.held_out)) - scale(measured)).mean())


class Intervals(NamedTuple):
    """Predictions with their intervals. Each array is (n, columns), with NaN where nothing can be predicted."""

    values: Floats
    lows: Floats
    highs: Floats
    #: The chance of each design to succeed and to meet every constraint, as (n,).
    chances: Floats


class PredictionModel:
    def __init__(self, recorded: Evaluations, best: Floats, objectives: Sequence[Objective]) -> None:
        signs, self._objectives = signs_of(objectives), objectives
        self.space = bounded(recorded.space, recorded.designs)
        # A search has no use for a model of many objectives, but a prediction does.
        if objection := objection_to_a_model(self.space, objectives=1):
            raise InputError(f"there is no model, as {objection}")
        self.features, self.scoring = Features(self.space, recorded.designs), recorded.space.scoring
        self.signs, self._dim = self.scoring.signs(signs), len(signs)
        self._limits = Violations(self.space.header, self._dim)
        #: A measured column has a model here, or a value in `constants` if it never varied.
        self.fitted: dict[int, FittedColumn] = {}
        self.constants: dict[int, float] = {}
        with threadpool_limits(1), np.errstate(all="ignore"):
            self.sample = TrainingSample(recorded, best, self.features, signs)
            for column in self.scoring.columns.ravel().tolist():
                self._fit(column)
            if not self.fitted and not self.constants and self.scoring.measured:
                raise InputError(f"there is no model, as it needs the values of {LEAST_DESIGNS} designs; evaluate more")
            self._failures = self._model_of_failures()
        #: For each column, the (draws,) errors of the Monte Carlo draws, in half-widths of its interval.
        self._errors = self._joint_errors()

    def _fit(self, column: int) -> None:
        sample = self.sample
        rows = ~np.isnan(sample.minimised[:, column])
        values, groups = sample.minimised[rows, column], sample.groups[rows]
        if len(set(groups)) < LEAST_DESIGNS:
            return
        if values.min() == values.max():
            self.constants[column] = float(values[0] * self.signs[column])
            return
        is_noisy = (self.space.header.noisy or self.space.header.scatters) and not replicates_agree(values, groups)
        views = [view[rows] for view in sample.views]
        sign = float(self.signs[column])
        measured = sign * values

        def validated(*, is_log: bool = False, keeps_outliers: bool = False) -> FittedColumn:
            limit, own = self._limit_of(column), sign * np.log(measured) if is_log else values
            if is_log and limit is not None:
                limit = math.log(limit) if limit > 0 else None
            response = ResponseModel(self.features.count, self.features.labels, limit, is_noisy=is_noisy)
            response.keeps_outliers = keeps_outliers
            self._tune(response, views, own)
            return FittedColumn(ValidatedModel(response, views, own, sample.folds(rows)), sign, rows, is_log)

        alternatives = [validated()]
        if np.count_nonzero(alternatives[0].model.is_outlier) > 1:
            # The outliers may be random faults, or a pole of the function. A model can fit only the pole.
            alternatives.append(validated(keeps_outliers=True))
        if suits_log(measured):
            # A search needs only the best values finely, but a user may ask about any decade.
            alternatives.append(validated(is_log=True))
        self.fitted[column] = best = min(alternatives, key=lambda alternative: alternative.error(measured))
        if len(values) <= MOST_TO_TUNE_BY_FOLD:
            best.model.cross_validate(best.model.response.untuned)
        best.model.calibrate(sample.squares[np.ix_(rows, rows)], sample.is_near_front[rows], is_noisy=is_noisy)

    def _tune(self, response: ResponseModel, views: list[Floats], values: Floats) -> None:
        share = min(math.sqrt(FEW_RESPONSES / max(len(self.scoring.measured), 1)), 1)
        count = max(int(share * MOST_TO_TUNE_ON), LEAST_TO_TUNE_ON)
        response.fit([view[:count] for view in views], values[:count], tune=True)

    def _limit_of(self, column: int) -> float | None:
        """Return the column's limit if it is a constraint, since the model should be finest there."""
        if not self._dim <= column < len(self.space.header.responses):
            return None
        least, most = self._limits.least[column - self._dim], self._limits.most[column - self._dim]
        return float(most if np.isfinite(most) else least)

    def _model_of_failures(self) -> ResponseModel | None:
        if not self.sample.has_failed.any():
            return None
        # The outcome jumps from -1 for a success to 1 for a failure, which a model can only take for noise.
        outcomes = np.where(self.sample.has_failed, 1.0, -1.0)
        response = ResponseModel(self.features.count, self.features.labels, limit=0.0, is_noisy=True)
        self._tune(response, self.sample.views, outcomes)
        response.fit(self.sample.views, outcomes, tune=False)
        return response

    def _joint_errors(self) -> dict[int, Floats]:
        """Draw errors that correlate between columns as their residuals did, such as those of two load cases."""
        past = np.zeros((len(self.sample), len(self.fitted)))
        for place, (model, _, rows, _) in enumerate(self.fitted.values()):
            past[rows, place] = np.sign(model.residuals) * np.sqrt(model.sizes)  # so that no single one dominates
        rng = np.random.default_rng(0)
        mixed = rng.normal(size=(DRAWS, len(past))) @ past + 1e-9 * rng.normal(size=(DRAWS, len(self.fitted)))
        places = stdtrit(DEGREES_OF_FREEDOM, (np.arange(DRAWS) + 0.5) / DRAWS)
        places /= interval_of(places)[1]
        return dict(zip(self.fitted, places[mixed.argsort(axis=0).argsort(axis=0)].T, strict=True))

    def _blank(self, *shape: int) -> Floats:
        values = np.full((*shape, len(self.signs)), np.nan)
        values[..., list(self.constants)] = list(self.constants.values())
        return values

    def _within_bounds(self, values: Floats) -> Floats:
        return kept_within_bounds(values, self._objectives)

    def _scored(self, designs: Floats, values: Floats) -> Floats:
        return self._within_bounds(self.scoring.scored(designs, self._within_bounds(values)))

    def held_out(self) -> Floats:
        """Return each row of the sample as it is predicted without its fold, as (rows, columns)."""
        values = self._blank(len(self.sample))
        for column, fitted in self.fitted.items():
            values[fitted.rows, column] = fitted.as_measured(fitted.model.held_out)
        return self._scored(self.sample.draws.designs, values)

    def expected(self, designs: Floats) -> Floats:
        """Predict values without intervals, which is far quicker. None lies wildly beyond the measured values."""
        values, views = self._blank(len(designs)), self.features.views(designs)
        for column, fitted in self.fitted.items():
            values[:, column] = fitted.as_measured(fitted.model.expect(views))
        return self._scored(designs, values)

    def intervals(self, designs: Floats, *, with_chances: bool = True) -> Intervals:
        """Predict designs that the features can place. Their inactive variables must have their idle values."""
        step = max(VALUES_AT_A_TIME // (DRAWS * max(len(self.signs), self.space.width)), LEAST_AT_A_TIME)
        chunks = np.split(designs, range(step, len(designs), step))
        with threadpool_limits(1), np.errstate(all="ignore"):
            parts = [self._intervals(chunk, with_chances=with_chances) for chunk in chunks]
        intervals = Intervals(*map(np.concatenate, zip(*parts, strict=True)))
        needs_a_model = [bool(self.scoring.inputs[column]) for column in range(len(self.signs))]
        unknown = np.outer(self.sample.is_untried(designs).any(axis=1), needs_a_model)
        intervals.values[unknown] = intervals.lows[unknown] = intervals.highs[unknown] = np.nan
        intervals.chances[self.sample.is_untried(designs, with_failures=True).any(axis=1)] = np.nan
        return intervals

    def _intervals(self, designs: Floats, *, with_chances: bool) -> Intervals:
        views = self.features.views(designs)
        warped = self._warped_intervals(views)
        values, lows, highs = self._values_at(warped, dict.fromkeys(warped, np.array([0, -1, 1])), 3, len(designs))
        # The ends of a maximised column are swapped.
        lows, highs = self._within_bounds(np.sort([lows, highs], axis=0))
        values, chances = self._scored(designs, values), np.full(len(designs), np.nan)
        if with_chances or self.scoring.has_computed:
            draws, computed = self._values_at(warped, self._errors, DRAWS, len(designs)), self.scoring.is_computed
            flat = self._scored(np.tile(designs, (DRAWS, 1)), draws.reshape(-1, len(self.signs)))
            low, high = interval_of(flat.reshape(draws.shape)[..., computed])
            # The interval must hold the prediction. At its target, a distance is smaller than that of any draw.
            lows[:, computed] = np.minimum(low, values[:, computed])
            highs[:, computed] = np.maximum(high, values[:, computed])
            chances = self._chances(flat, views) if with_chances else chances
        return Intervals(values, lows, highs, chances)

    def _warped_intervals(self, views: list[Floats]) -> dict[int, tuple[Floats, Floats]]:
        """Return the medians and the half-widths of each column, on its warped scale."""
        squares = self.sample.squares_from(views)
        distinct = {fitted.rows.tobytes(): fitted.rows for fitted in self.fitted.values()}
        weights = {key: local_weights(squares[:, rows]) for key, rows in distinct.items()}
        return {column: own.model.predict(views, weights[own.rows.tobytes()]) for column, own in self.fitted.items()}

    def _values_at(self, warped: dict[int, tuple[Floats, Floats]], places: dict[int, Floats], *shape: int) -> Floats:
        """Return the measured values `places` half-widths from their medians. `shape` is (places, designs)."""
        values = self._blank(*shape)
        for column, fitted in self.fitted.items():
            means, widths = warped[column]
            values[..., column] = fitted.as_measured(fitted.model.unwarped(means + places[column][:, None] * widths))
        return values

    def _chances(self, draws: Floats, views: list[Floats]) -> Floats:
        constraints = range(self._dim, len(self.space.header.responses))
        known = {*self.fitted, *self.constants}
        if not all(self.scoring.inputs[column] <= known for column in constraints):
            return np.full(len(views[0]), np.nan)
        holds = (self._limits.excess(draws[:, constraints]) <= 0).all(axis=1)
        for column in range(self._dim):
            if self.scoring.inputs[column] <= known:
                holds &= ~np.isnan(draws[:, column])  # A formula that gives no number fails the evaluation.
        chances: Floats = holds.reshape(DRAWS, -1).mean(axis=0)
        if self._failures:
            means, deviations = self._failures.predict(views)
            chances *= ndtr((self._failures.warp(np.zeros(1)) - means) / np.hypot(deviations, self._failures.noise))
        return chances


def interval_of(draws: Floats) -> tuple[Floats, Floats]:
    """Return the central interval that holds `LEVEL` of the draws along the first axis. NaN is ignored."""
    ordered, counts = np.sort(draws, axis=0), np.asarray(np.count_nonzero(~np.isnan(draws), axis=0))
    outside = np.floor(counts * (1 - LEVEL) / 2 + 1e-9).astype(np.int64)
    low, high = (np.take_along_axis(ordered, place[None], axis=0)[0] for place in (outside, counts - 1 - outside))
    return low, high
