"""A series that is compared with measured data, from a program and from a function."""

import contextlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import interp1d
from sklearn import metrics

from commands import until
from components import own
from pisa_moo import Constraint, Objective, Optimizer, Output, Problem, Real, optimize
from pisa_problem.definition.problem import space_of
from pisa_protocol import InputError, RunError
from pisa_protocol.hosting.shipping import pack
from pisa_protocol.inputs.snapshots import holding
from pisa_variators.user.sources.loading import inputs_of, load_problem
from pisa_variators.user.sources.simulator import STDOUT, Diagnostics, EvaluationError, Staged
from pisa_variators.user.workers.cluster_pool import _RemotePool, _ShippedProblem
from pisa_variators.user.workers.requests import Request, Setup

METRICS = {
    "rmse": metrics.root_mean_squared_error,
    "mae": metrics.mean_absolute_error,
    "max_error": metrics.max_error,
    "bias": lambda measured, output: np.mean(output) - np.mean(measured),
}
DATA = {"against": "gauge.csv", "along": "time"}
GAUGE = "time,flow\n0.5,1\n1.5,2\n"
X = [Real("x", 0, 9)]


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/gauge.csv").write_text(GAUGE)
    monkeypatch.chdir(tmp_path / "a")
    return tmp_path / "a"


def program(home, *entries):
    keys = [{"name": "flow", "take": "rmse"} | DATA | entry for entry in entries or [{}]]
    tables = [
        "{" + ", ".join(f"{key} = {json.dumps(text)}" for key, text in entry.items() if text) + "}" for entry in keys
    ]
    text = f'command = ["true"]\nvariables = [{{ name = "x", min = 0, max = 1 }}]\nobjectives = [{", ".join(tables)}]'
    (home / "p.toml").write_text(text)
    return load_problem(str(home / "p.toml")).function


def read(home, text, *entries):
    (home / STDOUT).write_text(text)
    seen, loaded = Diagnostics(), program(home, *entries)
    return loaded.finish(home, Staged([], {}, {}), lambda: 0.0, seen), [*loaded.warnings, *seen.notes.values()]


def lines(form, times, flows):
    return "".join(form.format(t=time, q=flow) + "\n" for time, flow in zip(times, flows, strict=True))


FORMS = {
    "csv": lambda t, q: "time,level,flow\n" + lines("{t},7,{q}", t, q),
    "falling": lambda t, q: "time,flow\n" + lines("{t},{q}", t[::-1], q[::-1]),
    "units": lambda t, q: "flow = 3\n\n  Time [s]  Flow [l/s]\n" + lines("{t:10}{q:12}", t, q) + "\nCPU time = 2 s\n",
    "pages": lambda t, q: "".join(
        "\ntime\tflow\n----\n" + lines("{t}\t{q}", t[at:][:9], q[at:][:9]) for at in (0, 9, 18)
    ),
    "two tables": lambda t, q: "time level\n0 1\n50 2\n\nFlows\ntime flow\n" + lines("{t} {q}", t, q),
    "labels": lambda t, q: lines("time = {t}, flow = {q}", t, q) + "Final flow = 5\n",
    "log": lambda t, q: lines("Time = {t}\n\nSolving\nflow = {q}\nExecutionTime = 3 s", t, q),
    "lists": lambda t, q: json.dumps({"flow": q, "time": t}, indent=1),
    "objects": lambda t, q: lines('{{"time": {t}, "flow": {q}}}', t, q),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_measure_agrees_with_scikit_learn(home, form):
    rng = np.random.default_rng(list(form.encode()))
    times, flows = rng.uniform(0.1, 1, 25).cumsum().round(3), rng.normal(size=25).round(4)
    gauge = pd.DataFrame({"flow": rng.normal(size=12), "time": rng.uniform(times[0], times[-1], 12)})
    gauge.loc[[2, 7], "flow"], gauge.loc[4, "time"], gauge.loc[5, "time"] = np.nan, times[-1], gauge.time[6]
    gauge.loc[2, "time"] = 99  # A gap need not be spanned.
    gauge.to_csv("gauge.csv", index=False)
    measured, output = gauge.dropna().flow, interp1d(times, flows)(gauge.dropna().time)
    entries = [{"name": take, "key": "flow", "take": take} for take in METRICS]
    values, notes = read(home, FORMS[form](times.tolist(), flows.tolist()), *entries)
    assert values == pytest.approx([metric(measured, output) for metric in METRICS.values()], rel=1e-12)
    assert notes == ["gauge.csv, column 'flow': took 10 rows; passed over lines 4, 9 (a gap)"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Inlet\ntime flow\n0 9\n2 9\n\nOutlet\ntime flow\n0 2\n2 4\n", {"after": "Outlet"}),
        ("Outlet\ntime flow\n0 2\n2 4\n\nInlet\ntime flow\n0 9\n2 9\n", {"after": "Outlet"}),
        ("time,node,flow\n0,J1,2\n0,J2,9\n2,J1,4\n2,J2,9\n", {"row": "J1"}),
        ("time v(out)\n0 2\n2 4\n", {"key": "v(out)"}),
        ("time = 0 gives 2\ntime = 2 gives 4\n", {"pattern": r"gives (\S+)"}),
        ("time flow\n0.5000001 2.5\n1.4999999 3.5\n", {}),
    ],
    ids=range(6),
)
def test_the_series_is_found_where_it_is_said_to_be(home, text, keys):
    assert read(home, text, keys) == ([1.5], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time flow\n0 1\n1.4 2\n", "from time = 0 to 1.4, but gauge.csv goes from 0.5 to 1.5; the output has to span"),
        ("time flow\n0.6 1\n2 2\n", "has to span"),
        ("time flow\n0 1\n2 2\ntime flow\n0 1\n2 2\n", "turns back from 2 to 0"),
        ("step flow\n0 1\n2 2\n", "no 'time' for 'flow' in standard output, line 2"),
        ("time = 0\nflow = 1\nflow = 3\ntime = 2\nflow = 2\n", "no 'time' for 'flow' in standard output, line 3"),
        ('{"time": [0, 2], "flow": [1, 2, 3]}', "2 value.*which has 3"),
        ("time flow\n0 1\n1 ****\n2 2\n", "cannot be read"),
        ("time,flow\n0,1\nnan,1\n2,2\n", "time of 'flow' is nan"),
    ],
    ids=range(8),
)
def test_an_output_that_cannot_be_compared_fails_the_design(home, text, message):
    with pytest.raises(EvaluationError, match=message):
        read(home, text)


def test_units_that_differ_get_a_note(home):
    (home / "gauge.csv").write_text("Time (min);Flow (l/s)\n0,5;1\n1,5;2\n")
    values, notes = read(home, "time [s],flow [l/s]\n0,2\n2,4\n")
    assert values == [1.5]
    assert notes == ["'time' is in s in standard output, but in min in gauge.csv; units are not converted"]


@pytest.mark.parametrize(
    ("gauge", "keys", "message"),
    [
        (GAUGE, {"against": "other.csv"}, "data of 'flow': .*other.csv: cannot be read"),
        (GAUGE, {"along": None}, "rmse compares a series with measured data"),
        (GAUGE, {"take": "max"}, "set take to rmse"),
        (GAUGE, {"along": "flow"}, "along should name"),
        ("time,flows\n1,2\n", {}, "line 1: no column 'flow'; did you mean 'flows'"),
        ("1,2\n3,4\n", {}, "name the columns in a header"),
        ("time,flow\n1,2\n2,dry\n", {}, "line 3, column 2"),
        ("time,flow\n00:15,2\n00:30,3\n", {}, "line 2, column 1"),
        ("time,flow\n1,\n2,NaN\n", {}, "no row has numbers"),
        ("time,flow,flow\n1,2,3\n", {}, "appears twice"),
        ("time,flow,level\n1,2,3\n", {"key": "level"}, "both 'level' and 'flow' could be the measured column"),
    ],
    ids=range(11),
)
def test_bad_data_or_keys_are_refused_before_the_run(home, gauge, keys, message):
    (home / "gauge.csv").write_text(gauge)
    with pytest.raises(InputError, match=message):
        program(home, keys)


TIME = np.array([0.0, 1, 2])


def errors(function, count=2, objectives=None, **options):
    """For x = 1, 2 and so on. The series x * time has the residuals 0.5 x - 1 and 1.5 x - 2."""
    problem = Problem(function, X, objectives or [Objective("flow", take="bias", **DATA)], **options)
    with own(problem) as variator:
        return variator.evaluate(np.arange(1.0, count + 1)[:, None]).values.tolist()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: {"time": TIME, "flow": x * TIME},
        lambda x: pd.DataFrame({"Flow": x * TIME, "Time": TIME}),
        lambda x: pd.DataFrame({"flow": x * TIME, "time": TIME}).set_index("time"),
        lambda x: pd.Series(x * TIME, TIME),
        lambda x: (TIME, x * TIME),
        lambda x: {"time": [5, 6], "flow": (list(TIME), list(x * TIME))},
        lambda x: [pd.DataFrame({"time": TIME, "flow": x * TIME})],
        lambda x: (TIME, np.ma.masked_greater([0, 1e20, 2 * x], 99)),
        lambda x: {"time": pd.Series(TIME), "flow": pd.Series(x * TIME).sort_values(ascending=False)},
        lambda x: (pd.Series(TIME), pd.Series(x * TIME, [7, 8, 9])),
    ],
    ids=range(10),
)
def test_a_function_returns_a_series_with_its_points(function):
    assert errors(function) == [[-0.5], [0.5]]


def test_one_series_gives_several_values_beside_a_plain_one():
    objectives = ["cost", *(Objective(take, key="flow", take=take, **DATA) for take in METRICS)]
    values = errors(lambda x: {"cost": 7, "time": TIME, "flow": x * TIME}, 3, objectives)[2]
    assert values == pytest.approx([7, *(metric([1, 2], [1.5, 4.5]) for metric in METRICS.values())])


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_vectorised_function_returns_a_row_for_each_design(count):
    for function in (
        lambda x: {"time": TIME, "flow": np.outer(x, TIME)},
        lambda x: {
            "time": [np.linspace(0, 2, 2 + int(size)) for size in x],
            "flow": [np.linspace(0, 2 * size, 2 + int(size)) for size in x],
        },
        lambda x: (TIME, pd.DataFrame(np.outer(x, TIME))[::-1]),
    ):
        assert errors(function, count, vectorized=True) == [[-0.5], [0.5], [1.5]][:count]
    with pytest.raises(RunError, match="expected a row of numbers for each design"):
        errors(lambda x: {"time": TIME, "flow": np.outer(TIME, x)}, count, vectorized=True)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x * TIME, "returned no 'time' for 'flow'"),
        (lambda x: pd.Series(x * TIME), "returned no 'time' for 'flow'"),
        (lambda x: pd.DataFrame({"time": TIME}), "returned no 'flow'"),
        (lambda x: (TIME, [1, 2]), "for each time"),
        (lambda x: (TIME / 2, TIME), "has to span"),
        (lambda x: (TIME, [0, np.nan, 1]), "flow is nan"),
    ],
    ids=range(6),
)
def test_a_series_that_cannot_be_compared_fails_the_design(function, message):
    with pytest.raises(RunError, match=message):
        errors(function)


def test_a_function_is_refused_before_the_run_and_so_is_an_experiment(home):
    objectives = [Objective("level", take="mae", **DATA), "cost"]
    with pytest.raises(InputError, match="no column 'level'"):
        errors(print, objectives=objectives)
    with pytest.raises(InputError, match="against needs a program or a function"):
        Optimizer(X, objectives)


MODEL = """
from pathlib import Path
from pisa_moo import Objective, Problem, Real
flow = Objective("flow", take="rmse", against=Path(__file__).with_name("gauge.csv"), along="time")
problem = Problem(lambda x: ([0, 2], [0, x]), [Real("x", 0, 9)], [flow])
"""


@pytest.mark.parametrize("name", ["p.toml", "model.py:problem"])
def test_the_data_are_part_of_the_origin_wherever_the_project_lies(home, name):
    def origin(folder):
        return inputs_of(str(folder / name), load_problem(str(folder / name))).origin

    program(home)
    (home / "model.py").write_text(MODEL)
    copy = shutil.copytree(home, home.with_name("b"))
    assert origin(copy) == origin(home)
    with holding([home / "gauge.csv"]):
        (home / "gauge.csv").write_text("no table")
        assert origin(home) == origin(copy)
    (home / "gauge.csv").write_text(GAUGE + "2,3\n")
    assert origin(home).files["gauge.csv"] != origin(copy).files["gauge.csv"]


@pytest.mark.parametrize("name", ["p.toml", "model.py:problem", "an object"])
def test_a_clusters_worker_has_only_the_copy(home, name):
    program(home)
    (home / "p.toml").write_text((home / "p.toml").read_text().replace('"true"', r'"printf", "time flow\n0 0\n2 {x}"'))
    (home / "model.py").write_text(MODEL)
    flow = Objective("flow", take="rmse", against=home / "gauge.csv", along="time")
    source = Problem(lambda x: ([0, 2], [0, x]), X, [flow]) if name == "an object" else str(home / name)
    with own(source) as variator:
        setup = Setup(source, False, None, b"", False, 1.0, variator.inputs())
        shipped = _ShippedProblem(setup, pack(variator.input_files(), home), str(home))
    (home / "gauge.csv").unlink()
    with contextlib.closing(_RemotePool("run", shipped)) as remote:
        remote.pool.submit(0, Request(np.array([4.0]).tobytes(), [1], [b""]))
        reply = until(lambda: remote.pool.collect(0.1))[1]
    assert (reply.failures, reply.values.tolist()) == ({}, [[0.5**0.5]])


def test_a_run_keeps_the_data_that_it_began_with_and_a_resumed_one_notices_an_edit(home):
    def model(x):
        with open(home / "gauge.csv", "w") as file:
            file.write("time,flow\n1,50\n")
        return (TIME, x * TIME), x

    problem = Problem(model, X, [Objective("flow", take="bias", **DATA), Objective("size", "maximize")])
    table = optimize(problem, "nsga2", population=4, generations=2, workers=2, out="r", progress=False).to_pandas(
        all=True
    )
    assert table.flow.to_numpy() == pytest.approx(table.x.to_numpy() - 1.5)
    with pytest.raises(InputError, match=r"gauge\.csv"):
        optimize(problem, "nsga2", population=4, generations=3, out="r", resume=True, progress=False)


def test_how_a_value_is_read_stays_out_of_the_journals_header():
    def problem(**keys):
        constraints, outputs = [Constraint("level", **keys)], [Output("peak", **keys)]
        return Problem(print, X, [Objective("flow", **keys)], constraints, outputs=outputs, rules=["x < 5"])

    compared = problem(take="mae", key="q", **DATA)
    assert space_of(compared).header == space_of(problem()).header
    assert compared.goals() == [Objective("flow")]
    assert inputs_of(problem(), problem()).origin.constants["how 'flow' is read"] == "None"


@pytest.mark.parametrize(("heading", "good", "bad"), [("status", "running", "failed"), ("Valid", "true", "false")])
def test_a_measurement_that_is_marked_as_bad_is_left_out(home, heading, good, bad):
    (home / "gauge.csv").write_text(f"time,flow,{heading}\n1,1,{good}\n2,99,{bad}\n")
    values, notes = read(home, "time flow\n0 0\n4 4\n")
    assert values == [0]
    assert f"line 3 ({heading} is {bad})" in notes[0]


@pytest.mark.parametrize("take", ["rmse", None])
def test_a_column_of_complex_values_is_not_read_as_its_imaginary_part(home, take):
    text = "Index   time       flow\n----\n0\t0.0\t9.9e-01,\t-6.2e-03\t\n1\t2.0\t7.1e-01,\t-4.5e-01\t\n"
    with pytest.raises(EvaluationError, match="as for complex values"):
        read(home, text, {} if take else dict.fromkeys(["take", *DATA]))


@pytest.mark.parametrize(("take", "rows"), [("max", "* 3 900\n4 200"), ("max", "*3 900\n4 200"), (None, "* 3 900")])
def test_a_marked_row_is_not_passed_over(home, take, rows):
    with pytest.raises(EvaluationError, match="cannot be read"):
        read(home, f"step flow\n1 100\n2 150\n{rows}\n", dict.fromkeys(DATA) | {"take": take})


def test_two_series_in_one_table_are_refused_but_a_jump_is_not(home):
    with pytest.raises(EvaluationError, match="several values at each time"):
        read(home, "time,flow\n" + lines("{t},{q}", [0, 0, 1, 1, 2, 2], [0, 100, 1, 101, 2, 102]))
    assert read(home, "time,flow\n" + lines("{t},{q}", [0, 1, 1, 2], [1, 1, 2, 2]))[0] == [0]


def test_a_logarithmic_sweep_has_to_span_the_lowest_decades_too(home):
    (home / "gauge.csv").write_text("time,flow\n1,5\n10,5\n1e9,5\n")
    with pytest.raises(EvaluationError, match="has to span the data"):
        read(home, "time,flow\n100,5\n1e9,5\n")
    assert read(home, "time,flow\n1.000001,5\n9.999999e8,5\n")[0] == [0]


def test_another_value_of_a_series_does_not_count_its_points():
    objectives = [Objective("fit", key="flow", take="bias", **DATA), Objective("peak", key="flow", take="max")]
    assert errors(lambda x: {"flow": (np.array([0, 600]), np.array([x, x]))}, 1, objectives)[0][1] == 1


def test_a_series_with_an_index_of_floats_keeps_its_own_points():
    assert errors(lambda x: {"flow": pd.Series(x * TIME, TIME), "time": 7 * TIME}) == [[-0.5], [0.5]]


def test_units_in_a_row_under_the_datas_header_are_compared_too(home):
    (home / "gauge.csv").write_text("time,flow\n[s],[l]\n0.5,1\n1.5,2\n")
    assert "'time' is in ms in standard output, but in s" in " ".join(read(home, "time [ms],flow\n0,1\n2,2\n")[1])
