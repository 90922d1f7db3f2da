"""The surrogate model of the search: a Gaussian process for each objective and constraint, and one for failures."""

from typing import NamedTuple

import numpy as np

from pisa_problem.surrogate.regression.response_model import ResponseModel, State
from pisa_problem.surrogate.training import TrainingData
from pisa_protocol.arrays import Flags, Floats, Integers
from pisa_protocol.dominance import front_rows

from .feasibility import LimitModel
from .formulas import DRAW_Z_SCORES, DRAWS, AnyModel, Computed, Formulas, ModelQuery
from .subset import LEAST_VALUES, MOST_DESIGNS, Subset

#: A constraint's model costs as much time as an objective's. Any further, less often broken ones share one model.
MOST_CONSTRAINTS = 10
#: If formulas and cases use more measured values than this, the computed responses are modelled directly.
MOST_INPUTS = 30
#: Tuning costs some fifty fits, so the hyperparameters are tuned again only when the data have grown by this factor.
GROWTH_BETWEEN_TUNINGS = 1.25
#: With more than `WIDE` variables each design still changes the hyperparameters, so they are tuned more often.
WIDE, GROWTH_IF_WIDE = 30, 1.08
#: A model that starts with several times this many designs, as in each `pisa ask`, is first tuned on about this many.
WARM_UP_DESIGNS = 64
#: Limits that lie closer than this share of a constraint's range act as an equality, which chance would rarely meet.
NARROW = 0.02
#: An objective's model is judged by the values up to this quantile of the front, which leaves out its far end.
SHARE_THAT_MATTERS = 0.8
#: A failure gives less information than a broken limit does, so the search keeps farther from it.
FAILURE_WEIGHT = 2.0
_AT_MOST_ZERO = np.array([-np.inf, 0.0])


class Posterior(NamedTuple):
    #: The means and standard deviations are (n, objectives), each on its model's own scale.
    means: Floats
    deviations: Floats
    #: The log chance of each design to be feasible and not to fail, as (n,).
    log_chance: Floats
    #: Sorted z-scores, (n, computed objectives, draws). They give the shape of a distribution that is not normal.
    shapes: Floats

    def take(self, rows: Integers) -> "Posterior":
        return Posterior(*(part[rows] for part in self))

    def join(self, other: "Posterior") -> "Posterior":
        return Posterior(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class Surrogate:
    """`limits` is (constraints, 2). The objectives of the training data are minimised, and none beats its `bounds`."""

    def __init__(self, bounds: Floats, limits: Floats, formulas: Formulas, subset: Subset, *, is_noisy: bool) -> None:
        features, scoring, dim = formulas.features, formulas.scoring, len(bounds)
        self._declared_bounds = self._bounds = bounds
        is_computed = scoring.is_computed[: dim + len(limits)]
        inputs = set[int]().union(*(scoring.inputs[column] for column in np.flatnonzero(is_computed).tolist()))
        self.formulas, self.has_formulas = formulas, bool(is_computed.any()) and len(inputs) <= MOST_INPUTS

        def new_response(limit: float | None = None) -> ResponseModel:
            return ResponseModel(features.count, features.labels, limit, is_noisy=is_noisy)

        def new_model(column: int, limit: float | None = None) -> AnyModel:
            return Computed(column) if self.has_formulas and is_computed[column] else new_response(limit)

        self._dim, self._limits, self.features, self._subset = dim, limits, features, subset
        self.objectives = [new_model(column) for column in range(dim)]
        middles = [float(pair[np.isfinite(pair)].mean()) for pair in limits]
        self._constraints = [LimitModel(new_model(dim + k, middles[k]), pair) for k, pair in enumerate(limits)]
        #: The model of each column.
        self._models: dict[int, AnyModel] = {column: new_response() for column in inputs}
        self._models.update(enumerate([*self.objectives, *(constraint.response for constraint in self._constraints)]))
        self._other_constraints = LimitModel(new_response(0.0), _AT_MOST_ZERO)
        # The outcome jumps from -1 to 1. Without noise, a model would fit that by such short length scales that it
        # expects a success between two failures.
        self._failing = ResponseModel(features.count, features.labels, 0.0, is_noisy=True)
        self._failures = LimitModel(self._failing, _AT_MOST_ZERO, FAILURE_WEIGHT)
        #: The fitted models of the constraints. `limit_models` adds the model of failures, if needed.
        self.constraint_models: list[LimitModel] = []
        self.limit_models: list[LimitModel] = []
        self.narrow_bands: list[LimitModel] = []
        self.is_wide, self._tuned_at = features.variables > WIDE, 0

    def fit(self, data: TrainingData) -> Flags:
        """Fit all models, and return which rows are outliers in an objective. Each objective needs `LEAST_VALUES`."""
        growth = GROWTH_IF_WIDE if self.is_wide else GROWTH_BETWEEN_TUNINGS
        tune = data.size >= min(growth * self._tuned_at, self._tuned_at + MOST_DESIGNS)
        warms_up = not (self._tuned_at or self.is_wide)
        self._tuned_at = data.size if tune else self._tuned_at
        order = self._subset.most_informative_first(data)
        views = self.features.views(data.designs)
        outliers_of: dict[ResponseModel, Integers] = {}
        self.formulas.inputs = {}
        # A bound that a measurement has beaten is wrong, and would end all progress in its objective.
        is_beaten = (data.values[:, : self._dim] < self._declared_bounds).any(axis=0)
        self._bounds = np.where(is_beaten, -np.inf, self._declared_bounds)

        def fit_model(model: AnyModel, values: Floats, limits: Floats = _AT_MOST_ZERO) -> Integers:
            """Fit a model, once, to the rows that have its value. Return the rows of its outliers."""
            if isinstance(model, Computed):
                return fit_inputs(model, values, limits)
            if model not in outliers_of:
                rows = np.sort(order[~np.isnan(values[order])][:MOST_DESIGNS])
                if warms_up and (stride := len(rows) // WARM_UP_DESIGNS) > 1:
                    model.fit([view[rows[::stride]] for view in views], values[rows[::stride]], tune=True)
                outliers_of[model] = rows[model.fit([view[rows] for view in views], values[rows], tune=tune)]
            return outliers_of[model]

        def fit_inputs(model: Computed, values: Floats, limits: Floats) -> Integers:
            model.worst = values[np.nanargmax(np.maximum(limits[0] - values, values - limits[1]))]
            model.extent, outliers = (np.nanmax(values) - np.nanmin(values)) or 1.0, [order[:0]]
            for column, measured in self._inputs_of(model, data).items():
                if isinstance(response := self._models[column], ResponseModel):
                    outliers.append(fit_model(response, measured))
                    self.formulas.inputs[column] = response
            return np.unique(np.concatenate(outliers))

        is_outlier, is_too_bad = np.zeros((2, data.size), bool)
        extents = _extents(data.values[data.violations == 0, : self._dim])
        for response, extent in zip(self.objectives, extents, strict=True):
            response.extent = extent
        for response, values in zip(self.objectives, data.values.T, strict=False):
            rows = fit_model(response, values)
            is_outlier[rows] = True
            is_too_bad[rows] |= values[rows] > np.nanmedian(values)
        modelled = self._modelled_constraints(data.values[:, self._dim :][:, : len(self._limits)])
        for constraint, values in modelled:
            fit_model(constraint.response, values, constraint.limits)
        self.constraint_models = [constraint for constraint, _ in modelled]
        self.narrow_bands = [constraint for constraint, values in modelled if _is_narrow(constraint.limits, values)]
        self.limit_models = list(self.constraint_models)
        if (has_failed := data.has_failed | is_too_bad).any():
            rows = self._subset.failed_and_not(has_failed, order)
            self._failing.fit([view[rows] for view in views], 2.0 * has_failed[rows] - 1, tune=tune)
            self.limit_models.append(self._failures)
        return is_outlier

    def _inputs_of(self, model: Computed, data: TrainingData) -> dict[int, Floats]:
        """Return each input of a computed response that has enough values. What went into a penalty is left out."""
        is_useless = data.has_failed & np.isnan(data.values[:, : self._dim]).all(axis=1)
        values = np.where(is_useless[:, None], np.nan, data.values)
        columns = sorted(self.formulas.scoring.inputs[model.column])
        return {column: values[:, column] for column in columns if (~np.isnan(values[:, column])).sum() >= LEAST_VALUES}

    def state(self) -> State:
        """Return what a later `fit` to the same data needs in order to give the same models."""
        parts = [part.state() for part in self._parts_with_a_state()]
        return {"tuned_at": self._tuned_at, "parts": parts}

    def restore(self, state: State) -> None:
        self._tuned_at = state["tuned_at"]
        for part, own in zip(self._parts_with_a_state(), state["parts"], strict=True):
            part.restore(own)

    def _parts_with_a_state(self) -> list[ResponseModel | LimitModel]:
        models = [*self._models.values(), self._other_constraints.response, self._failing]
        return [*(model for model in models if isinstance(model, ResponseModel)), *self._constraints]

    def model_count(self) -> int:
        models = {*self.objectives, *(entry.response for entry in self.limit_models), *self.formulas.inputs.values()}
        return sum(isinstance(model, ResponseModel) for model in models)

    def observe(self, proposed: TrainingData) -> None:
        """Record the residuals of the constraints of the model's own designs, before it is fitted to them."""
        query = ModelQuery(self.formulas, proposed.designs)
        for constraint, values in zip(self._constraints, proposed.values.T[self._dim :], strict=False):
            if constraint in self.constraint_models:
                constraint.observe(query, values)

    def _modelled_constraints(self, values: Floats) -> list[tuple[LimitModel, Floats]]:
        """Return the models of the constraints with the values to fit them to, the most often broken ones first.

        A constraint that has always held with one and the same value says nothing about where it might not.
        """
        excess = np.maximum(self._limits[:, 0] - values, values - self._limits[:, 1])
        breaches, highest = (excess > 0).sum(axis=0), np.fmax.reduce(excess, axis=0)
        extents = highest - np.fmin.reduce(excess, axis=0)
        is_modelled = ((~np.isnan(values)).sum(axis=0) >= LEAST_VALUES) & ((breaches > 0) | (extents > 0))
        indices = np.lexsort((-highest / extents, -breaches))
        indices = indices[is_modelled[indices]]
        modelled = [(self._constraints[index], values[:, index]) for index in indices[:MOST_CONSTRAINTS]]
        if len(others := indices[MOST_CONSTRAINTS:]):
            sizes = np.abs(excess[:, others])
            scaled = excess[:, others] / np.nanmedian(np.where(sizes > 0, sizes, np.nan), axis=0)
            modelled.append((self._other_constraints, np.fmax.reduce(scaled, axis=1)))
        return modelled

    def posterior(self, designs: Floats, limits: list[LimitModel] | None = None) -> Posterior:
        """Return the posterior of the objectives, with the chance of meeting `limits`, or by default all limits."""
        query = ModelQuery(self.formulas, designs)
        means, deviations = np.array([query.of(model) for model in self.objectives]).transpose(1, 2, 0)
        log_chances = [entry.log_chance(query) for entry in (self.limit_models if limits is None else limits)]
        computed = [model for model in self.objectives if isinstance(model, Computed)]
        shapes = np.empty((len(designs), len(computed), DRAWS))
        for place, model in enumerate(computed):
            shapes[:, place] = (query.draws(model) - means[:, [model.column]]) / deviations[:, [model.column]]
        return Posterior(means, deviations, sum(log_chances, np.zeros(len(designs))), shapes)

    def noise(self, posterior: Posterior) -> Floats:
        """Return the noise of one measurement, (n, objectives). A computed objective's deviation stands in for it."""
        is_computed = [isinstance(model, Computed) for model in self.objectives]
        return np.where(is_computed, posterior.deviations, [model.noise for model in self.objectives])

    def distances_from_bands(self, designs: Floats) -> Floats:
        """Return how far each constraint with a narrow band is expected to lie from its middle, as (n, bands)."""
        query = ModelQuery(self.formulas, designs)
        return np.column_stack([query.expected(band.response) - band.limits.mean() for band in self.narrow_bands])

    def band_slopes(self, designs: Floats) -> Floats:
        """Return the gradients of `distances_from_bands` by the shares, as (n, bands, movable)."""
        query, slopes = ModelQuery(self.formulas, designs), []
        view_slopes = self.features.view_slopes(self.features.shares(designs))
        for model in (band.response for band in self.narrow_bands):
            means, by_share = query.confidence_bound(model, np.zeros(len(designs)), view_slopes)
            slopes.append(by_share * model.warp.undo_slope(means)[:, None])
        return np.stack(slopes, axis=1)

    def values(self, posterior: Posterior, z_scores: Floats) -> Floats:
        """Return the objectives at `z_scores`, (samples, objectives), of the posterior, as (samples, n, objectives)."""
        shifts = np.repeat(z_scores[:, None, :], len(posterior.means), axis=1)
        computed = [model.column for model in self.objectives if isinstance(model, Computed)]
        for place, column in enumerate(computed):
            weights = np.array([np.interp(z_scores[:, column], DRAW_Z_SCORES, own) for own in np.eye(DRAWS)])
            shifts[..., column] = (posterior.shapes[:, place] @ weights).T
        warped = posterior.means + shifts * posterior.deviations
        values = np.stack([model.unwarped(warped[..., k]) for k, model in enumerate(self.objectives)], axis=-1)
        return np.maximum(values, self._bounds)

    def expected(self, posterior: Posterior) -> Floats:
        expected: Floats = self.values(posterior, np.zeros((1, self._dim)))[0]
        return expected


def _extents(points: Floats) -> Floats:
    if not len(points):
        return np.zeros(points.shape[1])
    upper = np.quantile(points[front_rows(points)], SHARE_THAT_MATTERS, axis=0, method="lower")
    return np.asarray(upper - points.min(axis=0))


def _is_narrow(limits: Floats, values: Floats) -> bool:
    return bool(np.ptp(limits) < NARROW * (np.nanmax(values) - np.nanmin(values)))
