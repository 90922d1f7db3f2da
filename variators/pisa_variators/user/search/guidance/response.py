"""A model of one objective or constraint, on the scale on which it is smoothest."""

from typing import NamedTuple

import numpy as np

from pisa_protocol.arrays import Flags, Floats

from .gaussian_process import Correlations, GaussianProcess, initial_settings, tuned_settings

FIRST_STEPS, LATER_STEPS = 15, 6
LEAST_ON_A_FLOOR, LEAST_ABOVE_A_FLOOR = 3, 8


class Warp(NamedTuple):
    """Linear within `width` of `centre`, and logarithmic beyond."""

    centre: float
    width: float

    def __call__(self, values: Floats) -> Floats:
        return np.arcsinh((values - self.centre) / self.width)

    def undo(self, warped: Floats) -> Floats:
        values: Floats = self.centre + self.width * np.sinh(warped.clip(-50, 50))
        return values

    def log_slopes(self, values: Floats) -> float:
        return -float(np.log(np.hypot(values - self.centre, self.width)).sum())


def _warps(values: Floats, anchor: float) -> list[Warp]:
    """From nearly linear to a logarithm of the distance to `anchor`, and the plain logarithm."""
    distances = np.abs(values - anchor)
    typical = float(np.median(distances[distances > 0])) if distances.any() else 1.0
    widths = [10 * max(float(distances.max()), typical), typical, typical / 10, typical / 100]
    sizes = np.abs(values[values != 0])
    plain = [Warp(0.0, float(sizes.min()))] if len(sizes) and (values.min() >= 0 or values.max() <= 0) else []
    return [Warp(anchor, width) for width in widths] + plain


class Response:
    """`limit` is a constraint's. Call `learn` before `predict`."""

    def __init__(self, features: int, limit: float | None = None) -> None:
        self._limit = limit
        self._settings = [initial_settings(features), initial_settings(features)]
        self._view = self._tunings = 0
        self.warp = Warp(0.0, 1.0)
        self.floor = -np.inf

    def learn(self, views: list[Floats], values: Floats, *, tune: bool) -> None:
        """`views` holds the designs' features in each of their forms."""
        is_above = self._find_floor(values)
        above, values_above = [view[is_above] for view in views], values[is_above]
        warps = _warps(values_above, float(values.min()) if self._limit is None else self._limit)
        if tune or not self._tunings:
            self._tune(above, values_above, warps)
        correlations = Correlations(above[self._view], self._settings[self._view])
        self.warp = _likeliest(warps, correlations, values_above)
        self._process = GaussianProcess(correlations, self.warp(values_above))
        if not is_above.all():
            # Below the floor the model goes on as it would have, and so need not bend where the values do.
            points, warped = views[self._view], self.warp(values)
            warped[~is_above] = np.minimum(self._process.predict(points[~is_above])[0], warped[~is_above])
            self._process = GaussianProcess(Correlations(points, self._settings[self._view]), warped)

    def _find_floor(self, values: Floats) -> Flags:
        """Which values lie above a level that cuts many off, as 0 does with a violation."""
        is_above: Flags = values > values.min()
        has_floor = (
            np.count_nonzero(~is_above) >= LEAST_ON_A_FLOOR and len(set(values[is_above])) >= LEAST_ABOVE_A_FLOOR
        )
        self.floor = values.min() if has_floor else -np.inf
        return is_above if has_floor else np.ones(len(values), bool)

    def _tune(self, views: list[Floats], values: Floats, warps: list[Warp]) -> None:
        # The other view gets its chance while the model is young, and then every third time.
        tries_both = (self._tunings < 3 or self._tunings % 3 == 0) and not np.allclose(views[0], views[1], atol=0.02)
        misfits = {}
        for view in (0, 1) if tries_both else (self._view,):
            warp = _likeliest(warps, Correlations(views[view], self._settings[view]), values)
            steps = LATER_STEPS if self._tunings else FIRST_STEPS
            self._settings[view], misfit = tuned_settings(views[view], warp(values), self._settings[view], steps)
            misfits[view] = misfit - warp.log_slopes(values)
        self._view = min(misfits, key=misfits.__getitem__)
        self._tunings += 1

    def predict(self, views: list[Floats]) -> tuple[Floats, Floats]:
        """The mean and the standard deviation on the warped scale."""
        return self._process.predict(views[self._view])

    def expect(self, views: list[Floats]) -> Floats:
        """The median, on the response's own scale."""
        return self.warp.undo(self._process.means(views[self._view]))

    def unwarped(self, warped: Floats) -> Floats:
        return np.maximum(self.warp.undo(warped), self.floor)


def _likeliest(warps: list[Warp], correlations: Correlations, values: Floats) -> Warp:
    return min(warps, key=lambda warp: correlations.misfit(warp(values)) - warp.log_slopes(values))
