import json
import sys

import moocore
import numpy as np
import pytest

import samples
from commands import STAND_IN

FLAKY = """
import zlib
from pisa_variators import Problem, Real

def flaky(x, y):
    print("noise on standard output")
    if zlib.crc32(repr((x, y)).encode()) % 5 == 0:
        raise RuntimeError("=the mesh did not converge")
    return x, (1 + y) / x

problem = Problem(flaky, [Real("x", 0.1, 1), Real("y", 0, 5)], ["cost", "risk"])
"""
X = np.linspace(0.1, 1, 200)


def test_the_smallest_problem_file_works_with_any_number_of_workers(shell):
    shell.write("problem.toml", samples.AWK_PROBLEM)
    for count in (1, 5):
        shell.run(
            f"pisa run nsga2 problem.toml --population 20 --generations 15 --seed 1 --workers {count} --out w{count}"
        )
    assert shell.read("w1/front.csv") == shell.read("w5/front.csv")
    assert list(shell.rows("w1/front.csv")[0]) == ["run", "cost", "risk", "x", "y"]
    assert moocore.igd_plus(shell.points("w1/front.txt"), np.column_stack((X, 1 / X))) < 0.05
    shell.run("pisa run ibea problem.toml --population 30 --generations 1 -v start=w1/front.csv --out on")
    assert moocore.epsilon_additive(shell.points("on/front.txt"), shell.points("w1/front.txt")) <= 0
    assert shell.run("pisa evaluate problem.toml", stdin='{"x": 0.5, "y": 1}\n[1, 0]').stdout == "0.5 4.0\n1.0 1.0\n"


@pytest.mark.parametrize(
    "selector", ["ibea", "moead -s normalize=1", f"'exec:{STAND_IN} selector'"], ids=["ibea", "moead", "classic"]
)
def test_one_failure_in_five_still_gives_a_good_front_and_a_list(shell, selector):
    shell.write("flaky.py", FLAKY)
    summary = json.loads(
        shell.run(
            f"pisa run {selector} flaky.py:problem --population 40 --generations 40 --seed 1 --out r --json"
        ).stdout
    )
    failures = shell.rows("r/failures.csv")
    assert len(failures) == summary["failed_evaluations"] > 200
    assert failures[0]["error"] == "RuntimeError: =the mesh did not converge (flaky.py, line 8)"
    assert {(row["x"], row["y"]) for row in failures}.isdisjoint(
        (row["x"], row["y"]) for row in shell.rows("r/front.csv")
    )
    assert moocore.igd_plus(shell.points("r/front.txt"), np.column_stack((X, 1 / X))) < 0.05


def test_a_failing_initial_population_stops_the_run_and_is_tried_again_on_resume(shell):
    command = f'command = ["sh", "-c", "cat {shell.folder}/licence && cat"]\n'
    shell.write("problem.toml", command + samples.AWK_PROBLEM.partition("\n")[2])
    err = shell.run("pisa run nsga2 problem.toml --population 5 --generations 2 --out r", 1).stderr
    assert "all 5 designs of the initial population failed; the first error, for x=" in err
    assert "licence: No such file" in err
    shell.write("licence", "")
    shell.run("pisa resume r")
    assert not (shell.folder / "r/failures.csv").exists()


def test_a_classic_selector_takes_negative_maximised_and_constrained_objectives(shell):
    shell.write("signs.py", """
from pisa_variators import Objective, Problem, Real
problem = Problem(lambda x: (x - 500, x - 900, 0.6 - x), [Real("x", 0, 1)], ["a", Objective("b", "maximize")], ["c"])
never = Problem(lambda x: (x, 3 + x), [Real("x", 0, 1)], ["a"], ["c"])
""")  # fmt: skip
    shell.run(f"pisa run 'exec:{STAND_IN} selector' signs.py:problem --population 10 --generations 20 --out r")
    front = shell.points("r/front.txt")
    assert front[:, 0].min() >= -499.4
    assert front[:, 0] - front[:, 1] == pytest.approx(400)
    assert (
        "no feasible design was found; the least violation is 3"
        in shell.run("pisa run ibea signs.py:never --generations 9").stderr
    )


def test_optimize_works_in_a_plain_script_and_resumes(shell):
    shell.write("script.py", """
import sys
import numpy as np
from pymoo.problems import get_problem
from pisa_monitors import optimize
from pisa_protocol import InputError
from pisa_variators import Problem, Real

offset = 2.0
line = lambda x: (x[:, 0], offset - x[:, 0] + x[:, 1])
problem = Problem(line, [Real("x", 0, 1, size=2)], ["a", "b"], vectorized=True)
whole = optimize(problem, "ibea", population=20, generations=30, seed=1, workers=3)
assert np.array_equal(whole.objectives[:, 0], whole.designs["x1"])
assert abs(whole.objectives.sum(axis=1) - 2).max() < 0.05
assert (whole.evaluations, whole.folder, whole.failures) == (600, None, [])
optimize(problem, "ibea", population=20, generations=10, seed=1, out="r")
resumed = optimize(problem, "ibea", population=20, generations=30, out="r", resume=True)
assert np.array_equal(resumed.objectives, whole.objectives)
try:
    optimize(problem, "ibea", population=21, generations=30, out="r", resume=True)
except InputError as error:
    print(error)
assert optimize(get_problem("bnh"), generations=5).designs["g1"].max() <= 0
""")  # fmt: skip
    assert "the population was 20, now 21" in shell.run([sys.executable, "script.py"]).stdout
    assert "call optimize again" in shell.run("pisa resume r --generations 40", 2).stderr
    assert shell.json("r/run.json")["generations"] == 30
