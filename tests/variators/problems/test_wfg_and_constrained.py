import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

from components import evolve, variator
from pisa_protocol import InputError
from pisa_protocol.dominance import dominated_by

WFG = [f"wfg{number}" for number in range(1, 10)]
C_DTLZ = ["c1-dtlz1", "c1-dtlz3", "c2-dtlz2", "c3-dtlz1", "c3-dtlz4"]


def designs_of(problem):
    """Random ones, and some with variables on their bounds."""
    designs, (lower, upper) = problem.create(1000), problem.function.bounds()
    chances = problem.rng.random((200, problem.width))
    designs[:200] = np.where(chances < 0.2, lower, np.where(chances > 0.8, upper, designs[:200]))
    return designs


@pytest.mark.parametrize(("dim", "k", "size"), [(2, 4, 10), (3, None, None), (4, 9, 13), (8, None, None)])
@pytest.mark.parametrize("name", WFG)
def test_wfg_agrees_with_pymoo(name, dim, k, size):
    ours = variator(name, dim, k=k, variables=size)
    theirs = get_problem(name, n_var=size or 2 * (dim - 1) + 20, n_obj=dim, k=k or 2 * (dim - 1))
    assert np.array_equal(ours.function.bounds(), (theirs.xl, theirs.xu))
    designs = designs_of(ours)
    assert np.abs(ours.evaluate(designs.copy()).values - theirs.evaluate(designs)).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "dim"), [("bnh", None), ("osy", None), ("tnk", None), *((n, dim) for n in C_DTLZ for dim in (2, 3, 5, 8))]
)
def test_constrained_problems_agree_with_pymoo(name, dim):
    ours = variator(name, dim)
    theirs = get_problem(name.replace("-", ""), **({"n_var": ours.width, "n_obj": dim} if dim else {}))
    assert np.array(ours.function.bounds()) == pytest.approx(np.array([theirs.xl, theirs.xu]))
    designs = np.maximum(designs_of(ours), theirs.xl)
    if dim:  # also near the front, and at all angles of DTLZ4's, where the constraints bite
        designs[:, dim - 1 :] = 0.5 + (designs[:, dim - 1 :] - 0.5) * np.geomspace(1, 1e-4, 1000)[:, None]
        designs[::2, : dim - 1] **= 0.01
    members, (values, constraints) = ours.evaluate(designs), theirs.evaluate(designs)
    assert members.values == pytest.approx(values, abs=1e-9, rel=1e-12)
    assert members.violations == pytest.approx(constraints.clip(min=0).sum(axis=1), abs=1e-9, rel=1e-12)
    assert 0 < np.count_nonzero(members.violations) < len(designs)
    assert (members.values >= [objective.bound for objective in ours.objectives]).all()


def nearly_optimal(problem, count):
    """Values of WFG designs whose reduced positions and distance are known, also far from the front."""
    reduced = problem.rng.uniform(-0.2, 1.2, (count, len(problem.objectives))).clip(0, 1)
    reduced[::2, -1] = 0
    return problem.function.objectives(reduced)


@pytest.mark.parametrize("dim", [2, 3, 5])
@pytest.mark.parametrize("name", WFG[:4])
def test_a_wfg_front_is_never_beaten_and_leaves_out_nothing(name, dim):
    problem = variator(name, dim)
    front, reachable = problem.true_front(), nearly_optimal(problem, 20_000)
    assert 450 <= len(front) <= 990
    assert not dominated_by(front - 1e-3, reachable).any()
    scales = 2 * np.arange(1, dim + 1)
    assert moocore.epsilon_additive(front / scales, reachable / scales) < {2: 0.003, 3: 0.04, 5: 0.2}[dim]


@pytest.mark.parametrize("name", WFG[1:7])
def test_the_papers_optimal_designs_lie_on_the_front(name):
    problem = variator(name, 2)
    designs = problem.create(5000)
    designs[:, 2:] = 0.35 * problem.function.bounds()[1][2:]
    values = problem.evaluate(designs).values
    assert not dominated_by(problem.true_front() - 1e-6, values).any()
    assert moocore.igd_plus(values, problem.true_front()) < 0.01


def test_wfg3s_front_reaches_past_its_line():
    # Ishibuchi, Masuda and Nojima (2016): the line ends at (1, 2, 0), and the flag at (3, 1, 1).
    assert variator("wfg3").true_front().max(axis=0) == pytest.approx([3, 2, 6], abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("name", ["bnh", "osy", "tnk", "c1-dtlz1", "c2-dtlz2", "c3-dtlz1", "c3-dtlz4"])
def test_searches_come_close_to_a_constrained_front_and_never_beat_it(name):
    front = variator(name).true_front()
    archives = [evolve(each, variator(name), 150, 300) for each in ("nsga3", "sms-emoa", "ibea", "spea2")]
    found, extents = np.vstack([each.values[each.violations == 0] for each in archives]), np.ptp(front, axis=0)
    assert moocore.is_nondominated(front).all()
    assert moocore.igd_plus(found / extents, front / extents) < 0.04
    assert moocore.epsilon_additive(front / extents, found / extents) < 0.04
    assert not dominated_by(front - 1e-4 * extents, found).any()


@pytest.mark.parametrize(
    ("name", "dim", "parameters", "message"),
    [
        ("wfg1", 1, {}, "needs at least 2, got 1"),
        ("wfg4", 4, {"k": 4}, "position_variables: needs a multiple of 3"),
        ("wfg4", 3, {"variables": 4}, "needs at least 5"),
        ("wfg2", 3, {"variables": 9}, "take 10 in all"),
        ("osy", None, {"variables": 9}, "needs 6"),
    ],
)
def test_sizes_that_do_not_fit_are_refused(name, dim, parameters, message):
    with pytest.raises(InputError, match=message):
        variator(name, dim, **parameters)


def test_evaluate_tells_of_an_infeasible_design(shell):
    out = shell.run("pisa evaluate osy", stdin="[5, 1, 1, 0, 1, 0]\n[0, 0, 1, 0, 1, 0]\n")
    assert out.stdout == "-242.0 28.0\n-120.0 2.0\n"
    assert out.stderr == "note: standard input, line 2: infeasible, with a violation of 1\n"
