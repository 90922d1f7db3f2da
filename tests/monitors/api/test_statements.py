"""Rules, conditions, formulas, targets and cases in whole runs and experiments."""

import dataclasses
import json
import math

import moocore
import numpy as np
import pandas as pd
import pytest
from scipy import spatial

from components import SELECTORS
from pisa_monitors.cli import main
from pisa_moo import (
    Categorical,
    Constraint,
    InputError,
    Integer,
    Objective,
    Optimizer,
    Output,
    Problem,
    Real,
    RunError,
    load,
    optimize,
)
from ruled import faults_of, measure, random_problem

QUIET = {"seed": 1, "progress": False}


def logging(function, file):
    def logged(**arguments):
        with open(file, "a") as log:
            print(json.dumps({name: np.asarray(value).tolist() for name, value in arguments.items()}), file=log)
        return function(**arguments)

    return logged


def calls_in(file):
    return [json.loads(line) for line in file.read_text().splitlines()]


@pytest.mark.long
@pytest.mark.parametrize(("seed", "selector"), list(enumerate([*SELECTORS, "auto", "auto"], 100)))
def test_no_design_breaks_a_rule_or_comes_twice_and_a_resumed_run_is_the_same(seed, selector, tmp_path):
    problem = dataclasses.replace(random_problem(seed), function=logging(measure, tmp_path / "calls"))
    # A model's generation takes a second. Here one is cut in half, and one follows.
    unit, counts = ("evaluations", (14, 18)) if selector == "auto" else ("generations", (2, 3))
    sizes = [{unit: count} for count in counts]
    options = {"seed": seed, "progress": False, "population": 12}
    if selector in ("rvea", "c-taea"):
        options["selector_parameters"] = {"maxgen": 3}  # otherwise the two runs would plan for different lengths
    optimize(problem, selector, out=tmp_path / "parts", **sizes[0], **options)
    resumed = optimize(problem, selector, out=tmp_path / "parts", resume=True, **sizes[1], **options)
    calls = calls_in(tmp_path / "calls")
    assert [faults_of(problem, call | {"x": np.array(call["x"])}) for call in calls] == [[]] * len(calls)
    # A resumed call evaluates its first design again, to see that the function is the same.
    assert len({json.dumps(call) for call in calls}) == len(calls) - 1 == len(resumed.to_pandas(all=True))
    whole = optimize(problem, selector, **sizes[1], **options)
    pd.testing.assert_frame_equal(resumed.to_pandas(), whole.to_pandas())
    assert faults_of(problem, whole.pick()) == []


@pytest.mark.long
def test_every_mixture_can_be_made_and_the_front_is_found():
    first, second = np.array([0.5, 0.3, 0.1, 0.1, 0]), np.array([0.05, 0.15, 0.2, 0.3, 0.3])
    problem = Problem(
        lambda x: (((x - first) ** 2).sum(), ((x - second) ** 2).sum()), [Real("x", 0, 1, size=5)], ["a", "b"],
        rules=["sum(x) == 1"],
    )  # fmt: skip
    result = optimize(problem, "auto", evaluations=60, **QUIET)
    table, extent, along = result.to_pandas(all=True), ((first - second) ** 2).sum(), np.linspace(0, 1, 5000)
    assert table.status.tolist() == ["ok"] * 60
    assert np.abs(table.filter(regex=r"x\d").sum(axis=1) - 1).max() < 1e-12
    best = moocore.hypervolume(np.column_stack((along**2, (1 - along) ** 2)), ref=1.1)
    assert moocore.hypervolume(result.objectives / extent, ref=1.1) / best > 0.97


@pytest.mark.long
def test_the_model_spends_nothing_on_the_last_digits_of_a_corner():
    variables = [Integer("n", 1, 4), Real("t", 0.5, 5, size=4, when="[1, 2, 3, 4] <= n")]
    rule = "sum(t * ([1, 2, 3, 4] <= n)) == 6"
    problem = Problem(lambda n, t: (n, t[3] - t[0]), variables, ["layers", "taper"], rules=[rule])
    table = optimize(problem, "auto", evaluations=20, **QUIET).to_pandas(all=True)
    assert spatial.distance.pdist(table.filter(regex=r"^(n|t\d)$").fillna(0)).min() > 1e-6


COOLED = [
    Categorical("cooling", ["air", "water"]),
    Integer("pumps", 1, 3, when="cooling == 'water'"),
    Categorical("make", [("A", 1), ("B", 2)], when="pumps > 1"),
]


def cool(cooling, pumps, make):
    assert (type(pumps), type(make)) == (int, tuple)
    cost = (cooling == "water") + pumps + make[1] / 4
    return cost, 1 / cost


def test_inactive_variables_are_blank_and_make_no_further_designs(tmp_path):
    problem = Problem(cool, COOLED, ["cost", "heat"])
    result = optimize(problem, "auto", evaluations=20, out=tmp_path / "first", **QUIET)
    assert result.evaluations == 6
    assert (tmp_path / "first/front.csv").read_text().splitlines()[1:3] == [
        "1,1.25,0.8,air,,",
        "1,2.25,0.4444444444444444,water,1,",
    ]
    assert np.isnan(result.designs["pumps"]).tolist() == [True] + [False] * 5
    for stored in (result, load(tmp_path / "first")):
        assert cool(**stored.pick(weights={"heat": 0})) == (1.25, 0.8)
        assert stored.pick(weights={"cost": 0}) == {"cooling": "water", "pumps": 3, "make": ("B", 2)}
    for key in ("start", "history"):
        again = optimize(problem, "auto", variator_parameters={key: tmp_path / "first/front.csv"}, **QUIET)
        assert np.array_equal(again.objectives, result.objectives)


def test_a_condition_that_is_added_later_merges_designs_and_can_be_taken_back(tmp_path):
    plain = Problem(cool, [dataclasses.replace(variable, when=None) for variable in COOLED], ["cost", "heat"])
    options = {"evaluations": 12, "out": tmp_path, "resume": True, "accept_changes": True} | QUIET
    before = optimize(plain, "auto", **options).to_pandas(all=True)
    merged = optimize(Problem(cool, COOLED, ["cost", "heat"]), "auto", **options)
    assert merged.to_pandas().cost.tolist() == [2.375, 3.25, 3.5, 4.25, 4.5]
    pd.testing.assert_frame_equal(optimize(plain, "auto", **options).to_pandas(all=True), before)


def spring(d, n):
    return {"hertz": 30 * d / n, "mass": d**2 * n}


def springs(cost="2 * mass + r", function=spring, **further):
    return Problem(
        function, [Real("d", 1, 9), Real("n", 1, 5)], [Objective("cost", formula=cost), Objective("hertz", target=50)],
        outputs=["mass", Output("wire", formula="d")], derived={"r": "d / 2"}, **further,
    )  # fmt: skip


def test_formulas_and_targets_are_computed_and_tables_show_what_was_measured():
    result = optimize(springs(), "auto", evaluations=24, **QUIET)
    table = result.to_pandas(all=True)
    assert result.objective_names == ["cost", "hertz distance"]
    assert np.allclose(table.cost, 2 * table.d**2 * table.n + table.d / 2)
    assert np.allclose(table[["hertz", "wire"]].T, [30 * table.d / table.n, table.d])
    assert np.allclose(table["hertz distance"], abs(table.hertz - 50))
    assert spring(**result.pick(weights={"cost": 0, "hertz": 2}))["hertz"] == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize(("selector", "size"), [("auto", {"evaluations": 10}), ("nsga2", {"generations": 3})])
def test_a_changed_formula_scores_the_record_anew_with_no_evaluation(selector, size, tmp_path):
    function = logging(spring, tmp_path / "calls")
    options = {"out": tmp_path / "out", "resume": True, "population": 8} | size | QUIET
    first = optimize(springs("sqrt(mass - 40)", function), selector, **options).to_pandas(all=True)
    assert set(first.error[first.mass < 40]) == {"the formula of 'cost' gives no finite number"}
    with pytest.raises(InputError, match=r"changed \(cost\)"):
        optimize(springs("mass + n", function), selector, **options)
    changed = optimize(springs("mass + n", function), selector, accept_changes=True, **options)
    table = changed.to_pandas(all=True)
    assert len(calls_in(tmp_path / "calls")) == len(table) == len(first)
    assert (table.status == "ok").all()
    assert changed.failures == []
    assert np.allclose(table.cost, table.mass + table.n)
    front = moocore.filter_dominated(table[["cost", "hertz distance"]])
    assert sorted(changed.objectives.tolist()) == sorted(np.asarray(front).tolist())


def test_measurements_outlast_a_formula_that_fails_them_all(tmp_path):
    function = logging(spring, tmp_path / "calls")
    options = {"out": tmp_path / "out", "resume": True, "accept_changes": True, "population": 4, "evaluations": 4}
    with pytest.raises(RunError, match=r"all 4 designs .* the formula of 'cost'"):
        optimize(springs("log(-mass)", function), "auto", **options, **QUIET)
    table = optimize(springs("log(mass)", function), "auto", **options, **QUIET).to_pandas(all=True)
    assert np.allclose(table.cost, np.log(table.mass))
    assert len(calls_in(tmp_path / "calls")) == len(table) == 4


def test_an_export_is_judged_as_its_folder_is(tmp_path):
    def dosed(when):
        variables = [Real("heat", 20, 80), Real("dose", 1, 5, when=when)]
        return variables, ["waste", Objective("cost", formula="heat + 10 * dose")]

    with Optimizer(*dosed("heat < 70"), out=tmp_path / "first") as lab:
        for heat, dose, waste in [(40, 2, 9), (60, 4, 5), (75, 1, 3)]:
            lab.tell({"heat": heat, "dose": dose}, {"waste": waste})
    Optimizer(*dosed("heat < 55"), out=tmp_path / "first", accept_changes=True).close()
    load(tmp_path / "first").to_pandas(all=True).to_csv(tmp_path / "export.csv", index=False)
    for when, statuses in [("heat < 55", ["ok", "excluded", "ok"]), ("heat < 70", ["ok"] * 3)]:
        history = {"history": tmp_path / "export.csv"}
        Optimizer(*dosed(when), out=tmp_path / when, variator_parameters=history).close()
        table = load(tmp_path / when).to_pandas(all=True)
        assert (table.status.tolist(), table.cost.tolist()) == (statuses, [60, 100, 85])


def spectrum(peak):
    return np.where(np.arange(2000) == 1000, peak, 1.0)


@dataclasses.dataclass
class Road:
    profile: np.ndarray


@pytest.mark.parametrize(
    "make",
    [spectrum, lambda peak: pd.DataFrame({"force": spectrum(peak)}), lambda peak: {"road": Road(spectrum(peak))}],
)
def test_a_case_is_known_by_all_of_a_long_value(make):
    def columns(*peaks):
        return Problem(print, [Real("d", 0, 1)], ["sag"], cases=[{"load": make(peak)} for peak in peaks]).value_names()

    before, after = columns(10, 20), columns(10, 50)
    assert before[1] == after[1] and before[2] != after[2]
    assert max(map(len, before)) < 40


def test_a_measured_value_outlasts_a_formula_of_its_name(tmp_path):
    measured = Problem(spring, [Real("d", 1, 9), Real("n", 1, 5)], ["hertz", "mass"])
    computed = dataclasses.replace(measured, objectives=["hertz", Objective("mass", formula="d")])
    options = {"evaluations": 6, "out": tmp_path, "resume": True, "accept_changes": True} | QUIET
    first, second, third = (
        optimize(own, "auto", **options).to_pandas(all=True) for own in (measured, computed, measured)
    )
    assert second[["mass", "mass as measured"]].values.tolist() == first[["d", "mass"]].values.tolist()
    pd.testing.assert_frame_equal(first, third)


@pytest.mark.parametrize("rule", ["d <= 5", lambda r: r <= 2.5])
def test_a_rule_that_is_added_later_excludes_designs_also_for_a_reader(rule, tmp_path):
    options = {"out": tmp_path, "resume": True, "accept_changes": True, "population": 12} | QUIET
    optimize(springs(), "auto", evaluations=12, **options)
    notes = optimize(springs(rules=[rule]), "auto", evaluations=16, **options).notes
    table = load(tmp_path).to_pandas(all=True)
    assert (table.status == "excluded").tolist() == (table.d > 5).tolist()
    assert table.d[:12].max() > 5 >= table.d[12:].max()
    assert any("it breaks the rule" in note for note in notes)
    assert set(optimize(springs(), "auto", evaluations=16, **options).to_pandas(all=True).status) == {"ok"}


def bend(d, load, side):
    return (
        d * 1.0,
        load / d,
        50 + (load - 150) / 50 * (d - 3),
        load * np.array([-d, 0.5 * d]).T,
        0 * d + (side == "left"),
    )


def bending(function=bend, loads=(100, 300), **further):
    return Problem(
        function, [Real("d", 1, 9)],
        ["mass", Objective("margin", "maximize", formula="load / 2 - stress"), Objective("sag", over_cases="mean"),
         Objective("hertz", target=49)],
        [Constraint("swing", max=2000, take="absmax"), Constraint("band", min=-1, max=9, formula="hertz - 50")],
        outputs=["left", Output("stress", formula="load / d"), Output("both", formula="2 * sag"),
                 Output("second", formula="stress", over_cases=2)],
        cases=[{"load": load, "side": "left" if load == 100 else "right"} for load in loads], **further,
    )  # fmt: skip


@pytest.mark.parametrize("options", [{}, {"vectorized": True, "batch_size": 3}])
def test_each_value_takes_its_worst_case_unless_it_says_otherwise(options):
    table = optimize(bending(**options), "auto", evaluations=12, population=8, workers=2, **QUIET).to_pandas(all=True)
    for row in table.to_dict("records"):
        d = row["d"]
        hertz = [50 - (d - 3), 50 + 3 * (d - 3)]
        expected = {
            "mass": d, "margin": min(50 - 100 / d, 150 - 300 / d), "sag": 200 / d, "both": 400 / d, "second": 300 / d,
            "hertz": max(hertz, key=lambda value: abs(value - 49)), "swing": 300 * d, "stress": math.nan,
            "band": max(hertz, key=lambda value: abs(value - 54)) - 50, "sag at load=100 side=left": 100 / d,
            "left at load=100 side=left": 1, "left at load=300 side=right": 0,
        }  # fmt: skip
        assert {name: row[name] for name in expected} == pytest.approx(expected, nan_ok=True)
        assert (row["status"] == "ok") == (300 * d <= 2000 and min(hertz) >= 49 and max(hertz) <= 59)


@pytest.mark.parametrize("options", [{"generations": 2}, {"evaluations": 8}, {"evaluations": 8, "asynchronous": True}])
def test_a_case_that_has_arrived_is_not_evaluated_again(options, tmp_path):
    problem = bending(
        logging(bend, tmp_path / "calls"), loads=(100, 200, 300), timeout=0.9
    )  # so that each arrives alone
    options = {"population": 4, "out": tmp_path / "out", "resume": True} | options | QUIET
    whole = optimize(problem, "nsga2", **options).to_pandas(all=True)
    journal = tmp_path / "out/runs/1/journal.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[: 1 + 3 * 5 + 2]))
    for later in ("outcome.json", "journal.jsonl.seal"):  # This is what a kill at that moment would have left.
        journal.with_name(later).unlink()
    unfinished = load(tmp_path / "out").to_pandas(all=True).iloc[5]
    assert (unfinished.status, unfinished["sag at load=200 side=right"]) == ("partial", 200 / whole.d[5])
    (tmp_path / "calls").unlink()
    resumed = optimize(problem, "nsga2", **options).to_pandas(all=True)
    assert [call["load"] for call in calls_in(tmp_path / "calls") if call["d"] == whole.d[5]] == [300]
    rows = slice(6 if options.get("asynchronous") else None)
    pd.testing.assert_frame_equal(resumed.drop(columns="seconds")[rows], whole.drop(columns="seconds")[rows])


def test_cases_are_known_by_their_values_and_a_failed_one_is_named(tmp_path):
    def fragile(d, load, side):
        return bend(d, load, side) if load * d < 2400 else 1 / 0

    options = {"evaluations": 8, "out": tmp_path, "resume": True, "accept_changes": True} | QUIET
    first = optimize(bending(fragile, (100, 300, 200)), "auto", **options).to_pandas(all=True)
    assert {error[:42] for error in first.error[first.d > 8]} == {"at load=300 side=right: ZeroDivisionError:"}
    fewer = optimize(bending(fragile, (200.0, 100)), "auto", **options).to_pandas(all=True).query("d < 8")
    assert np.allclose(fewer.sag, 150 / fewer.d)
    more = optimize(bending(fragile, (100, 250)), "auto", **options).to_pandas(all=True).query("d < 8")
    assert set(more.status) == {"partial"}


def test_a_noisy_target_goes_by_the_estimate_of_the_measured_value():
    problem = Problem(
        lambda x: 40 + 20 * x + np.random.normal(0, 1), [Real("x", 0, 1)], [Objective("hertz", target=50)], noisy=True
    )
    (best,) = optimize(problem, "auto", evaluations=40, **QUIET).to_pandas().to_dict("records")
    assert best["x"] == pytest.approx(0.5, abs=0.03)
    assert best["hertz distance"] == pytest.approx(abs(best["hertz"] - 50))
    assert best["hertz measured"] != best["hertz"]


def test_an_experiment_keeps_its_rules_and_takes_shares_as_they_were_weighed(tmp_path, capsys):
    def mild(x):
        return x[0] < 0.5

    problem = [Real("x", 0, 1, size=3)], ["taste", Objective("price", formula="sum(x * [1, 2, 4])")]
    options = {"rules": ["sum(x) == 1", mild], "cases": [{"day": 1}, {"day": 7}], "seed": 1, "out": tmp_path}
    with Optimizer(*problem, evaluations=9, **options) as lab:
        weighed = {"x": lab.ask()["x"] + 0.002}
        lab.tell(weighed, [1, None])
        lab.tell(weighed, {"taste at day=7": 3})
        lab.tell({"x": [0.6, 0.2, 0.2]}, [0, 0])
        lab.tell({"x": [0.1, 0.1, 0.1]}, [0, 0])
        lab.tell(weighed, [[1], [2]], replace=True)  # begins the run anew
        while design := lab.ask():
            assert mild(**design)
            lab.tell(design, [{"taste": 9}, {"taste": 9}])
    table = load(tmp_path).to_pandas(all=True)
    assert table.status.tolist() == ["replaced", "ok", "excluded", "excluded"] + ["ok"] * 6
    assert (table.taste[1], table.price[1]) == (2, pytest.approx(weighed["x"] @ [1, 2, 4]))
    for picked in (load(tmp_path).pick({"price": 0}), load(tmp_path).pick({"price": 0}, all=True)):
        assert picked["x"] == pytest.approx(weighed["x"] - 0.002)
    assert main(["ask", str(tmp_path), "--evaluations", "12"]) == 2
    assert "the rule mild() is a Python function" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objectives": ["d"]}, 'another name and formula="d"'),
        ({"objectives": [Objective("a", formula="b"), Objective("b", formula="a")]}, "'a' needs 'b' needs 'a'"),
        ({"objectives": [Objective("a", formula="d")]}, "each value has a formula"),
        ({"objectives": [Objective("a", "maximize", target=1)]}, "remove the goal"),
        ({"objectives": [Objective("a", take="maxx")]}, "did you mean 'max'"),
        ({"objectives": [Objective("a", over_cases="mean")]}, "needs the problem to have cases"),
        ({"objectives": [Objective("a", over_cases=3)], "cases": [{"k": 1}]}, "a case from 1 to 1"),
        ({"cases": [{"k": 1}, {"j": 2}]}, r"cases\[2\]: each case needs the same keys"),
        ({"cases": [{"k": 1}, {"k": 1.0}]}, "k=1 is there twice"),
        ({"cases": [{"k": object()}]}, "'k' has a value of the type object, by which the case could not be"),
        ({"cases": [{"d": 1}]}, "the name 'd' is taken"),
        ({"cases": [{"k": 1}], "rules": ["d < k"]}, "differs by case"),
        ({"rules": ["cost < 1"]}, 'only an evaluation gives; .* formula = "a - b", max = 0'),
        ({"constraints": [Constraint("c", formula="cost <= 5")]}, "'c': its formula 'cost <= 5' is true or false"),
        ({"constraints": [Constraint("c", formula="cost <= 5", max=5)]}, "formula, give min = 1"),
        ({"constraints": [Constraint("c", formula="ok")], "derived": {"ok": "d < 1 and d > 0"}}, "is true or false"),
        ({"constraints": [Constraint("c", formula="ok")], "cases": [{"k": 1}],
          "outputs": [Output("ok", formula="cost < k", over_cases="min")]}, "is true or false"),
        ({"rules": "d < 1"}, "rules should be a list"),
    ],
)  # fmt: skip
def test_wrong_statements_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"function": print, "variables": [Real("d", 0, 1)], "objectives": ["cost"]} | keys)
