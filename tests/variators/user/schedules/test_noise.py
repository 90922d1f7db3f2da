"""A noisy problem under `auto`: repeats, and a front by estimates."""

import csv
import os
import warnings

import moocore
import numpy as np
import pytest

from bowls import bowls, share_of_bowls
from commands import until
from pisa_moo import Categorical, Constraint, InputError, Objective, Optimizer, Problem, Real, load, optimize
from pisa_problem.surrogate import estimates

X, COLUMNS = Real("x", 0, 1, size=4), ["x1", "x2", "x3", "x4"]
PROBLEM = Problem(lambda x: bowls(x) + np.random.normal(0, 0.1, 2), [X], ["a", "b"], noisy=True)


def test_the_front_goes_by_estimates_which_stand_beside_the_measurements(shell):
    result = optimize(PROBLEM, "auto", evaluations=100, seed=1, out=shell.folder / "r")
    front, every = result.to_pandas(), result.to_pandas(all=True)
    assert len(every) == 100
    assert 5 <= every.duplicated(COLUMNS).sum() <= 20
    groups = every.groupby(COLUMNS).agg(a=("a", "mean"), b=("b", "mean"), count=("a", "size"))
    own = groups.loc[list(front[COLUMNS].itertuples(index=False))]
    assert front[["a measured", "b measured", "measurements"]].to_numpy() == pytest.approx(own.to_numpy())
    true = bowls(front[COLUMNS].to_numpy())
    assert np.abs(result.objectives - true).mean() < 0.6 * np.abs(own[["a", "b"]].to_numpy() - true).mean()
    lucky = every[moocore.is_nondominated(every[["a", "b"]].to_numpy())]
    assert share_of_bowls(front[COLUMNS]) > max(0.87, share_of_bowls(lucky[COLUMNS]))
    assert result.pick()["x"].tolist() in front[COLUMNS].to_numpy().tolist()
    assert "go by estimates" in result.notes[0]
    exported = list(csv.DictReader(shell.call("pisa export r --front").stdout.splitlines()))
    for name in ("a", "x1", "b measured", "measurements"):
        assert [float(row[name]) for row in exported] == pytest.approx(front[name].tolist())
    shell.call("pisa report r")


def test_an_extended_run_is_the_same_as_a_whole_one(tmp_path):
    optimize(PROBLEM, "auto", evaluations=33, seed=1, out=tmp_path / "r", population=10)
    extended = optimize(PROBLEM, "auto", evaluations=44, out=tmp_path / "r", population=10, resume=True)
    whole = optimize(PROBLEM, "auto", evaluations=44, seed=1, population=10)
    assert whole.to_pandas(all=True).duplicated(COLUMNS).any()
    assert extended.to_pandas().equals(whole.to_pandas())


def test_a_named_selector_keeps_the_measured_values():
    result = optimize(PROBLEM, "nsga2", population=10, evaluations=40, seed=1)
    assert list(result.designs) == COLUMNS
    assert set(result.objectives[:, 0]) <= set(result.to_pandas(all=True)["a"])


def test_a_small_space_is_repeated_until_the_budget_is_spent():
    prices = {"steel": 1, "bronze": 2, "gold": 3}
    problem = Problem(
        lambda metal: (prices[metal], (metal == "bronze") + np.random.normal(0, 0.3)),
        [Categorical("metal", list(prices))],
        ["price", Objective("life", "maximize")],
        noisy=True,
    )
    result = optimize(problem, "auto", evaluations=40, seed=1)
    assert result.evaluations == 40
    assert result.designs["metal"].tolist() == ["steel", "bronze"]
    assert result.objectives[:, 0].tolist() == [1, 2], "a value whose repeats agree is no estimate"
    assert result.objectives[:, 1] == pytest.approx([0, 1], abs=0.3)


@pytest.mark.long
def test_an_experiment_that_is_opened_for_each_round_gets_its_repeats(tmp_path):
    rng, suggested = np.random.default_rng(1), []
    for count in (14, *[4] * 9):
        with Optimizer([X], ["a", "b"], noisy=True, evaluations=50, seed=1, out=tmp_path) as optimizer:
            for design in [optimizer.ask() for _ in range(count)]:
                optimizer.tell(design, bowls(design["x"]) + rng.normal(0, 0.1, 2))
                suggested.append(tuple(design["x"]))
    assert 3 <= len(suggested) - len(set(suggested)) <= 9


def told(folder, rows, constraints=()):
    optimizer = Optimizer([Real("x", 0, 1)], ["a", "b"], constraints, noisy=True, evaluations=len(rows), out=folder)
    # On a fine grid, 0.5 looks like 0.4875 with fewer digits.
    with optimizer as o, warnings.catch_warnings(action="ignore"):
        for x, *values in rows:
            o.tell({"x": x}, values)
    return load(folder).to_pandas()


@pytest.mark.parametrize("most_to_fit", [1000, 50])
def test_estimates_see_through_lucky_draws_outliers_and_penalties(tmp_path, monkeypatch, most_to_fit):
    monkeypatch.setattr(estimates, "MOST_TO_FIT", most_to_fit)
    x = np.linspace(0, 1, 81)
    values = np.column_stack((x, 4 * (x - 0.5) ** 2, x)) + np.random.default_rng(1).normal(0, 0.03, (81, 3))
    values[20, 1], values[[25, 30], :2], values[70, 0] = 500, 1e9, -500
    front = told(tmp_path, np.column_stack((x, values)).tolist(), [Constraint("level", min=0.2)])
    assert front["x"].between(0.17, 0.56).all()
    assert len(front) > 15
    assert not front["x"].isin(x[[20, 25, 30]]).any()
    assert front["a"].to_numpy() == pytest.approx(front["x"].to_numpy(), abs=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_share_of_scatter_over_decades_keeps_each_estimate_near_the_truth(tmp_path, sign):
    x = np.concatenate((np.linspace(0, 1, 40), np.linspace(0, 1, 40)[::5]))
    measured = sign * 10 ** (6 * x - 8) * np.exp(np.random.default_rng(1).normal(0, 0.2, len(x)))
    front = told(tmp_path, np.column_stack((x, measured, -sign * x)).tolist())
    assert len(front) == 40
    assert front["a"].to_numpy() == pytest.approx(sign * 10 ** (6 * front["x"].to_numpy() - 8), rel=0.2, abs=0)


def test_a_wildly_good_value_of_a_plain_problem_gets_a_note():
    def notes(wild):
        problem = Problem(lambda x: (wild if 0.4 < x < 0.5 else x, 1 - x), [Real("x", 0, 1)], ["a", "b"])
        return "".join(optimize(problem, "nsga2", population=30, generations=1, seed=1).notes)

    assert "'a' was far better for" in notes(-1e6)
    assert "far better" not in notes(-3)


def test_too_few_measurements_stand_as_they_are(tmp_path):
    front = told(tmp_path, [(0.1, 1, 6), (0.1, 2, 7), (0.9, 5, 1)])
    assert front[["a", "b", "a measured", "measurements"]].to_numpy().tolist() == [[1.5, 6.5, 1.5, 2], [5, 1, 5, 1]]


@pytest.mark.parametrize(
    "shape", [lambda x: 2 * (x > 0.5), lambda x: 0.2 * np.sin(300 * x)], ids=["a jump", "a ripple"]
)
def test_the_repeats_keep_a_model_from_smoothing_what_is_no_noise(shape):
    def true(x, y):
        return np.array([x + y + shape(x), 1 - x + y - shape(x)])

    variables = [Real("x", 0, 1), Real("y", 0, 1)]
    problem = Problem(lambda x, y: true(x, y) + np.random.normal(0, 0.01, 2), variables, ["a", "b"], noisy=True)
    result = optimize(problem, "auto", evaluations=80, seed=1)
    assert result.objectives == pytest.approx(true(result.designs["x"], result.designs["y"]).T, abs=0.07)


@pytest.mark.parametrize("options", [8, 30])
def test_a_far_better_option_is_no_outlier(options):
    problem = Problem(
        lambda kind, x: (-100 if kind == "o7" else int(kind[1:]) / options) + x + np.random.normal(0, 0.01),
        [Categorical("kind", [f"o{number}" for number in range(options)]), Real("x", 0, 1)],
        ["a"],
        noisy=True,
    )
    assert optimize(problem, "auto", population=options, evaluations=70, seed=1).pick()["kind"] == "o7"


def test_estimates_are_not_taken_back_as_measurements(tmp_path):
    optimize(PROBLEM, "auto", evaluations=20, seed=1, out=tmp_path / "r")
    front = str(tmp_path / "r/front.csv")
    with pytest.raises(InputError, match="holds the estimates of a noisy run"):
        optimize(PROBLEM, "auto", evaluations=8, variator_parameters={"history": front})
    assert optimize(PROBLEM, "auto", evaluations=8, variator_parameters={"start": front}).evaluations == 8


def test_a_front_that_takes_long_to_estimate_is_waited_for(shell):
    # Each process of the command gets this, and the one that estimates is held up by it.
    slow = "lambda event, arguments: event == 'import' and arguments[0].endswith('.estimates') and time.sleep(1.5)"
    shell.write("site/sitecustomize.py", f"import sys, time\nsys.addaudithook({slow})")
    shell.environment["PYTHONPATH"] = os.pathsep.join(filter(None, ["site", shell.environment.get("PYTHONPATH")]))
    shell.write(
        "p.py",
        "import time\nfrom pisa_moo import Problem, Real\ncalls = []\n"
        "def f(x):\n    calls.append(x)\n    if len(calls) == 3:\n        open('third', 'w')\n        time.sleep(60)\n"
        "    return x, -x\n"
        "problem = Problem(f, [Real('x', 0, 1)], ['a', 'b'], noisy=True)",
    )
    run = shell.start("pisa run auto p.py:problem --evaluations 40 --seed 1 --out r")
    until((shell.folder / "third").exists)
    run.terminate()
    shell.finish(run, 143)
    assert 1 <= len(shell.points("r/front.txt")) <= 2


def test_an_output_whose_cases_disagree_is_blank_beside_the_estimates():
    problem = Problem(
        lambda x, load: (x + np.random.normal(0, 0.1), load * (2 - x)),
        [Real("x", 0, 1)],
        ["mass", Objective("risk", formula="2 * stress")],
        outputs=["stress"],
        cases=[{"load": 1}, {"load": 2}],
        noisy=True,
    )
    front = optimize(problem, "auto", evaluations=8, seed=1).to_pandas()
    assert front["stress measured"].isna().all()
    assert front["risk measured"].tolist() == pytest.approx((4 * (2 - front["x"])).tolist())
