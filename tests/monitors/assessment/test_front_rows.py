"""Which rows of a table reach an assessed front."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pisa_monitors.assessment.comparison import compare
from pisa_monitors.assessment.fronts.reading import fronts_of, read_fronts
from pisa_monitors.assessment.settings import Settings
from pisa_monitors.assessment.sources import read_problem_runs
from pisa_monitors.assessment.tables import coverages
from pisa_moo import Categorical, Constraint, InputError, Problem, Real, optimize
from pisa_problem.tables.sheets import format_csv

TABLES = Path(__file__).parents[2] / "data/tables"
FRONT = [[1.5, 4.5], [2.5, 2.5]]


def points(file):
    return [front.tolist() for front in file.fronts]


@pytest.mark.parametrize(
    ("name", "columns", "expected", "said"),
    [
        ("infeasible_cv.csv", None, FRONT, "took 2 rows; passed over line 4 (infeasible: cv above 0)"),
        ("dakota.dat", None, FRONT, "objectives obj_fn_1, obj_fn_2;"),
        ("accents.csv", None, FRONT, "took 2 rows"),
        ("coco.adat", ["2", "3"], [[7.5, 1.5], [2.5, 3.5]], "took 2 rows"),
        ("coco.adat", None, [[7.5, 1.5], [2.5, 3.5]], "left out eval_number, x1, x2"),
        ("ax_failed.csv", ["loss", "latency"], FRONT[:1], "passed over line 3 (failed)"),
    ],
)
def test_files_of_other_tools(name, columns, expected, said):
    file = read_fronts(TABLES / name, columns)
    assert points(file) == [expected]
    assert said in file.reading


def test_an_infeasible_row_does_not_win(shell):
    done = shell.call(["pisa", "assess", TABLES / "infeasible_cv.csv", TABLES / "honest.csv", "--format", "csv"])
    scores = {row["selector"]: float(row["epsilon"]) for row in shell.rows(shell.write("scores.csv", done.stdout))}
    assert scores["honest"] == 0 < scores["infeasible_cv"]
    assert "passed over line 4 (infeasible" in done.stderr


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("feasible", "True", "False"),
        ("is_feasible", "1", "0"),
        ("Infeasible", "no", "yes"),
        ("constraint violation", "0", "inf"),
        ("nln_eq_con_1", "0.00001", "-0.5"),
        ("trial_status", "COMPLETED", "ABANDONED"),
        ("Status", "OK", "Timed out"),
        ("status", "", "failed"),
        ("status", "ok (2nd try)", "Error: no mesh"),
        ("error", "±0.1", "mesh broke"),
        ("success", "TRUE", "FALSE"),
        ("error", "", "mesh broke"),
    ],
)
def test_a_row_that_a_column_rules_out_is_named(heading, good, bad):
    file = fronts_of(f"f1,f2,{heading}\n1.5,4.5,{good}\n0.5,0.5,{bad}\n2.5,2.5,{good}\n".encode(), "t")
    assert points(file) == [FRONT]
    assert "took 2 rows; passed over line 3 (" in file.reading


@pytest.mark.parametrize("cell", ["", "nan", "n/a", "failed"])
def test_a_row_without_a_value_is_named(cell):
    file = fronts_of(f"1.5,4.5\n0.5,{cell}\n2.5,2.5\n".encode(), "t")
    assert points(file) == [FRONT]
    assert "passed over line 2 (an objective has no value)" in file.reading


def test_a_run_without_a_feasible_row_stays_as_an_empty_front():
    assert points(fronts_of(b"run,f1,f2,cv\n1,1.5,4.5,0\n2,0.5,0.5,3\n", "t")) == [FRONT[:1], []]


def test_of_our_export_only_what_is_ok_counts():
    rows = [[1, 1, 3, *point, "", "ok", "", 0.1, 1] for point in FRONT]
    others = ("partial", "excluded", "replaced", "infeasible", "failed")
    rows += [[1, 1, 3, 0.5, 0.5, 7, status, "", 0.1, 2] for status in others]
    header = ["run", "generation", "cv", "f1", "f2", "x9", "status", "error", "seconds", "id"]
    assert points(fronts_of(format_csv([header, *rows]).encode(), "t")) == [FRONT]


def test_the_variables_of_our_front_may_have_any_names(tmp_path):
    variables = [Real("cv", 0.1, 1), Categorical("method", ["a", "b"]), Categorical("state", ["failed", "ok"])]
    problem = Problem(lambda cv, method, state: (cv, 1 - cv), variables, ["mass", "sag"])
    result = optimize(problem, population=12, generations=1, seed=1, out=tmp_path / "r")
    (algorithm,) = read_problem_runs([tmp_path / "r/front.csv"], None, None, None)[0].algorithms
    assert algorithm.fronts[1].tolist() == result.objectives.tolist()


@pytest.mark.parametrize(
    ("text", "columns", "said"),
    [
        (
            "f1,f2,g1\n1.5,4.5,-1\n2.5,2.5,1\n",
            ["f1", "f2"],
            "all rows count as feasible, since no limit of g1 is known",
        ),
        (
            "%eval_id interface a b stress\n1 NO_ID 1.5 4.5 -1\n2 NO_ID 2.5 2.5 1\n",
            ["a", "b"],
            "all rows count as feasible",
        ),
        ("f1,f2,state\n1.5,4.5,solid\n2.5,2.5,gas\n", None, "took the rows whose state is 'solid', 'gas'"),
        ("cv,cost\n1.5,4.5\n2.5,2.5\n", ["cv", "cost"], "objectives cv, cost"),
        ("cost,violation\n1.5,4.5\n2.5,2.5\n", None, "violation is an objective and rules out no row"),
        ("cost,failed\n1.5,4.5\n2.5,2.5\n", None, "objectives cost, failed"),
        ("f1,f2,error\n1.5,4.5,1.2%\n2.5,2.5,<0.01\n", ["f1", "f2"], "left out error; took 2 rows"),
        ("# f1 is cost\ncost,mass,note\n1.5,4.5,a\n2.5,2.5,b\n", None, "objectives cost, mass"),
        ("% function evaluation | 2 objectives\n1\t1.5\t4.5\t\n3\t2.5\t2.5\t\n", None, "left out eval_number"),
    ],
)
def test_what_rules_no_row_out(text, columns, said):
    file = fronts_of(text.encode(), "t", columns)
    assert points(file) == [FRONT]
    assert said in file.reading


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f1,f2,g1\n1.5,4.5,-1\n2.5,2.5,1\n", "g1 is above 0 in some rows"),
        (
            "f1,f2,status\n1.5,4.5,ok\n2.5,2.5,n.ok\n",
            "line 3: it is not known whether a row with the status 'n.ok' count",
        ),
        ("f1,f2,feasible\n1.5,4.5,maybe\n", "line 2: feasible should be true or false"),
        ("f1,f2,cv\n1.5,4.5,2\n", "none of its evaluations is complete and feasible.*--columns"),
        ("name,f1,f2\nA,3,2.5\nB,1.5,5\nMin.,1.5,2.5\n", "line 4: 'Min.' looks like a summary"),
        ("0,1\n1.5,5\n3,2.5\n", "line 1: this may be a point, or the header.*no front holds both it and line 2"),
        (",,cost,mass\nalgorithm,run,,\nA,1,1.5,4.5\n", "names columns too"),
    ],
)
def test_where_it_cannot_tell_which_rows_count_it_asks(text, message):
    with pytest.raises(InputError, match=message):
        fronts_of(text.encode(), "t")


@pytest.mark.parametrize(
    ("text", "columns", "expected", "said"),
    [
        ("mean,cv\n1.5,5\n3,2.5\n", None, [[1.5], [3]], "cv rules out no row"),
        ("f1,cv\n1.5,5\n3,0\n", None, [[3]], "line 2 (infeasible"),
        ("cost,violation\n1.5,5\n3,0\n", ["cost"], [[3]], "line 2 (infeasible"),
        ("cost,feasible\n1.5,0\n3,1\n", None, [[3]], "line 2 (feasible is 0"),
        ("0,1\n0.5,0.25\n", None, [[0, 1], [0.5, 0.25]], "line 1 was taken as a row"),
        ("name,f1,f2\nA,3,2\nB,1,5\nIdeal,1,2\n", None, [[3, 2], [1, 5], [1, 2]], "line 4 ('Ideal'), though it holds"),
    ],
)
def test_a_reading_that_is_open_to_doubt_is_named(text, columns, expected, said):
    file = fronts_of(text.encode(), "t", columns)
    assert points(file) == [expected]
    assert said in file.reading


WORDS = ["#", "%", ",", ";", "\t", "\n", '"', "'", "=", " ", "|", "1", "5", ".", "f1", "f2", "x1", "NA", "mean"]
TEXTS = st.one_of(st.text(max_size=8), st.lists(st.sampled_from(WORDS), max_size=5).map("".join))
POINTS = st.lists(st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=2), min_size=1, max_size=4)


@given(POINTS, st.data())
def test_further_columns_and_comments_change_no_point(front, data):
    table = [["f1", "f2"], *map(list, front)]
    for name in data.draw(st.lists(TEXTS, max_size=2)):
        place = data.draw(st.integers(0, len(table[0])))
        for row, cell in zip(table, [name, *(data.draw(TEXTS | st.floats(0, 9)) for _ in front)], strict=True):
            row.insert(place, cell)
    lines = [format_csv([row]) for row in table]
    for text in data.draw(st.lists(TEXTS, max_size=2)):
        lines.insert(data.draw(st.integers(0, len(lines))), "# " + re.sub("[\r\n]", " ", text) + "\n")
    with contextlib.suppress(InputError):
        runs = points(fronts_of("".join(lines).encode(), "t", ["f1", "f2"]))
        assert [point for run in runs for point in run] == front


@pytest.mark.parametrize(("names", "is_said"), [("aabb", True), ("aaaa", False), ("abcd", False)])
def test_a_column_that_may_tell_problems_apart_is_named(names, is_said):
    text = "benchmark,f1,f2\n" + "".join(f"{name},{row}.5,{9 - row}.5\n" for row, name in enumerate(names))
    assert ("all values of benchmark are pooled" in fronts_of(text.encode(), "t").reading) == is_said


def test_so_is_a_setting_that_is_left_out():
    data = b"n_var,f1,f2\n10,1.5,9\n10,2.5,8\n100,3.5,7\n100,4.5,6\n"
    assert "all values of n_var are pooled" in fronts_of(data, "t", ["f1", "f2"]).reading


@pytest.mark.parametrize(
    ("text", "is_pointed_out"),
    [
        ("run,a,b\n1,1,5\n2,2,4\nrun,a,b\n1,3,3\n2,4,2\n", True),
        ("index,a,b\n0,1.5,5\n1,2.5,4\n0,3.5,3\n1,4.5,2\n", True),
        ("run,a,b\n1,1,5\n2,2,4\n1,3,3\n2,4,2\n", False),
        ("run,a,b\n1,1,5\n\n1,2,4\nrun,a,b\n2,3,3\n\n2,4,2\n", False),
        ("index,run,a,b\n0,1,1.5,5\n1,1,2.5,4\n0,2,3.5,3\n1,2,4.5,2\n", False),
    ],
)
def test_joined_files_that_each_count_from_the_start_are_pointed_out(text, is_pointed_out):
    assert ("a run seems to begin again" in fronts_of(text.encode(), "x.csv").reading) == is_pointed_out


@pytest.mark.parametrize("runs", [[3, 1, 2], [2, 3], [2, 3, 4], [101, 102, 103]])
def test_coverage_pairs_runs_by_their_numbers(tmp_path, runs):
    for name, numbers, lag in (("a", [1, 2, 3], 0), ("b", runs, 0.5)):
        rows = [f"{run},{run % 100 + lag},{10 - run % 100 + lag}" for run in numbers]
        (tmp_path / f"{name}.csv").write_text("\n".join(["run,f1,f2", *rows]))
    problem, _ = read_problem_runs([tmp_path / "a.csv", tmp_path / "b.csv"], None, None, None)
    assert list(problem.algorithms[1].fronts) == runs
    assert coverages(compare([problem], Settings(coverage=True))).rows[0][3:] == [1, 0]


def test_our_front_files_keep_their_empty_runs_and_their_names(tmp_path):
    def trade_off(x, y):
        return x, 1 - x, y

    problem = Problem(trade_off, [Real("x", 0, 1), Real("y", 0, 1)], ["a", "b"], [Constraint("c", max=0.15)])
    optimize(problem, "nsga2", population=6, generations=1, runs=8, seed=1, out=tmp_path / "r")
    whole = read_problem_runs([tmp_path / "r"], None, None, None)[0].algorithms[0].fronts
    assert min(map(len, whole.values())) == 0
    (tmp_path / "other.csv").write_text("b,a\n0.25,0.75\n")
    for name in ("front.txt", "front.csv"):
        ours, other = read_problem_runs([tmp_path / "r" / name, tmp_path / "other.csv"], None, None, None)[0].algorithms
        assert {run: own.tolist() for run, own in ours.fronts.items()} == {
            run: own.tolist() for run, own in whole.items()
        }
        assert other.fronts[1].tolist() == [[0.75, 0.25]]


def test_no_part_of_a_file_is_lost_or_swapped_in_silence(tmp_path):
    head = "# NumberOfVariables=0\n# NumberOfObjectives=2\n"
    file = fronts_of(f"{head}//NFE=9\n1 2\n#\n//\n#\n//NFE=9\n2 1\n".encode(), "x.res")
    assert points(file) == [[[1, 2]], [], [[2, 1]]] and "may be unfinished" in file.reading
    with pytest.raises(InputError, match="line 4: names the columns in another order"):
        fronts_of(b"# cost mass\n1 5\n2 4\n# mass cost\n5 1\n4 2\n", "x.txt")
    with (tmp_path / "x.npy").open("wb") as appended:
        np.save(appended, FRONT), np.save(appended, FRONT)
    with pytest.raises(InputError, match="holds several arrays"):
        read_fronts(tmp_path / "x.npy")
