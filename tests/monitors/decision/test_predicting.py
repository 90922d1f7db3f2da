"""`predict` and `pisa predict`, against the functions that the model has learnt."""

import pickle
import shutil

import numpy as np
import pandas
import pytest

from commands import CHECKOUT
from decisions import TUBE, pisa, stored_tubes, true_tube
from pisa_monitors.decision.candidates import Candidates
from pisa_monitors.decision.predictor import Predictor
from pisa_monitors.report.influence import influence_of
from pisa_monitors.stored.folder import ResultFolder
from pisa_moo import Categorical, InputError, Integer, Permutation, Problem, Real, load, optimize

DESIGN = {"d": 6.0, "gauge": 1.5, "cooling": "water", "flow": 0.5}


@pytest.fixture(scope="module")
def tubes(tmp_path_factory):
    return load(stored_tubes(tmp_path_factory.mktemp("predicting") / "tubes").folder)


def sampled(function, variables, objectives, count=60, **more):
    problem = Problem(function, variables, objectives, **more)
    return optimize(problem, "nsga2", population=count, generations=1, seed=1, progress=False)


@pytest.mark.long
def test_intervals_hold_fresh_designs_and_are_of_use(tubes):
    rng = np.random.default_rng(2)
    designs = pandas.DataFrame({"d": rng.uniform(3, 7, 200), "flow": rng.uniform(0, 2, 200)})
    designs["gauge"], designs["cooling"] = rng.choice([0.8, 1, 1.5, 2], 200), rng.choice(["air", "water"], 200)
    truth = pandas.DataFrame([true_tube(**design) for design in designs.to_dict("records")])
    # The share that one run's intervals hold scatters by a tenth, as they rest on some 60 misses.
    others = [optimize(TUBE, "nsga2", population=16, generations=4, seed=seed, progress=False) for seed in (2, 3)]
    answer, *further = (result.predict(designs) for result in (tubes, *others))
    answers = pandas.concat([answer, *further], ignore_index=True)
    for name, true in pandas.concat([truth] * 3, ignore_index=True).items():
        low, high = answers[f"{name} low"], answers[f"{name} high"]
        assert ((low <= true) & (true <= high)).mean() > 0.85, name
        assert ((high - low) / true).median() < 0.1, name
        assert ((low <= answers[name]) & (answers[name] <= high)).all()
    assert ((answer["chance feasible"] > 0.5) == (truth["stress"] <= 100)).mean() > 0.95
    assert answer["flow"].isna().equals(designs["cooling"] == "air")


def test_a_design_a_list_columns_and_a_file_get_the_same_answer(tubes, tmp_path):
    one = tubes.predict(DESIGN)
    assert one["cost"].value == pytest.approx(true_tube(**DESIGN)["cost"], rel=0.01)
    assert one["cost"].score > 0.95
    expected = [one["stress"].value, one["stress"].low, one["stress"].high, one.feasible]
    names = ["stress", "stress low", "stress high", "chance feasible"]
    for given in ([DESIGN], {name: [value] for name, value in DESIGN.items()}):
        assert [tubes.predict(given)[name][0] for name in names] == pytest.approx(expected)
    text = "flow;d;gauge;cooling\r\n\r\n0,5;6;1,5;water\r\n;6;1,5;air\r\n"
    (tmp_path / "designs.csv").write_bytes(text.encode("utf-16"))
    printed = pisa("predict", tubes.folder, tmp_path / "designs.csv")
    assert [float(printed.rows[0][name]) for name in names] == pytest.approx(expected)
    assert printed.rows[1]["flow"] == ""
    assert "score of cost: " in printed.notes
    assert pickle.loads(pickle.dumps(tubes)).predict(DESIGN) == one


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"d": None}, "the variable 'd' has no value"),
        ({"d": "wide"}, "'d' should be a finite number"),
        ({"cooling": "watr"}, "'cooling' cannot be 'watr'; did you mean 'water'"),
        ({"flows": 1}, "there is no variable 'flows'"),
    ],
)
def test_a_faulty_design_is_refused(tubes, change, message):
    with pytest.raises(InputError, match=message):
        tubes.predict(DESIGN | change)


def test_a_faulty_file_is_refused_with_its_line(tubes, tmp_path):
    (tmp_path / "designs.csv").write_text("d,gauge,cooling\n5,1,air\n5,1,water\n")
    notes = pisa("predict", tubes.folder, tmp_path / "designs.csv", status=2).notes
    assert "designs.csv, line 3" in notes
    assert "'flow' has no value" in notes


def test_a_design_that_the_problem_does_not_allow_is_named(tubes):
    broken, outside, remote = (tubes.predict(DESIGN | {"d": d}) for d in (8.5, 1, 90))
    assert broken.feasible == 0
    assert "breaks the rule" in broken.notes[0]
    assert "from 2 to 9" in outside.notes[0]
    assert np.isnan(remote["cost"].value)
    assert "too far outside the bounds to predict" in remote.notes


def test_noise_gets_a_poor_score_a_note_and_intervals_that_hold_it():
    def rough(x, y):
        return x + y, np.sin(1e6 * x * y)

    result = sampled(rough, [Real("x", 0, 1), Real("y", 0, 1)], ["sum", "hash"], count=100)
    one = result.predict({"x": 0.5, "y": 0.5})
    assert one["hash"].score < 0.2 < 0.99 < one["sum"].score
    assert [note for note in one.notes if "poor for hash" in note and "sum" not in note]
    x, y = np.random.default_rng(2).random((2, 300))
    answer, true = result.predict({"x": x, "y": y}), rough(x, y)[1]
    assert ((answer["hash low"] <= true) & (true <= answer["hash high"])).mean() > 0.8


def test_failures_lower_the_chance_and_a_design_among_none_is_far():
    def half(x, y):
        if x > 0.6:
            raise ValueError("no mesh")
        return x, y

    result = sampled(half, [Real("x", 0, 1), Real("y", 0, 1)], ["a", "b"], rules=["y <= 0.5"])
    safe, failing, far = (result.predict({"x": x, "y": y}) for x, y in [(0.2, 0.25), (0.9, 0.25), (0.2, 1)])
    assert failing.feasible < 0.2 < 0.8 < safe.feasible
    assert [any("far from all" in note for note in own.notes) for own in (safe, far)] == [False, True]


def test_values_that_fill_decades_are_predicted_in_each_and_far_beyond_them_with_doubt():
    variables = [Real("x", 0, 1), Real("y", 0, 1)]
    result = sampled(lambda x, y: (10 ** (9 * x) * (1 + y), -x), variables, ["gain", "b"], rules=["x <= 0.7"])
    for x in (0.05, 0.3, 0.6):
        assert result.predict({"x": x, "y": 0.5})["gain"].value == pytest.approx(1.5 * 10 ** (9 * x), rel=0.02)
    beyond = result.predict({"x": 1, "y": 0.5})["gain"]
    assert beyond.low < 1.5e9 < beyond.high


def test_a_pick_of_vectors_and_orders_can_be_asked_about():
    def tour(x, order, n):
        return x.sum() + n, order.index("a") - x[0]

    result = sampled(tour, [Real("x", 0, 1, size=2), Permutation("order", list("abc")), Integer("n", 0, 3)], ["a", "b"])
    design = result.pick()
    assert [own.value for own in result.predict(design).values()] == pytest.approx(tour(**design), abs=0.01)


def test_what_was_never_tried_is_not_predicted(tmp_path):
    def function(x, kind, z=2):
        return x * z, 1 - x + "abc".index(kind)

    before = [Real("x", 0, 1), Categorical("kind", ["a", "b"])]
    after = [before[0], Categorical("kind", ["a", "b", "c"]), Real("z", 1, 5, previously=2)]
    options = {"population": 20, "generations": 1, "seed": 1, "progress": False, "out": tmp_path / "r"}
    optimize(Problem(function, before, ["f", "g"]), **options)
    result = optimize(Problem(function, after, ["f", "g"]), resume=True, accept_changes=True, **options)
    tried = {"x": 0.5, "kind": "a", "z": 2}
    assert result.predict(tried)["f"].value == pytest.approx(1, abs=0.01)
    for name, value in (("z", 2.3), ("kind", "c")):
        answer = result.predict(tried | {name: value})
        assert np.isnan([answer["f"].value, answer["g"].high, answer.feasible]).all()
        assert name in answer.notes[0] and "no evaluation has had such" in answer.notes[0]
    candidates = Candidates.read(ResultFolder.open(result.folder))
    shares = {row.name: row.shares for row in influence_of(candidates, Predictor(candidates)).rows}
    assert shares["z"] == [None, None] and shares["x"][0] > 0.9


def test_intervals_are_about_as_wide_as_the_noise():
    variables = [Real("x", 0, 1), Real("y", 0, 1)]
    result = sampled(lambda x, y: np.random.normal([x, y - x], 0.1), variables, ["f", "g"], 80, noisy=True)
    answer = result.predict(dict(zip("xy", np.random.default_rng(0).random((2, 200)), strict=True)))
    for name in "fg":
        half_widths = (answer[f"{name} high"] - answer[f"{name} low"]) / 2
        assert np.median(half_widths) == pytest.approx(1.645 * 0.1, rel=0.35)


def test_too_few_evaluations_are_refused():
    with pytest.raises(InputError, match="needs the values of 5 designs"):
        sampled(lambda x: (x, -x), [Real("x", 0, 1)], ["a", "b"], count=4).predict({"x": 0.5})


@pytest.mark.parametrize("name", ["format-1/run", "release-1.1/stored/killed-async"])
def test_a_run_of_an_earlier_release_predicts_its_own_pick(tmp_path, name):
    result = load(shutil.copytree(CHECKOUT / "tests/data" / name, tmp_path / "run"))
    (row,), answer = pisa("pick", result.folder).rows, result.predict(result.pick(all=True))
    for objective in result.objective_names:
        assert answer[objective].value == pytest.approx(float(row[objective]), rel=0.05, abs=0.01)
