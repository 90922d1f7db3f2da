"""Log scales and steps."""

import numpy as np
import pytest

from components import own
from pisa_protocol import InputError
from pisa_variators import Integer, Problem, Real

VARIABLES = [
    Real("c", 1e-12, 1e-6, scale="log"),
    Real("t", -0.3, 0.45, step=0.1),
    Integer("n", 1, 10_000, scale="log"),
    Integer("even", 2, 9, step=2),
    Real("r", 0.5, 50, scale="log", step=0.5),
]
PROBLEM = Problem(lambda **_: 0, VARIABLES, ["f"])


def test_each_decade_and_each_step_gets_its_share():
    with own(PROBLEM) as problem:
        designs = problem.create(24_000)
    assert np.histogram(np.log10(designs[:, 0]), 6, (-12, -6))[0] == pytest.approx([4000] * 6, rel=0.06)
    values, counts = np.unique(designs[:, 1], return_counts=True)
    assert values.tolist() == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4]
    assert counts == pytest.approx([3000] * 8, rel=0.06)
    assert np.median(designs[:, 2]) == pytest.approx((0.5 * 10_000) ** 0.5, rel=0.1)


@pytest.mark.parametrize("operator", ["cross", "de-rand-1"])
def test_offspring_keep_to_the_steps_and_reach_the_bounds(operator):
    with own(PROBLEM) as problem:
        designs = problem.create(2000)
        for _ in range(5):
            parents = designs[problem.rng.integers(2000, size=(2000, 4))]
            designs = problem.vary(designs) if operator == "cross" else problem.apply(operator, parents)
    assert designs.min(axis=0).tolist() == [1e-12, -0.3, 1, 2, 0.5]
    assert designs.max(axis=0).tolist() == [1e-6, 0.4, 10_000, 8, 50]
    assert len(set(designs[:, 1])) == 8
    assert not (designs[:, 2:] % [1, 2, 0.5]).any()


def test_what_no_operator_touches_keeps_every_digit():
    with own(PROBLEM, individual_recombination_probability=0, individual_mutation_probability=0) as problem:
        designs = problem.create(2000)
        assert np.array_equal(problem.vary(designs.copy()), designs)


def test_a_given_design_has_to_lie_on_the_steps():
    with own(PROBLEM) as problem:
        assert problem.parse([1e-9, 0.1 + 0.2, 5, 4, 1])[1] == 0.3
        with pytest.raises(InputError, match=r"'t' goes in steps of 0.1 from -0.3, got 0.26; the nearest is 0.3"):
            problem.parse([1e-9, 0.26, 5, 4, 1])
