"""Gaussian process regression with a Matérn 5/2 kernel and a length per feature (Rasmussen and Williams 2006).

scikit-learn's takes its gradient through an (n, n, features) array, which costs several times the time that is allowed.
"""

import math

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from pisa_protocol.arrays import Floats

_LOG_LENGTHS = math.log(0.01), math.log(50)
_LOG_NOISE = math.log(1e-9), math.log(2)
_LENGTH_PRIOR_WIDTH = 1.5


def initial_settings(features: int) -> Floats:
    """The logarithms of each feature's length, and of the noise's share of the variance."""
    return np.append(np.full(features, _usual_log_length(features)), math.log(1e-4))


def _usual_log_length(features: int) -> float:
    return math.log(0.5 * math.sqrt(features))


def _distances(first: Floats, second: Floats) -> Floats:
    """Times the root of 5, as the kernel wants them."""
    squares = first @ (-10 * second.T)
    squares += 5 * np.einsum("ij,ij->i", first, first)[:, None]
    squares += 5 * np.einsum("ij,ij->i", second, second)
    distances: Floats = np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
    return distances


def _matern(distances: Floats) -> Floats:
    correlations: Floats = (1 + distances * (1 + distances / 3)) * np.exp(-distances)
    return correlations


class Correlations:
    """Among `points`, (n, features), factorised once for any values at them."""

    def __init__(self, points: Floats, settings: Floats) -> None:
        self.lengths, self.noise = np.exp(settings[:-1]), math.exp(settings[-1])
        self.scaled = (points - 0.5) / self.lengths
        self.distances = _distances(self.scaled, self.scaled)
        matrix = _matern(self.distances)
        while True:
            np.fill_diagonal(matrix, 1 + self.noise)
            factor, has_failed = lapack.dpotrf(matrix, lower=True)
            if not has_failed:
                break
            self.noise *= 10
        self.log_determinant = 2 * float(np.log(factor.diagonal()).sum())
        self.inverse_factor: Floats = lapack.dtrtri(factor, lower=True)[0]
        self._whitened_ones = self.inverse_factor.sum(axis=1)

    def fit(self, values: Floats) -> tuple[float, float, Floats]:
        """The most likely mean and variance, and the weights of the points in a prediction."""
        whitened = self.inverse_factor @ values
        mean = float(whitened @ self._whitened_ones / (self._whitened_ones @ self._whitened_ones))
        whitened -= mean * self._whitened_ones
        return mean, max(float(whitened @ whitened) / len(values), 1e-30), whitened @ self.inverse_factor

    def misfit(self, values: Floats) -> float:
        """The negative logarithm of the likelihood, but for a constant."""
        return (len(values) * math.log(self.fit(values)[1]) + self.log_determinant) / 2


def _misfit_and_slope(settings: Floats, points: Floats, values: Floats) -> tuple[float, Floats]:
    correlations = Correlations(points, settings)
    _, variance, weights = correlations.fit(values)
    inverse = correlations.inverse_factor.T @ correlations.inverse_factor
    sensitivity = (inverse - np.outer(weights, weights / variance)) / 2
    distances, scaled = correlations.distances, correlations.scaled
    shares = sensitivity * (5 / 3) * (1 + distances) * np.exp(-distances)
    # The sum over pairs of share * (difference in a feature)^2, without forming the differences.
    by_length = 2 * (shares.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, shares @ scaled))
    surprise = (settings[:-1] - _usual_log_length(points.shape[1])) / _LENGTH_PRIOR_WIDTH
    misfit = (len(values) * math.log(variance) + correlations.log_determinant + surprise @ surprise) / 2
    by_noise = correlations.noise * np.trace(sensitivity)
    return float(misfit), np.append(by_length + surprise / _LENGTH_PRIOR_WIDTH, by_noise)


def tuned_settings(points: Floats, values: Floats, start: Floats, steps: int) -> tuple[Floats, float]:
    """More likely settings than `start`, and their misfit."""
    bounds = [_LOG_LENGTHS] * points.shape[1] + [_LOG_NOISE]
    result = optimize.minimize(
        _misfit_and_slope,
        start,
        (points, values),
        "L-BFGS-B",
        jac=True,
        bounds=bounds,
        options={"maxfun": steps, "maxiter": steps, "maxls": 4, "ftol": 1e-4},
    )
    return result.x, float(result.fun)


class GaussianProcess:
    def __init__(self, correlations: Correlations, values: Floats) -> None:
        self._correlations = correlations
        self._mean, self._variance, self._weights = correlations.fit(values)

    def _similarity(self, points: Floats) -> Floats:
        known = self._correlations
        return _matern(_distances((points - 0.5) / known.lengths, known.scaled))

    def means(self, points: Floats) -> Floats:
        return self._mean + self._similarity(points) @ self._weights

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the function without its noise, each (n,)."""
        similarity = self._similarity(points)
        whitened = similarity @ self._correlations.inverse_factor.T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", whitened, whitened), 1e-14)
        return self._mean + similarity @ self._weights, np.sqrt(self._variance * unexplained)
