import numpy as np
import pytest
from scipy import stats

from components import config, variator
from pisa_protocol.machines.breeding import Breeding
from pisa_variators.operators.bits import BitParameters, vary_bits
from pisa_variators.operators.real import RealOperators, RealParameters


def operators(width=1, low=0.0, high=1.0, **parameters):
    return RealOperators(
        np.full(width, low), np.full(width, high), RealParameters(**parameters), np.random.default_rng(1)
    )


@pytest.mark.parametrize("eta", [2, 7.5, 20])
@pytest.mark.parametrize("parents", [(0.4, 0.6), (0.01, 0.3)])
def test_sbx_has_debs_distribution_cut_at_the_bounds(eta, parents):
    designs = np.tile(np.array(parents)[:, None], (20_000, 1))
    operators(eta_recombination=eta, variable_recombination_probability=1).recombine(designs)
    children, middle, half = designs.reshape(-1, 2), np.mean(parents), np.ptp(parents) / 2

    def cdf(beta):
        return np.where(beta <= 1, beta ** (eta + 1) / 2, 1 - np.maximum(beta, 1) ** -(eta + 1) / 2)

    for spreads, room in (
        ((middle - children.min(axis=1)) / half, middle),
        ((children.max(axis=1) - middle) / half, 1 - middle),
    ):
        assert stats.kstest(spreads, lambda beta, room=room: cdf(beta) / cdf(room / half)).pvalue > 0.001
    assert np.mean(children[:, 0] < children[:, 1]) == pytest.approx(0.5, abs=0.02)


def test_sbx_touches_half_of_the_variables():
    designs = np.tile([[0.2], [0.7]], (500, 30))
    operators(30).recombine(designs)
    assert np.mean(designs[::2] == 0.2) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("at_bounds", ["clip", "shrink", "symmetric"])
def test_polynomial_mutation(at_bounds):
    designs = np.tile([0.5, 0.02], (40_000, 5))
    operators(10, mutation_at_bounds=at_bounds).mutate(designs)
    steps, near_bound = designs[:, ::2][designs[:, ::2] != 0.5] - 0.5, designs[:, 1::2]
    assert len(steps) == pytest.approx(20_000, rel=0.03)
    assert stats.kstest(steps, lambda d: np.where(d < 0, (1 + d) ** 21 / 2, 1 - (1 - d) ** 21 / 2)).pvalue > 0.001
    assert (near_bound.min() == 0) == (at_bounds == "clip")
    assert (near_bound.max() <= 0.04) == (at_bounds == "symmetric")


def test_the_four_strategies():
    calm = operators(3, -1e3, 1e3, variable_mutation_probability=0)
    parents = np.random.default_rng(2).random((4000, 6, 3))
    x, a, b, c, d, e = parents.transpose(1, 0, 2)
    assert calm.differential("de-rand-1", parents[:, :4]) == pytest.approx(a + (b - c) / 2)
    assert calm.differential("de-rand-2", parents) == pytest.approx(a + (b - c + d - e) / 2)
    assert calm.differential("de-current-to-rand-1", parents[:, :4]) == pytest.approx((x + a + b - c) / 2)
    # Through (0, 0), (1, 1) and (2, 4) the parabola is (gamma, gamma^2).
    curve = calm.differential("de-nonlinear", np.tile([[9.0, 9, 9], [2, 4, 7], [1, 1, 7], [0, 0, 7]], (4000, 1, 1)))
    assert curve[:, 1] == pytest.approx(curve[:, 0] ** 2)
    assert np.mean(curve[:, 0] <= 2) == pytest.approx(0.75, abs=0.03)
    least = operators(3, -1e3, 1e3, variable_mutation_probability=0, de_crossover=0)
    assert ((least.differential("de-rand-1", parents[:, :4]) != x).sum(axis=1) == 1).all()


def test_bit_operators():
    def varied(**parameters):
        return vary_bits(
            np.tile(np.uint8([[0], [1]]), (500, 20)), BitParameters(**parameters), np.random.default_rng(1)
        )

    one_point = varied(mutation_type=0).astype(int)
    assert (np.abs(np.diff(one_point)).sum(axis=1) == 1).all()
    assert (one_point[::2] + one_point[1::2] == 1).all()
    assert varied(mutation_type=0, recombination_type=2)[::2].mean() == pytest.approx(0.5, abs=0.02)
    assert (varied(mutation_type=1, recombination_type=0)[::2].sum(axis=1) == 1).all()
    assert varied(bit_turn_probability=0.2, recombination_probability=0)[::2].mean() == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    ("mu", "lam", "expected"), [(4, 7, [0, 1, 2, 3, 0, 1, 2]), (3, 5, [0, 1, 2, 2, 0]), (1, 2, [0, 0]), (4, 1, [0])]
)
def test_offspring_k_descends_from_its_pair(mu, lam, expected):
    problem = variator("zdt1", individual_recombination_probability=0, individual_mutation_probability=0)
    breeding = Breeding(problem, config(4, 2, mu, lam))
    parents = breeding.newest.designs.copy()
    breeding.breed(np.arange(mu), None)
    assert np.array_equal(breeding.newest.designs, parents[expected])
