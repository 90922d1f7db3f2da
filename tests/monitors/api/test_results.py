"""What a script or a notebook does with a result."""

import io
import pickle
import re
import shutil
import signal
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from commands import CHECKOUT, until
from pisa_moo import Binary, Categorical, InputError, Integer, Objective, Permutation, Problem, Real, load, optimize

KINDS = [None, (1, 2), "plain", True]
VARIABLES = [
    Real("x", 0, 1, size=2),
    Real("one", 0, 1, size=1),
    Integer("n", 1, 9),
    Binary("on"),
    Categorical("kind", KINDS),
    Categorical("size", [1, 2.5]),
    Permutation("tour", 3),
    Permutation("stops", ["New York", "it's"]),
]


def mixed(x, one, n, on, kind, size, tour, stops):
    if n == 9:
        raise ValueError("too many")
    assert (type(n), type(on), x.shape, one.shape) == (int, int, (2,), (1,))
    cost = x[0] + 0.01 * (KINDS.index(kind) + tour[0] + len(stops[0]) + size + on + n)
    return cost, x[0] ** 0.5 - x[1] / 9, 0.1 - one[0], 2 * n


MIXED = Problem(mixed, VARIABLES, ["cost", Objective("<b>yield</b>", "maximize")], ["room"], outputs=["twice"])
LINE = Problem(lambda x: (x, 1 - x), [Real("x", 0, 1)], ["a", "b"])


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return optimize(MIXED, population=40, generations=4, seed=1, out=tmp_path_factory.mktemp("stored") / "r")


def test_each_picked_design_gives_its_row_of_the_front_again(stored):
    for result in (stored, load(stored.folder), pickle.loads(pickle.dumps(stored))):
        for cost, worth in result.objectives:
            assert mixed(**result.pick(limits={"cost": cost, "<b>yield</b>": worth}))[:2] == (cost, worth)


def test_weights_and_limits(stored):
    costs = sorted(stored.objectives[:, 0])
    picks = [stored.pick(weights) for weights in ([1, 0], {"cost": 5}, None, {"cost": 0})]
    picked = [mixed(**design)[0] for design in picks]
    assert picked == sorted(set(picked))
    assert (picked[0], picked[-1]) == (costs[0], costs[-1])
    assert stored.pick(limits={"x1": (0.8, None)})["x"][0] >= 0.8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": {"cots": 2}}, "cost"),
        ({"weights": {"cost": 1}}, "has the weight 1 too"),
        ({"weights": [1]}, "for each of"),
        ({"weights": [0, 0]}, "not all 0"),
        ({"limits": {"cost": -1}}, "it ranges from"),
        ({"limits": {"x1": 0.5}}, r"needs \(min, max\)"),
        ({"limits": {"kind": (0, 1)}}, "no number"),
    ],
)
def test_a_wrong_pick_says_why(stored, arguments, message):
    with pytest.raises(InputError, match=message):
        stored.pick(**arguments)


def test_picks_of_objects_of_a_vectorised_function_and_of_a_built_in_problem():
    variables = [Real("x", 0, 1), Categorical("f", [np.sin, Fraction(1, 3)])]
    assert optimize(Problem(lambda x, f: (x, callable(f)), variables, ["a", "b"]), generations=1).pick([0, 1])[
        "f"
    ] == Fraction(1, 3)
    batch = Problem(lambda x: (x[:, 0], 1 - x[:, 0]), [Real("x", 0, 1, size=2)], ["a", "b"], vectorized=True)
    assert batch.function(**optimize(batch, generations=3, seed=1).pick())[0] == pytest.approx([0.5], abs=0.03)
    assert list(optimize("zdt1", generations=2).pick()) == [f"x{number}" for number in range(1, 31)]


def test_the_tables_are_those_of_the_files_also_without_a_folder(shell, stored):
    exported = pd.read_csv(io.StringIO(shell.run(["pisa", "export", stored.folder]).stdout))
    front = pd.read_csv(stored.folder / "front.csv").drop(columns="run")
    plain = ["x1", "n", "size", "cost", "room", "twice", "tour"]
    for result in (load(stored.folder), optimize(MIXED, population=40, generations=4, seed=1)):
        assert list(result.to_pandas()) == list(front)
        assert list(result.to_pandas(all=True)) == list(exported)
        pd.testing.assert_frame_equal(result.to_pandas()[plain], front[plain])
        pd.testing.assert_frame_equal(result.to_pandas(all=True)[[*plain, "status"]], exported[[*plain, "status"]])
        assert result.failures == stored.failures != []
    with pytest.raises(InputError, match="only a problem of your own"):
        optimize("zdt1", generations=1).to_pandas(all=True)


def test_the_figure_and_the_display_keep_labels_as_text(stored):
    figure = stored.plot()
    assert figure.data[0].x == tuple(stored.objectives[:, 0])
    assert figure.data[1].x == (mixed(**stored.pick())[0],)
    assert "<b>" not in figure.layout.yaxis.title.text
    assert "&lt;b&gt;yield" in stored._repr_html_()
    for dim, kind in ((1, "scatter"), (3, "scatter3d"), (5, "scatter")):
        assert optimize("knapsack", objectives=dim, generations=2).plot().data[0].type == kind


def test_an_empty_front_shows_but_gives_no_pick():
    result = optimize(Problem(lambda x: (x, x, 1), LINE.variables, ["a", "b"], ["never"]), population=5, generations=1)
    assert (len(result.to_pandas()), len(result.to_pandas(all=True)), result.plot().data[0].x) == (0, 5, ())
    assert "no feasible design" in result._repr_html_()
    with pytest.raises(InputError, match="front is empty"):
        result.pick()


def test_the_first_releases_results_load(tmp_path):
    shutil.copytree(CHECKOUT / "tests/data/format-1", tmp_path / "old")
    result, front = (
        load(tmp_path / "old/run"),
        pd.read_csv(tmp_path / "old/run/front.csv"),
    )
    assert np.allclose(result.objectives, front[result.objective_names])
    assert set(result.pick()) < set(front)
    with pytest.raises(InputError, match="take one of its pairs"):
        load(tmp_path / "old/study")


def test_runs_and_all_seen_are_those_of_the_command(shell):
    shell.run("pisa run nsga2 zdt1 --runs 3 --all-seen --population 4 --generations 30 --seed 1 --out r")
    result = optimize("zdt1", runs=3, all_seen=True, population=4, generations=30, seed=1)
    pd.testing.assert_frame_equal(result.to_pandas(), pd.read_csv(shell.folder / "r/front.csv"))
    assert result.evaluations == 360


@pytest.mark.parametrize("problem", [LINE, "zdt1"], ids=["own", "built-in"])
def test_a_callback_sees_each_generation_stops_the_run_and_changes_nothing(problem, tmp_path):
    seen, call = [], {"population": 10, "generations": 6, "seed": 1}

    def stop_at_30(so_far):
        seen.append((so_far.evaluations, so_far.status))
        return so_far.evaluations == 30

    stopped = optimize(problem, **call, callback=stop_at_30, out=tmp_path)
    assert (seen, stopped.status) == ([(10, "running"), (20, "running"), (30, "running")], "interrupted")
    assert len(stopped.objectives) > 0
    resumed = optimize(problem, **call, callback=lambda so_far: seen.append(so_far.status), out=tmp_path, resume=True)
    assert np.array_equal(resumed.objectives, optimize(problem, **call).objectives)
    assert seen[-2:] == ["running", "done"]


def test_a_run_that_goes_on_loads_as_running_and_stays_locked(shell):
    seen = []

    def look(_):
        seen.append((load(shell.folder / "r").status, shell.run("pisa status r").stdout.split()[4]))
        return True

    optimize(LINE, population=10, callback=look, out=shell.folder / "r")
    assert (seen, load(shell.folder / "r").status) == ([("running", "running")], "interrupted")


def test_a_callbacks_error_is_raised_and_the_run_is_kept(tmp_path):
    with pytest.raises(ZeroDivisionError):
        optimize(LINE, population=10, callback=lambda _: 1 / 0, out=tmp_path)
    assert load(tmp_path).evaluations == 10


STUCK = r"""
import pathlib, time
from pisa_moo import Problem, Real, optimize

def stuck(x):
    time.sleep(0.06)
    if x > 0.5:
        pathlib.Path("waiting").touch()
        time.sleep(600)
    return x, 1 - x

pathlib.Path("start.csv").write_text("x\n0.1\n0.3\n0.9\n")
problem = Problem(stuck, [Real("x", 0, 1)], ["a", "b"])
call = dict(problem=problem, population=3, variator_parameters={"start": "start.csv"})
"""


def test_an_interrupted_script_stops_and_its_result_is_kept(shell):
    shell.environment["TMPDIR"] = str(shell.folder)
    script = f"""{STUCK}
try:
    optimize(**call)
except KeyboardInterrupt as stop:
    print(stop.result.designs["x"], *stop.__notes__)
"""
    process = shell.start([sys.executable, "-c", script])
    until((shell.folder / "waiting").exists)
    process.send_signal(signal.SIGINT)
    printed = shell.finish(process).stdout
    assert printed.startswith("[0.1 0.3]")
    assert load(re.search(r"is in (\S+);", printed)[1]).designs["x"].tolist() == [0.1, 0.3]


def test_a_notebook_shows_progress_and_an_interrupt_returns_the_result(tmp_path):
    import nbclient  # At the top, these would make each fork of each worker 30 MB larger.
    import nbformat

    interrupt = """
import os, signal, threading
def interrupt():
    while not os.path.exists("waiting"):
        time.sleep(0.05)
    time.sleep(2)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
"""
    sources = [STUCK + interrupt, "result = optimize(**call)", "result"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    client, shown = nbclient.NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}), []
    process = client.process_message

    def record(message, *rest):
        shown.append(message["content"].get("data", {}).get("text/html", ""))
        return process(message, *rest)

    client.process_message = record
    client.execute()
    assert any("<progress" in html and "2/750 done, 1 running" in html for html in shown)
    assert "2 designs on the front, from 2 evaluations (interrupted)" in notebook.cells[2].outputs[0].data["text/html"]


@pytest.mark.long
def test_the_example_notebook_refits_what_it_picked(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(CHECKOUT / "examples/tune_a_model.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(nodes(model) <= 2000, model.score(X_test, y_test) > 0.85)"))
    nbclient.NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
    assert notebook.cells[-1].outputs[0].text == "True True\n"
