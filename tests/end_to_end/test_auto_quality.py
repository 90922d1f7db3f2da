"""`auto` on problems that are hard for a model, and under changes that should not matter."""

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

from bowls import bowls, share_of_bowls
from pisa_moo import Categorical, Constraint, Optimizer, Problem, Real, optimize

pytestmark = pytest.mark.long
X = Real("x", 0, 1, size=4)


def front_designs(function, variables=(X,), evaluations=50, seed=1):
    result = optimize(Problem(function, list(variables), ["a", "b"]), "auto", evaluations=evaluations, seed=seed)
    return result.to_pandas().iloc[:, 2:6].to_numpy(float)


@pytest.mark.parametrize("seed", range(3))
def test_a_shift_a_factor_and_a_mirror_hardly_change_the_quality(seed):
    rng = np.random.default_rng(seed)
    shifts, factors = rng.choice([-1, 1], 2) * 10 ** rng.uniform(0, 5, 2), 10 ** rng.uniform(-250, 250, 2)
    is_mirrored = rng.permutation([True, True, False, False])

    def mirrored(x):
        return np.where(is_mirrored, 1 - x, x)

    plain = share_of_bowls(front_designs(bowls, seed=seed))
    assert plain > 0.96
    changed = [
        front_designs(lambda x: bowls(x) + shifts, seed=seed),
        front_designs(lambda x: bowls(x) * factors, seed=seed),
        mirrored(front_designs(lambda x: bowls(mirrored(x)), seed=seed)),
    ]
    assert list(map(share_of_bowls, changed)) == pytest.approx([plain] * 3, abs=0.015)


def test_objectives_that_reach_zero_do_not_hide_the_distance_to_the_front():
    front = optimize(get_problem("dtlz2", n_var=8, n_obj=3), "auto", evaluations=120, seed=1).objectives
    assert np.median(np.linalg.norm(front, axis=1)) < 1.08


def test_a_hundred_variables_from_an_infeasible_start():
    def function(x):
        return x[0] + x[1:].mean(), 1 - x[0] + x[1:].mean(), x[1:].mean()

    problem = Problem(function, [Real("x", 0, 1, size=100)], ["a", "b"], [Constraint("level", max=0.3)])
    result = optimize(problem, "auto", evaluations=100, seed=1)
    assert (result.to_pandas(all=True)["status"][:20] == "infeasible").all()
    assert result.designs["level"].min() < 0.25
    plain = optimize(problem, "auto", evaluations=100, seed=1, variator_parameters={"guide": "none"})
    assert not len(plain.objectives)


def test_a_choice_of_hundreds_counts_as_one_variable():
    extra = 0.02 * np.random.default_rng(1).random(500)
    variables = X, Categorical("ligand", [f"L{number}" for number in range(500)])
    assert share_of_bowls(front_designs(lambda x, ligand: bowls(x) + extra[int(ligand[1:])], variables, 70)) > 0.95


def test_choices_that_are_numbers_are_searched_in_their_order():
    levels = np.random.default_rng(1).permutation([0, 0.08, 0.15, 0.22, 0.3, 0.36, 0.43, 0.5, 0.55, 0.62, 0.7, 0.9, 1])
    variables = [Categorical(name, levels.tolist()) for name in "pqrs"]
    assert share_of_bowls(front_designs(lambda **chosen: bowls(list(chosen.values())), variables, 60)) > 0.95


def test_diverged_values_cost_little_more_than_failures():
    def share(spoiled):
        return share_of_bowls(front_designs(lambda x: spoiled(x) if np.random.rand() < 0.1 else bowls(x), [X], 60))

    assert share(lambda x: 1e3 * bowls(x) + 50) > share(lambda x: [np.nan] * 2) - 0.02


def test_an_added_penalty_counts_as_a_failure_and_is_pointed_out():
    problem = Problem(lambda x: bowls(x) + 1e6 * (abs(x[0] - x[1]) > 0.25), [X], ["a", "b"])
    result = optimize(problem, "auto", evaluations=60, seed=1)
    assert share_of_bowls(result.to_pandas().iloc[:, 2:]) > 0.95
    assert "looks like an added penalty" in result.notes[0]


def test_partial_results_teach_the_responses_that_they_have():
    rng = np.random.default_rng(1)
    with Optimizer([X], ["a", "b"], evaluations=80, seed=1) as optimizer:
        for number, x in enumerate(rng.random((62, 4))):
            values = dict(zip("ab", bowls(x).tolist(), strict=True))
            optimizer.tell({"x": x}, values | ({"ab"[number % 2]: None} if number >= 2 else {}))
        designs = [optimizer.ask() for _ in range(18)]
    # The front lies on the diagonal, and two whole results could not tell that.
    assert np.sum([np.ptp(design["x"]) < 0.1 for design in designs]) >= 5


@pytest.mark.parametrize(
    ("variables", "objectives", "cause"), [(401, 2, "401 variables, and a model takes up to 400"), (2, 16, "16 obj")]
)
def test_where_there_is_no_model_a_note_says_why(variables, objectives, cause):
    names = [f"f{number}" for number in range(objectives)]
    problem = Problem(lambda x: np.resize(x, objectives), [Real("x", 0, 1, size=variables)], names)
    (note,) = optimize(problem, "auto", evaluations=12, seed=1).notes
    assert note.startswith(f"no model guides this run, as the problem has {cause}")


def test_an_experiment_that_is_opened_for_each_round_still_widens_its_front(tmp_path):
    lengths, volume = np.array([1, 2, 3, 4]), moocore.Hypervolume(ref=[32, 10.7])

    def truss(x):
        return [lengths @ x, lengths @ (1 / x)]

    for count in (14, *[2] * 13):
        with Optimizer([Real("x", 1, 3, size=4)], ["mass", "sag"], evaluations=40, seed=1, out=tmp_path) as optimizer:
            for design in [optimizer.ask() for _ in range(count)]:
                optimizer.tell(design, truss(design["x"]))
    true_front = [truss(np.full(4, area)) for area in np.linspace(1, 3, 500)]
    assert volume(optimizer.result().objectives) > 0.95 * volume(true_front)
