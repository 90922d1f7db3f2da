"""Front files as other tools write them."""

import bz2
import csv
import gzip
import io
import lzma
import pickle
import signal
import sys
import time
from pathlib import Path

import moocore
import numpy as np
import openpyxl
import optuna
import pandas as pd
import pytest

from commands import until
from pisa_monitors.assessment.comparison import compare
from pisa_monitors.assessment.settings import Settings
from pisa_monitors.assessment.sources import read_problem_runs
from pisa_moo import InputError, Problem, Real, optimize
from pisa_protocol import limits

POINTS = np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.2]])
CLEAN = "f1,f2\n0.1,0.9\n0.5,0.5\n0.9,0.2\n"
OURS = "run,f1,f2,x1\n1,0.1,0.9,0.3\n1,0.5,0.5,0.7\n1,0.9,0.2,0.2\n"
MOEA = "# Version=5\n# Problem=Demo\n# NumberOfVariables=1\n# NumberOfObjectives=2\n# NumberOfConstraints={}\n"


def volumes(path, corner=None, columns=None, maximize=None):
    """By algorithm, the hypervolume of each run."""
    problem, _ = read_problem_runs([Path(path)], columns, maximize, None)
    settings = Settings(indicator="hypervolume", indicators=[], reference_point=corner and list(map(float, corner)))
    return {label: runs.tolist() for label, runs in compare([problem], settings)[0].scores["hypervolume"].items()}


def only_volume(path, *arguments, **more):
    ((volume,),) = volumes(path, *arguments, **more).values()
    return volume


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(CLEAN, id="clean"),
        pytest.param("Unnamed: 0,f1,f2\n0,0.1,0.9\n1,0.5,0.5\n2,0.9,0.2\n", id="pandas, read and written again"),
        pytest.param(OURS, id="our front.csv"),
        pytest.param(MOEA.format(0) + "0.3 0.1 0.9\n0.7 0.5 0.5\n0.2 0.9 0.2\n#\n", id="MOEA Framework"),
        pytest.param(
            MOEA.format(1) + "# Constraint.1.Definition=GreaterThanOrEqual(0.0,1.0E-10)\n//NFE=100\n"
            "0,2,1 0.1 0.9 3\n1,0,2 0.5 0.5 0\n2,1,0 0.9 0.2 1\n2,0,1 0 0 -1\n#\n",
            id="MOEA Framework with a constraint and a permutation",
        ),
        pytest.param("# Problem = X\n# Variables = 9\n# Objectives = 2\n0.1 0.9\n0.5 0.5\n0.9 0.2\n#\n", id="old MOEA"),
        pytest.param('"f1" "f2"\n"1" 0.1 0.9\n"2" 0.5 0.5\n"3" 0.9 0.2\n', id="R's write.table"),
        pytest.param('"V1" "V2"\n"a" 0.1 0.9\n"b" 0.5 0.5\n"c" 0.9 0.2\n', id="R with row names"),
        pytest.param('"";"X1";"X2"\n"1";0,1;0,9\n"2";0,5;0,5\n"3";0,9;0,2\n', id="R's write.csv2"),
        pytest.param('"","X","a","b"\n"1",1,0.1,0.9\n"2",2,0.5,0.5\n"3",3,0.9,0.2\n', id="R, read and written again"),
        pytest.param("# x1 f1 f2\n3 0.1 0.9\n7 0.5 0.5\n2 0.9 0.2\n", id="numpy with a header"),
        pytest.param("ID,cost,risk,x_1\n17,0.1,0.9,1\n4,0.5,0.5,2\n9,0.9,0.2,3\n", id="id and variable"),
    ],
)
def test_only_the_objectives_are_taken(tmp_path, text):
    (tmp_path / "f").write_text(text)
    assert only_volume(tmp_path / "f") == pytest.approx(0.4957, abs=5e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\t1\n0.1\t1.9\n0.5\t0.5\n0.9\t0.2\n", "line 1: this may be a point, or the header.*--columns 0,1"),
        ("f1,f2\n0.1,0.9\n#N/A,0.7\n0.5,0.5\n", "line 3, column 1: #N/A is a spreadsheet's error"),
        ("a,b\n#N/A,0.9\n#N/A,0.7\n", "line 2, column 1: #N/A"),
        ("0 0.1 0.9\n1 0.5 0.5\n2 0.9 0.2\n", "column 1 may be an index.*--columns.*1 to 3"),
        ("31 0.1 0.9\n4 0.5 0.5\n17 0.9 0.2\n", "column 1 may be an index"),
        ("0.1 0.9 1\n0.5 0.5 1\n0.9 0.2 2\n", "column 3 may number the runs"),
        ("design,a,b\n1,0.1,0.9\n2,0.5,0.5\n3,0.9,0.2\n", "design may be an index.*are design, a, b"),
        ("f1,f2,width\n0.1,0.9,3.5\n", "width may or may not belong"),
        ("a,b\n$0.1,0.9\n$0.5,0.5\n", "line 2, column 1: expected a number"),
        ("algorithm,a,b\nA,1,2\nA,2,1\nTotal,3,3\n", "line 4: 'Total' looks like a summary"),
        ("x1,x2\n0.1,0.9\n", "no column looks like an objective"),
        ("run,mass,cost,width\n1,0.1,0.9,3\n1,0.5,0.5,1\n1,0.9,0.2,2.5\n", "may hold variables"),
        ("problem,a,b\nzdt1,1,2\nzdt2,2,1\n", "several problems"),
        ("algorithm,a,b\nA,1,2\n,2,1\n", "line 3: algorithm is empty"),
        (MOEA.format(0) + "1 2 3 4\n", "line 6: expected 1 variables, 2 objectives"),
    ],
)
def test_where_it_cannot_tell_it_asks(tmp_path, text, message):
    (tmp_path / "f").write_text(text)
    with pytest.raises(InputError, match=message):
        volumes(tmp_path / "f")


@pytest.mark.parametrize("text", ["0 1\n0.5 0.5\n", "0\t1\n1\t0\n0.5\t0.5\n", "f1,f2,f3\n0,1,2\n1,0,2\n2,0,1\n"])
def test_whole_numbers_are_still_points(tmp_path, text):
    (tmp_path / "f").write_text(text)
    assert read_problem_runs([tmp_path / "f"], None, None, None)[0].algorithms[0].fronts[1][0, :2].tolist() == [0, 1]


def test_assess_says_what_it_took_and_a_reference_follows_the_columns(shell):
    shell.write("two.csv", "algorithm,f1,f2,run\nA,0.1,0.9,1\nA,0.5,0.5,1\nB,0.05,0.3,1\nA,0.2,0.8,2\nB,0.1,0.2,2\n")
    shell.write("ours.csv", OURS)
    shell.write("true.txt", "0.1 0.9\n0.9 0.2\n")
    done = shell.call("pisa assess two.csv ours.csv --columns f1,f2 --reference ours.csv --format csv")
    assert [row["selector"] for row in csv.DictReader(done.stdout.splitlines())] == ["A", "A", "B", "B", "ours"]
    assert "two.csv: objectives f1, f2; took 5 rows; 2 algorithms and 4 runs" in done.stderr
    assert "ours.csv: objectives f1, f2; left out x1; took 3 rows; 1 algorithm and 1 run" in done.stderr
    flags = "--columns 2,3 --reference true.txt --maximize f1 --reference-point -1,2"
    assert "measured up to (-1, 2) in their own units" in (table := shell.call(f"pisa assess ours.csv {flags}").stdout)
    assert f" {1.9 * 1.8:.4g} " in table
    assert "has 3 values" in shell.call("pisa assess ours.csv --reference-point 1,2,3", 2).stderr


PANDAS = {
    "a.csv": lambda frame, path: frame.to_csv(path),
    "a.tsv": lambda frame, path: frame.to_csv(path, sep="\t"),
    "a.csv.gz": lambda frame, path: frame.to_csv(path),
    "a.csv.bz2": lambda frame, path: frame.to_csv(path),
    "a.csv.xz": lambda frame, path: frame.reset_index().to_csv(path),
    "a.xlsx": lambda frame, path: frame.to_excel(path),
    "a.npy": lambda frame, path: np.save(path, np.asfortranarray(frame.to_numpy())),
    "records.npy": lambda frame, path: np.save(path, frame.rename(columns=lambda name: f"c{name}").to_records()),
}


@pytest.mark.parametrize("names", [None, ["cost", "mass", "risk"]])
@pytest.mark.parametrize("file", PANDAS)
def test_files_of_pandas_and_numpy(tmp_path, file, names):
    points = np.random.default_rng(1).random((20, 3))
    PANDAS[file](pd.DataFrame(points, columns=names), tmp_path / file)
    assert only_volume(tmp_path / file, [1, 1, 1]) == pytest.approx(moocore.hypervolume(points, ref=[1, 1, 1]))


def test_a_numbered_header_that_the_user_confirms_and_an_array_of_runs(tmp_path):
    pd.DataFrame(POINTS).to_csv(tmp_path / "f", sep="\t", index=False)
    assert only_volume(tmp_path / "f", columns=["0", "1"]) == pytest.approx(0.4957, abs=5e-5)
    np.save(tmp_path / "runs.npy", [POINTS, POINTS / 2])
    expected = [moocore.hypervolume(points, ref=[1, 1]) for points in (POINTS, POINTS / 2)]
    assert volumes(tmp_path / "runs.npy", [1, 1]) == {"runs": pytest.approx(expected)}


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning")
def test_optunas_completed_and_feasible_trials(tmp_path):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_int("y", 0, 9)
        trial.set_user_attr("cost", x)
        if y == 9:
            raise optuna.TrialPruned
        return x, x**0.5 - y / 9 / (y != 8)

    sampler = optuna.samplers.NSGAIISampler(seed=1, constraints_func=lambda trial: [0.2 - trial.params["x"], -1])
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
    study.optimize(objective, n_trials=70, catch=ZeroDivisionError)
    study.trials_dataframe().to_csv(tmp_path / "trials.csv")
    best = np.array([trial.values for trial in study.best_trials])
    expected = moocore.hypervolume(best, ref=[1, -1], maximise=[False, True])
    assert only_volume(tmp_path / "trials.csv", [1, -1], maximize="2") == pytest.approx(expected)
    assert len(read_problem_runs([tmp_path / "trials.csv"], None, "2", None)[0].algorithms[0].fronts[1]) == len(
        np.unique(best, axis=0)
    )


JMETAL = """
import sys
import numpy as np
from jmetal.problem import ZDT1
from jmetal.util.solution import print_function_values_to_file

problem = ZDT1(2)
for run in (0, 1, 10):
    solutions = [problem.evaluate(problem.create_solution()) for _ in range(30)]
    print_function_values_to_file(solutions, f"NSGAII/FUN.{run}.tsv")
    np.save(f"{run}.npy", [solution.objectives for solution in solutions])
"""


def test_jmetals_files_one_by_one_and_as_the_runs_of_a_folder(shell):
    shell.run([sys.executable, "-c", JMETAL])
    expected = [moocore.hypervolume(np.load(shell.folder / f"{run}.npy"), ref=[1, 11]) for run in (0, 1, 10)]
    assert volumes(shell.folder / "NSGAII", [1, 11]) == {"NSGAII": pytest.approx(expected)}
    assert only_volume(shell.folder / "NSGAII/FUN.1.tsv", [1, 11]) == pytest.approx(expected[1])


@pytest.mark.parametrize(
    "path", sorted(Path(moocore.get_dataset_path("input1.dat")).parent.iterdir()), ids=lambda path: path.name
)
def test_each_of_moocores_data_sets(path):
    if path.suffix == ".csv":
        groups = pd.read_csv(path).groupby(["algorithm", "run"], sort=False)
        sets = [rows.iloc[:, 1:3].to_numpy() for _, rows in groups]
    else:
        table = moocore.read_datasets(path)
        sets = [table[table[:, -1] == number, :-1] for number in np.unique(table[:, -1])]
    corner = (np.concatenate(sets).max(axis=0) + 1).tolist()
    found = volumes(path, corner)
    assert len(found) == (7 if path.suffix == ".csv" else 1)
    assert sum(found.values(), []) == pytest.approx([moocore.hypervolume(points, ref=corner) for points in sets])  # noqa: RUF017


def test_our_own_export_and_front_on_their_own(shell):
    problem = Problem(
        lambda x1, x2: (x1, (1 - x1) / (x2 < 0.9), 0.2 - x1), [Real("x1", 0, 1), Real("x2", 0, 1)], ["f1", "f2"], ["g1"]
    )
    result = optimize(problem, population=30, generations=3, runs=2, all_seen=True, seed=1, out=shell.folder / "r")
    expected = pytest.approx([moocore.hypervolume(result.objectives[result.run == run], ref=[1, 1]) for run in (1, 2)])
    for name, text in (("export", shell.call("pisa export r").stdout), ("copy", shell.read("r/front.csv"))):
        assert volumes(shell.write(name, text), [1, 1]) == {name: expected}
        renamed = shell.write(name, text.replace("f1,f2", "cost,risk").replace("x1,x2", "width,height"))
        with pytest.raises(InputError, match="name the objectives with --columns"):
            volumes(renamed)
        assert volumes(renamed, [1, 1], ["cost", "risk"]) == {name: expected}


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_gives_fronts_and_starting_designs(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["My designs"], [], ["f1", "f2"], *POINTS.tolist()])
    assert only_volume(path, [1, 1]) == pytest.approx(moocore.hypervolume(POINTS, ref=[1, 1]))
    problem = Problem(lambda f1, f2: (f1, f2), [Real("f1", 0, 1), Real("f2", 0, 1)], ["a", "b"])
    result = optimize(problem, population=3, generations=1, variator_parameters={"start": path})
    assert np.array_equal(result.objectives, POINTS)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([[["a", "b"], [1, 2], ["#N/A", 1]]], "line 3, column 1: #N/A is a spreadsheet's error"),
        ([[["a", "b"], [1, 2], ["=A2+1", "=B2-1"]]], "line 3, column 1: a formula without a stored value"),
        ([[[1, 2]], [[3, 4]]], "has the sheets"),
    ],
)
def test_a_doubtful_workbook_is_refused(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        volumes(workbook(tmp_path / "a.xlsx", *sheets))


def test_pickles_damage_and_what_unpacks_too_far_are_refused(tmp_path, monkeypatch):
    objects, numbers = io.BytesIO(), io.BytesIO()
    np.save(objects, np.array([{}], object))
    np.save(numbers, POINTS)
    monkeypatch.setattr(limits, "DATA_FILE_BYTES", 2**20)
    cases = [(packer.compress(b"1 2\n" * 2**19), "unpacked, it is larger") for packer in (gzip, bz2, lzma)]
    cases += [(packer.compress(CLEAN.encode())[:-9], "cannot be unpacked") for packer in (gzip, bz2, lzma)]
    cases += [
        (objects.getvalue(), "never loaded"),
        (pickle.dumps(POINTS), "binary data"),
        (b"PK\3\4", "not a workbook"),
    ]
    cases += [(numbers.getvalue().replace(b"(3, 2), }" + b" " * 11, b"(3, 200000000000), }"), "cut short")]
    for data, message in cases:
        (tmp_path / "f").write_bytes(data)
        with pytest.raises(InputError, match=message):
            volumes(tmp_path / "f")


# The report also fits a model to each objective, which takes ten times as long as the rest.
@pytest.mark.parametrize("command", ["assess", pytest.param("report", marks=pytest.mark.long)])
def test_twenty_points_in_twenty_objectives_are_assessed_and_reported(shell, command):
    shell.write("many.py", """import numpy as np
from pisa_moo import Problem, Real
problem = Problem(lambda x: x / np.linalg.norm(x), [Real("x", 0.001, 1, size=20)], [f"f{n}" for n in range(20)])
""")  # fmt: skip
    shell.run("pisa run nsga2 many.py:problem --population 20 --generations 5 --seed 1 --out m")
    printed = shell.call(f"pisa {command} m").stdout
    assert "estimated" in printed if command == "assess" else "f19" in shell.read("m/report.html")


def test_a_signal_ends_a_long_call_into_moocore(shell):
    script = """
import pathlib, moocore, numpy as np
from pisa_monitors.assessment import indicators
from pisa_monitors.cli import console

def endless(*_):
    pathlib.Path("busy").touch()
    moocore.hypervolume(np.random.default_rng(1).random((60, 25)), ref=np.ones(25))

indicators.ReferenceSet.measure = endless
console()
"""
    shell.write("f.csv", CLEAN)
    process = shell.start([sys.executable, "-c", script, "assess", "f.csv"])
    until((shell.folder / "busy").exists)
    time.sleep(0.3)
    process.send_signal(signal.SIGTERM)
    assert "interrupted" in shell.finish(process, 128 + signal.SIGTERM).stderr
