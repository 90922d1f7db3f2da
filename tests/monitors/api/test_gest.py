"""`auto` as a gest-api generator."""

import copy
import doctest
import math
import pickle
import sys
import types

import moocore
import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from pisa_moo import gest, load
from pisa_moo.gest import AutoGenerator

ENSEMBLE = """
import numpy as np
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from pisa_moo.gest import AutoGenerator

def simulate(point):
    return {"a": (point["x"] - 0.2) ** 2 + point["y"] ** 2, "b": -((point["x"] - 0.8) ** 2) - point["y"] ** 2}

if __name__ == "__main__":
    vocs = VOCS(variables={"x": [0, 1], "y": [-1, 1]}, objectives={"a": "MINIMIZE", "b": "MAXIMIZE"})
    ensemble = Ensemble(
        libE_specs=LibeSpecs(nworkers=3, comms="local", final_gen_send=True),
        gen_specs=GenSpecs(generator=AutoGenerator(vocs, evaluations=40, seed=1, out="o"), vocs=vocs, batch_size=4),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=40),
    )
    history = ensemble.run()[0]
    np.savetxt("history.txt", [[row[name] for name in "xyab"] for row in history[history["sim_ended"]]])
"""


@pytest.mark.long
def test_libensemble_runs_it(shell):
    shell.write("ensemble.py", ENSEMBLE)
    shell.python("ensemble.py")
    history, result = shell.points("history.txt"), load(shell.folder / "o")
    assert sorted(result.to_pandas(all=True)[list("xyab")].to_numpy().tolist()) == sorted(history.tolist())
    front = moocore.filter_dominated(history[:, 2:], maximise=[False, True])
    assert sorted(result.objectives.tolist()) == sorted(front.tolist())
    assert np.median(np.abs(history[20:, 1])) < 0.1, "the front lies at y = 0, and chance would give 0.5"


def test_every_part_of_a_vocs_and_more_points_than_expected():
    vocs = VOCS(
        variables={"n": ContinuousVariable(domain=[1, 40], dtype="int"), "metal": {"tin", "lead"}},
        objectives={"a": "MINIMIZE"},
        constraints={"c": ["GREATER_THAN", 0], "d": ["BOUNDS", -1, 1]},
        constants={"mesh": "fine"},
        observables={"seconds", "log"},
    )
    generator = pickle.loads(pickle.dumps(AutoGenerator(vocs, evaluations=8, batch_size=3, seed=1)))
    points = generator.suggest() + generator.suggest(77)
    assert len({(point["n"], point["metal"], point["mesh"]) for point in points}) == 80
    with pytest.raises(ValueError, match="only 0 more"):
        generator.suggest(1)
    results = [point | {"a": point["n"], "c": point["n"] - 5, "d": 1, "seconds": 2, "log": "x"} for point in points]
    generator.ingest([result | {"a": math.nan} if result["metal"] == "tin" else result for result in results])
    generator.finalize()
    assert (generator.result().pick(), len(generator.result().failures)) == ({"n": 6, "metal": "lead"}, 40)


def test_a_wrong_point_does_not_hold_up_the_others():
    generator = AutoGenerator(VOCS(variables={"x": [0, 9]}, objectives={"a": "MINIMIZE"}, constants={"k": 3}))
    points = [{"x": 1, "a": 1}, {"x": 1, "a": 1}, {"x": 1, "a": 2}, {"x": 2, "a": 0, "k": 99}, {"x": 3, "a": 3, "k": 3}]
    for _ in range(2):
        with pytest.raises(ValueError, match=r"a = 1; make the problem noisy.*\n.*the constant 'k' is 3, got 99"):
            generator.ingest(points)
    generator.finalize()
    assert generator.result().to_pandas(all=True)["x"].tolist() == [1, 3]


LIMITED = VOCS(variables={"x": [0, 9]}, objectives={"a": "MINIMIZE"}, constraints={"c": ["LESS_THAN", 0]})
ROWS = [{"x": 1, "a": 1, "c": 0}, {"x": 2, "a": 2, "c": -1}, {"x": 3, "a": math.nan, "c": math.nan}]


def test_a_copy_goes_on_by_itself_and_answers_for_its_original():
    generator = AutoGenerator(LIMITED)
    generator.ingest(ROWS[1:2])
    twin = copy.deepcopy(generator)
    twin.ingest([{"x": 4, "a": 0, "c": -1}])
    assert (generator.result().pick(), generator.result().evaluations) == ({"x": 4}, 2)
    generator.ingest(ROWS[:1])
    generator.finalize()
    assert generator.result().to_pandas(all=True)["x"].tolist() == [2, 1]


def test_xopts_own_calls_and_its_feasible_limit_which_a_folder_keeps(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "xopt", types.ModuleType("xopt"))
        generator = AutoGenerator(LIMITED, out=tmp_path)
    generator.add_data(pd.DataFrame(ROWS))
    assert [len(generator.generate(count)) for count in (0, 2)] == [0, 2]
    with pytest.raises(ValueError, match="forgets no result"):
        generator.data = pd.DataFrame()
    generator.finalize()
    assert AutoGenerator(LIMITED, out=tmp_path).result().pick() == {"x": 1}


@pytest.mark.parametrize("noisy", [False, True])
def test_a_framework_that_resumes_sends_nothing_twice(tmp_path, noisy):
    for rows in (ROWS, [*(row | {"x": np.float64(row["x"])} for row in ROWS), {"x": 4, "a": 4, "c": -1}]):
        generator = AutoGenerator(LIMITED, out=tmp_path, noisy=noisy)
        generator.ingest(rows)
        generator.finalize()
    assert load(tmp_path).to_pandas(all=True)["x"].tolist() == [1, 2, 3, 4]


def test_a_constraint_that_does_not_arrive_is_named():
    generator = AutoGenerator(LIMITED)
    generator.ingest([{"x": 1, "_status": "FAILED"}])
    with pytest.raises(ValueError, match=r"optimas passes on no constraint.*observables=\['c'\]"):
        generator.ingest([{"x": 2, "a": 2, "_status": "COMPLETED"}])
    with pytest.warns(UserWarning, match="lacks the constraint 'c'"):
        generator.ingest([{"x": 3, "a": 3}])
    generator.ingest([{"x": 3, "c": -1}])
    generator.finalize()
    assert (generator.result().pick(), len(generator.result().failures)) == ({"x": 3}, 1)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"objectives": {}}, "no objective"),
        ({"objectives": {"a": "EXPLORE"}}, "MINIMIZE or MAXIMIZE"),
        ({"variables": {"x": "CONTEXTUAL"}}, "neither continuous nor discrete"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}}, "is an array"),
        ({"constraints": {"a": ["LESS_THAN", 1]}}, "an objective and a constraint"),
    ],
)
def test_a_vocs_that_does_not_suit_is_refused(parts, message):
    with pytest.raises(ValueError, match=message):
        AutoGenerator(VOCS(**{"variables": {"x": [0, 1]}, "objectives": {"a": "MINIMIZE"}} | parts))


def test_its_example_runs():
    outcome = doctest.testmod(gest)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
