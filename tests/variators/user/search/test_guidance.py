"""The model's parts, against their definitions."""

import moocore
import numpy as np
import pytest
from scipy import optimize

from pisa_protocol import Evaluated
from pisa_variators.user.search.guidance import gaussian_process, trust
from pisa_variators.user.search.guidance.gain import Rays, random_directions
from pisa_variators.user.search.guidance.response import Response

RNG = np.random.default_rng(1)
POINTS, QUERIES = RNG.random((40, 3)), RNG.random((200, 3))
SETTINGS = np.log([0.4, 0.9, 2.0, 1e-3])


def test_predictions_follow_the_textbooks_formulas():
    def kernel(first, second):
        r = np.linalg.norm((first[:, None] - second) / np.exp(SETTINGS[:3]), axis=2)
        return (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)

    values = np.sin(4 * POINTS[:, 0]) + POINTS[:, 1]
    inverse, between = np.linalg.inv(kernel(POINTS, POINTS) + 1e-3 * np.eye(40)), kernel(QUERIES, POINTS)
    mean = inverse.sum(axis=0) @ values / inverse.sum()
    variance = (values - mean) @ inverse @ (values - mean) / 40
    process = gaussian_process.GaussianProcess(gaussian_process.Correlations(POINTS, SETTINGS), values)
    means, deviations = process.predict(QUERIES)
    assert means == pytest.approx(mean + between @ inverse @ (values - mean))
    assert deviations**2 == pytest.approx(variance * (1 - np.diag(between @ inverse @ between.T)))


def test_the_likelihoods_gradient_agrees_with_differences():
    def misfit(settings):
        return gaussian_process._misfit_and_slope(settings, POINTS, np.cos(3 * POINTS).prod(axis=1))

    differences = optimize.approx_fprime(SETTINGS, lambda settings: misfit(settings)[0], 1e-5)
    assert misfit(SETTINGS)[1] == pytest.approx(differences, rel=1e-3)


@pytest.mark.parametrize(
    "function",
    [lambda x: np.exp(12 * x[:, 0] + 3 * x[:, 1]), lambda x: np.maximum(x[:, 0] - x[:, 1] ** 2, 0)],
    ids=["decades", "a floor"],
)
def test_a_response_finds_its_scale_and_its_floor(function):
    response = Response(3)
    for _ in range(3):
        response.learn([POINTS, POINTS], function(POINTS), tune=True)
    predicted, true = response.unwarped(response.predict([QUERIES, QUERIES])[0]), function(QUERIES)
    assert np.mean(np.isclose(predicted, true, rtol=0.1, atol=0.005)) > 0.85


@pytest.mark.parametrize("dim", [2, 3, 5])
def test_rays_measure_hypervolume(dim):
    rng = np.random.default_rng(dim)
    front = 1 - random_directions(30, dim, rng)
    rays = Rays(front, np.ones(dim), np.ones(dim), 0.1, random_directions(200_000, dim, rng))
    fewer = rays.reach(front[:4]).max(axis=0)
    exact = [moocore.hypervolume(points, ref=[1.1] * dim) for points in (front[:4], front)]
    assert rays.volumes(fewer).mean() / rays.volumes(rays.levels).mean() == pytest.approx(exact[0] / exact[1], rel=0.01)


@pytest.mark.parametrize("model_wins", [True, False])
def test_trust_follows_whose_designs_improve_the_front(model_wins):
    believer, values = trust.Trust(np.random.default_rng(1)), np.array([[100.0, 101], [101, 100]])
    for step in range(1, 41):
        good, bad = values[0] - step, values[0] + step
        believer.expect((good if model_wins else bad)[None])
        values = np.vstack((values, good, bad))
        believer.observe(Evaluated(values, values), values)
    assert believer.share(100) == (trust.MOST_SHARE if model_wins else trust.LEAST_SHARE)
    assert believer.share(trust.FADE_ENDS) == 0
