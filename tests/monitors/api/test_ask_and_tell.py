import json
import math
import random

import moocore
import numpy as np
import pytest

from pisa_moo import Categorical, Constraint, InputError, Integer, Objective, Optimizer, Permutation, Real, load

PLANE = [Real("x", 0, 1), Real("y", 0, 1, size=3)]


def measure(x, y):
    distance = 1 + 9 * np.mean((np.asarray(y) - 0.3) ** 2)
    return x, distance * (1 - math.sqrt(x / distance))


@pytest.mark.long
def test_designs_come_back_in_any_order_and_the_model_beats_chance():
    rng, out, told = random.Random(1), [], []
    with Optimizer(PLANE, ["a", "b"], evaluations=60, seed=1) as optimizer:
        while optimizer.remaining:
            while len(out) < 4 and (design := optimizer.ask()):
                out.append(design)
            assert len(optimizer.pending) == len(out)
            design = out.pop(rng.randrange(len(out)))
            told.append(measure(**design))
            optimizer.tell(design, told[-1])
            assert optimizer.result().evaluations == len(told)
        assert optimizer.ask() is None
    result, points = optimizer.result(), np.array(told)
    assert (len(set(told)), result.status) == (60, "done")
    assert result.objectives.tolist() == sorted(moocore.filter_dominated(points).tolist())
    assert result.to_pandas(all=True)[["a", "b"]].to_numpy().tolist() == points.tolist()
    by_chance = [[measure(row[0], row[1:]) for row in draw] for draw in np.random.default_rng(1).random((20, 60, 4))]
    assert moocore.hypervolume(points, ref=[1, 1]) > max(moocore.hypervolume(draw, ref=[1, 1]) for draw in by_chance)


DAY = """
import json, os, sys
from pisa_moo import Optimizer, Real

optimizer = Optimizer([Real("x", 0, 1), Real("y", 0, 1)], ["a", "b"], evaluations=12, seed=1, out="lab")
for design in json.loads(sys.argv[1]):
    optimizer.tell(design, {"b": 1 - design["x"] + design["y"], "a": design["x"]})
print(json.dumps([design for _ in range(4) if (design := optimizer.ask())]), flush=True)
os.kill(os.getpid(), 9)
"""


def test_an_experiment_goes_on_after_kills_with_rounded_designs(shell):
    made, asked = [], []
    for _ in range(4):
        rounded = [{name: round(value, 3) for name, value in design.items()} for design in asked]
        made += rounded
        asked = json.loads(shell.python("-c", DAY, json.dumps(rounded), status=-9).stdout)
        shell.close()
        assert json.loads(shell.call("pisa status lab --json").stdout)["evaluations"] == len(made)
    assert (asked, len({json.dumps(design) for design in made})) == ([], 12)
    result = load(shell.folder / "lab")
    assert result.status == "done"
    assert result.to_pandas(all=True)[["x", "y"]].to_dict("records") == made


def test_what_was_asked_outlasts_the_optimizer_and_a_larger_budget_extends_it(tmp_path):
    def opened(**more):
        return Optimizer([Real("x", 0, 1)], ["a", "b"], out=tmp_path, **more)

    with opened(evaluations=9) as optimizer:
        first = [optimizer.ask() for _ in range(7)]
        with pytest.raises(InputError, match="another run is using"):
            opened()
    with opened() as optimizer:
        assert optimizer.pending == first
        again = list(iter(optimizer.ask, None))
        assert again[2:] == first
        for design in again:
            optimizer.tell(design, [design["x"], -design["x"]])
        with pytest.raises(InputError, match="more evaluations"):
            optimizer.tell({"x": 0.5}, [1, 1])
    with opened() as optimizer:
        assert (optimizer.ask(), optimizer.remaining, len(optimizer.result().objectives)) == (None, 0, 9)
    with opened(evaluations=11) as optimizer:
        assert optimizer.remaining == 2
        assert optimizer.ask() not in again
    for variables, objectives in (
        ([Real("x", 0, 2)], ["a", "b"]),
        ([Real("x", 0, 1)], ["a", Objective("b", "maximize")]),
    ):
        with pytest.raises(InputError, match="have changed"):
            Optimizer(variables, objectives, out=tmp_path)
    with pytest.raises(InputError, match="closed"):
        optimizer.ask()


def test_failures_constraints_and_every_kind_of_variable():
    variables = [Categorical("f", [None, np.sin, "text"]), Integer("n", 1, 50), Permutation("p", [(1, 2), "b", 3])]
    with Optimizer(variables, ["a"], [Constraint("c", min=5)], outputs=["o"], evaluations=30, seed=1) as optimizer:
        failures = [{}, {"error": "spilt"}, {"values": OSError("no power")}, {"values": [math.nan, 1, 1]}] * 3
        for failure in failures:
            optimizer.tell(optimizer.ask(), **failure)
        while design := optimizer.ask():
            assert sorted(map(str, design["p"])) == ["(1, 2)", "3", "b"]
            optimizer.tell(design, (design["n"], design["n"], math.nan))
    result = optimizer.result()
    assert [failure["error"] for failure in result.failures[:4]] == [
        "told as failed",
        "spilt",
        "OSError: no power",
        "a is nan",
    ]
    assert (result.evaluations, len(result.failures)) == (30, 12)
    assert result.pick()["n"] >= 5


def test_a_wrong_tell_is_refused_and_loses_nothing():
    with Optimizer([Real("x", 0, 1)], ["a", "b"], selector="ibea", population=4, evaluations=9) as optimizer:
        design = optimizer.ask()
        for wrong, values, message in (
            (design, [1], "expected 2 numbers"),
            (design, {"a": 1}, "no 'b'"),
            ({"x": 2}, [1, 1], "from 0 to 1"),
            ({"z": 0.5}, [1, 1], "unknown variable"),
            ([0.5], [1, 1], "should be a dict"),
        ):
            with pytest.raises(InputError, match=message):
                optimizer.tell(wrong, values)
        assert (optimizer.pending, optimizer.remaining) == ([design], 9)
        optimizer.tell(design, np.array([1, 2]))
        with pytest.raises(InputError, match="told before"):
            optimizer.tell(design, [1, 2])
    with pytest.raises(InputError, match="variables should be a list"):
        Optimizer(["x"], ["a"])


def test_a_finite_space_is_used_up():
    with Optimizer([Integer("n", 1, 5)], ["a", "b"], evaluations=50) as optimizer:
        designs = list(iter(optimizer.ask, None))
        assert sorted(design["n"] for design in designs) == [1, 2, 3, 4, 5]
        for design in designs:
            optimizer.tell(design, [design["n"], -design["n"]])
        assert (optimizer.remaining, optimizer.result().status) == (0, "done")
