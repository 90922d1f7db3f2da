"""Measurements as they come: in parts, twice, corrected, and of designs as they were really made."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from commands import CHECKOUT
from pisa_monitors.runs.pair import Pair
from pisa_moo import Categorical, Constraint, InputError, Objective, Optimizer, Problem, Real, load, optimize

T = [Real("t", 20, 100)]


def record(optimizer, *columns):
    table = optimizer.result().to_pandas(all=True)
    assert table.columns[-1] == "id"
    return [tuple(None if cell != cell else cell for cell in row) for row in table[list(columns)].to_numpy().tolist()]


def test_a_partial_result_keeps_what_it_has_and_is_completed_after_the_budget():
    with Optimizer(T, ["y", "cost"], evaluations=2, seed=1) as optimizer:
        first, second = optimizer.ask(), optimizer.ask()
        optimizer.tell(first, {"y": 88, "cost": None})
        assert "1 design(s) have no 'cost' (id 1)" in optimizer.result().notes[0]
        optimizer.tell(second, [70, math.nan])
        assert record(optimizer, "y", "cost", "status") == [(88, None, "partial"), (70, None, "failed")]
        assert (optimizer.remaining, len(optimizer.result().objectives)) == (0, 0)
        with pytest.raises(InputError, match="told before, as id 1, with y = 88"):
            optimizer.tell(first, [89, 1.5])
        optimizer.tell({"t": round(first["t"], 2)}, {"y": 88, "cost": 1.5})
        optimizer.tell(optimizer.id_of(second), {"cost": 2})
    assert record(optimizer, "t", "y", "cost", "id") == [
        (first["t"], 88, 1.5, 1),
        (second["t"], 70, None, 2),
        (second["t"], 70, 2, 2),
    ]
    assert (optimizer.result().objectives.tolist(), optimizer.result().notes) == ([[70, 2], [88, 1.5]], [])


def test_a_second_try_a_replicate_and_a_correction():
    with Optimizer(T, ["y", "cost"], noisy=True, evaluations=8, seed=1) as optimizer:
        design = optimizer.ask()
        optimizer.tell(design, error="the pump broke")
        optimizer.tell(design, [880, 1])
        optimizer.tell(design, [88, 1], replace=True)
        optimizer.tell(design, [90, 2])
        with pytest.raises(InputError, match="with the ids 2, 3; give the id"):
            optimizer.tell(design, [91, 2], replace=True)
        with pytest.raises(InputError, match="nothing to replace"):
            optimizer.tell({"t": 20}, [91, 2], replace=True)
        with pytest.raises(InputError, match="no design has the id 4"):
            optimizer.tell(4, [91, 2])
        optimizer.tell(3, {"y": 92}, replace=True)
        assert optimizer.remaining == 5
    assert record(optimizer, "id", "y", "cost", "status") == [
        (1, None, None, "failed"),
        (2, 880, 1, "replaced"),
        (2, 88, 1, "ok"),
        (3, 90, 2, "replaced"),
        (3, 92, 2, "ok"),
    ]
    assert optimizer.result().objectives.tolist() == [[90, 1.5]]


@pytest.mark.filterwarnings("ignore:this is stored as a new design")
def test_a_design_is_stored_as_it_was_made_and_picked_as_it_was_meant():
    variables = [Real("t", 20, 100, step=5), Real("c", 0, 1), Real("w", 0.1, 0.3), Real("g", 0, 100, step=0.01)]
    meant = {"t": 35, "c": 1, "w": 0.3, "g": 73.37}
    changes = [{"t": 35.4}, {"c": 1.003}, {"w": 0.1 + 0.2}, {"g": np.float32(73.37)}]
    with Optimizer(variables, ["y", "cost"], evaluations=16, seed=1) as optimizer:
        for number, change in enumerate(changes):
            optimizer.tell(meant | change, [-number, 0])
            assert optimizer.result().pick() == meant
        optimizer.tell(meant | {"t": 37}, [-9, 0])
        assert optimizer.result().objectives.tolist() == [[-3, 0]]
        assert "'t' goes in steps of 5 from 20, got 37" in optimizer.result().notes[0]
        with pytest.raises(InputError, match=r"'c' should be a number from 0 to 1, got 1\.3"):
            optimizer.tell(meant | {"t": 35.4, "c": 1.3}, [0, 0])
        while design := optimizer.ask():
            assert all(variable.min <= design[variable.name] <= variable.max for variable in variables)
            assert design["t"] % 5 == 0
            optimizer.tell(design | {"t": design["t"] + 2.2 * (design["t"] < 100)}, [design["c"], design["w"]])
            assert optimizer.pending == []
    assert record(optimizer, *meant)[:4] == [tuple((meant | change).values()) for change in changes]


@pytest.mark.parametrize("step", [5, None])
def test_replicates_as_they_were_made_are_one_design(step):
    with Optimizer([Real("t", 0, 100, step=step)], ["y", "cost"], noisy=True, seed=1) as optimizer:
        meant = optimizer.ask()["t"]
        for made, values in ((meant + 0.4, [1, 10]), (meant - 0.3, [3, 6]), (meant, [2, 8]), (meant - 0.3, [2, 8])):
            optimizer.tell({"t": made}, values)
    assert record(optimizer, "t") == [(meant + 0.4,), (meant - 0.3,), (meant,), (meant - 0.3,)]
    assert (optimizer.result().objectives.tolist(), optimizer.result().pick()) == ([[2, 8]], {"t": meant})


def test_a_set_point_is_not_suggested_again_and_outlasts_an_export(tmp_path):
    variables = [Real("t", 0, 100, step=50)]
    with Optimizer(variables, ["y"], evaluations=8) as optimizer:
        optimizer.tell({"t": 50.4}, 1)
        assert sorted(design["t"] for design in iter(optimizer.ask, None)) == [0, 100]
    optimizer.result().to_pandas(all=True).to_csv(tmp_path / "h.csv", index=False)
    history = {"history": tmp_path / "h.csv"}
    result = optimize(Problem(lambda t: t + 2, variables, ["y"]), "auto", variator_parameters=history)
    assert (result.evaluations, result.designs["t"].tolist(), result.pick()) == (2, [50.4], {"t": 50})


def test_a_failure_stays_on_record_and_a_correction_finds_the_second_try():
    with Optimizer(T, ["y", "cost"], seed=1) as optimizer:
        optimizer.tell(design := optimizer.ask(), {"y": 1}, error="dropped")
        optimizer.tell(design, [None, 4])
        optimizer.tell(1, {"y": 80})
        optimizer.tell(1, {"y": 8}, replace=True)
    assert record(optimizer, "id", "y", "cost", "status") == [
        (1, 1, None, "failed"),
        (2, 80, 4, "replaced"),
        (2, 8, 4, "ok"),
    ]


def test_told_designs_take_the_place_of_the_start():
    def first_asked(told):
        with Optimizer([Real("x", 0, 1, size=4)], ["a", "b"], evaluations=60, seed=1) as optimizer:
            for x in np.random.default_rng(1).random((told, 4)):
                optimizer.tell({"x": x}, [((x - 0.3) ** 2).sum(), ((x - 0.7) ** 2).sum()])
            return np.array([optimizer.ask()["x"] for _ in range(6)])

    # On the front all four numbers are equal.
    assert np.median(np.ptp(first_asked(40), axis=1)) < 0.2 < np.median(np.ptp(first_asked(0), axis=1))


ROWS = ["50,95,1", "50,60,1", "50,61,1", "70,,", "70,99,1.2", "60,80,", "60,,0.5"]


@pytest.mark.parametrize(("rows", "noisy"), [(ROWS, True), (ROWS[::-1], False)])
def test_every_row_of_a_history_counts(tmp_path, rows, noisy):
    (tmp_path / "lab.csv").write_text("\n".join(["t,y,cost", *rows]))
    history = {"history": tmp_path / "lab.csv"}
    objectives = [Objective("y", "maximize"), Objective("cost", "maximize")]
    with Optimizer(T, objectives, noisy=noisy, variator_parameters=history, out=tmp_path / "o") as optimizer:
        assert len(record(optimizer, "y")) == len(rows)
        assert any("count with their mean" in note for note in optimizer.result().notes) != noisy
    assert load(tmp_path / "o").objectives.tolist() == [[99, 1.2]]
    objectives = ["y", "cost"]
    with Optimizer(T, objectives, noisy=noisy, variator_parameters=history) as optimizer:
        assert optimizer.result().objectives.tolist() == [[72, 1], [80, 0.5]]


def test_a_removed_choice_is_still_told(tmp_path):
    def opened(choices, **more):
        return Optimizer([Categorical("f", choices), *T], ["a"], evaluations=8, seed=1, out=tmp_path, **more)

    with opened([None, np.sin, 2]) as optimizer:
        designs = [optimizer.ask() for _ in range(6)]
    with opened([3, np.sin], accept_changes=True) as optimizer:
        assert [design["t"] for design in optimizer.pending] == [design["t"] for design in designs]
        for design in designs:
            optimizer.tell(design, design["t"])
        assert optimizer.result().pick()["f"] is np.sin
    with opened([2, np.sin, None], accept_changes=True) as optimizer:
        assert optimizer.result().pick() == min(designs, key=lambda design: design["t"])


@pytest.mark.long
def test_random_campaigns_agree_with_a_plain_list_of_facts(shell):
    done = shell.python(CHECKOUT / "tests/support/campaigns.py", 0, 8)
    assert all(step in done.stdout for step in ("kill", "change", "correct", "repeat", "complete", "use_the_shell"))
    assert done.stderr == ""


@pytest.mark.parametrize(
    "seed", [1281, 1198], ids=["a correction while a variable is gone", "offspring of a design made beside its own"]
)
def test_rare_campaigns(shell, seed):
    assert shell.python(CHECKOUT / "tests/support/campaigns.py", seed, 1).stderr == ""


OPENINGS = """
from pisa_moo import *
for number in range(12):
    try:
        history = {"history": "missing.csv"} if number % 2 else None
        Optimizer([Real("t", 0, 1)], ["a", "b"], selector="nsga2", variator_parameters=history).close()
    except InputError:
        print("refused")
"""


def test_openings_and_closings_print_nothing(shell):
    done = shell.python("-c", OPENINGS)
    assert (done.stdout, done.stderr) == ("refused\n" * 6, "")


def test_threads_share_an_optimizer_and_a_withdrawal_costs_nothing():
    with Optimizer(T, ["y", "cost"], selector="nsga2", population=4, evaluations=20, seed=1) as optimizer:

        def work(number):
            design = optimizer.ask()
            optimizer.withdraw(design) if number % 4 == 0 else optimizer.tell(design, [design["t"], number])

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(16)))
        assert (optimizer.remaining, optimizer.pending) == (8, [])
        first = record(optimizer, "id")[0][0]
        with pytest.raises(InputError, match="pass replace=True to take that back"):
            optimizer.withdraw(first)
        optimizer.withdraw(first, replace=True)
        assert (optimizer.remaining, optimizer.result().evaluations, optimizer.result().failures) == (9, 11, [])


def test_a_mistaken_previously_is_corrected_also_in_later_lines(tmp_path):
    def opened(*more):
        return Optimizer([*T, *more], ["a", "b"], selector="nsga2", seed=1, out=tmp_path, accept_changes=True)

    with opened() as optimizer:
        optimizer.tell(optimizer.ask(), [1, None])
        optimizer.ask()
    with opened(Real("z", 0, 9, previously=2)) as optimizer:
        optimizer.tell(1, {"b": 2})
        optimizer.tell(2, [3, 4])
        optimizer.tell({"t": 99, "z": 2}, [5, 6])
    with opened(Real("z", 0, 9, previously=3)) as optimizer:
        assert record(optimizer, "id", "z") == [(1, 3), (2, 3), (3, 2)]


def test_closing_before_the_selector_has_started_stores_the_front(tmp_path, monkeypatch):
    launch = Pair._launch

    def slowly(pair, role, *arguments):
        time.sleep(0.5 * (role == "selector"))
        return launch(pair, role, *arguments)

    monkeypatch.setattr(Pair, "_launch", slowly)
    with Optimizer(T, ["a", "b"], selector="nsga2", seed=1, out=tmp_path) as optimizer:
        optimizer.tell(optimizer.ask(), [1, 2])
    assert (tmp_path / "front.txt").read_text() == "1.0 2.0\n"


def test_values_that_complete_a_result_do_not_drop_other_variables_in_silence():
    with Optimizer([Real("t", 0, 200)], ["y", "cost"], noisy=True, seed=1) as optimizer:
        design = optimizer.ask()
        optimizer.tell(design, {"y": 44, "cost": None})
        with pytest.warns(UserWarning, match="id 1 stays stored with t = "):
            optimizer.tell({"t": design["t"] + 3}, {"cost": 5})


def test_a_correction_that_misses_the_result_it_may_mean_warns():
    with Optimizer([Categorical("l", ["a", "b"])], ["y", "cost"], noisy=True, seed=1) as optimizer:
        for design, values in zip(optimizer.ask_batch(2), ([17, 5], [40, 3]), strict=True):
            optimizer.tell(design, values)
        with pytest.warns(UserWarning, match="this concerns a pending repeat"):
            optimizer.tell(optimizer.ask(), [71, 5], replace=True)
    with Optimizer([Real("t", 40, 120, step=5)], ["y", "cost"], seed=1) as optimizer:
        design = optimizer.ask()
        optimizer.tell({"t": design["t"] + 1}, [17, 5])
        with pytest.warns(UserWarning, match="id 1 stays stored with t = "):
            optimizer.tell(design, [71, 5], replace=True)
        design = optimizer.ask()
        optimizer.tell(design, error="burnt")
        optimizer.tell(design, [17, 5])
        with pytest.warns(UserWarning, match="id 3 still counts"):
            optimizer.withdraw(2, replace=True)


#: Invented tablets, which stick at a high force with little lubricant. That is also where they would be best.
TABLETS = """
11 1 1 a 65 41.2 0.92, 20 3 1.2 b 68.8 64.1 0.87, 15 3.5 1.8 a 63 67.9 0.95, 18 6 1.7 c 96.8 63.9 0.62,
7 8 0.2 c 68.4 84.2 0.88, 8 5.5 0.7 b 42.6 93.4 1.41, 19 8 1.1 c 105.9 66.8 0.57, 12 5 0.5 a 68.4 83.8 0.88,
11 7 0.3 a 64.1 90.3 0.94, 22 7.5 0.2 c, 22 8 0.2 a, 19 6 1.7 a 67.7 72.2 0.89, 14 7.5 0.3 c 106.2 75.2 0.56,
11 8 0.2 c 92.9 79.5 0.65, 17 6 0.4 c 119.1 69.7 0.5, 20 5.5 0.3 c, 16 7 0.2 c, 14 6 0.2 d 99.9 81.3 0.6,
20 4.5 0.2 c, 19 7.5 1.3 c 103.3 65.8 0.58
"""


@pytest.mark.parametrize("seed", [1, 2])
def test_the_search_expects_no_success_between_failures(seed):
    numbers = [Real("force", 5, 22, step=1), Real("starch", 1, 8, step=0.5), Real("oil", 0.2, 2, step=0.1)]
    variables = [*numbers, Categorical("filler", list("abcd"))]
    objectives, limit = [Objective(name, "maximize") for name in ("hard", "dissolved")], Constraint("dust", max=0.8)
    with Optimizer(variables, objectives, [limit], seed=seed, evaluations=40) as optimizer:
        for words in map(str.split, TABLETS.split(",")):
            design = {own.name: float(word) for own, word in zip(numbers, words, strict=False)} | {"filler": words[3]}
            optimizer.tell(design, list(map(float, words[4:])) or None)
        for own in optimizer.ask_batch(4):
            assert not (own["force"] > 16 and own["oil"] == 0.2 and own["filler"] == "c")
