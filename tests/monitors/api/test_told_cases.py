"""What is told of the cases of a design, and of its inactive variables."""

import math

import pytest

from pisa_monitors.cli import main
from pisa_moo import Binary, InputError, Objective, Optimizer, Real, load

VARIABLES = [Real("d", 0, 9), Binary("wet"), Real("flow", 1, 5, when="wet")]
CASES = [{"load": 100}, {"load": 300}]


class RigError(Exception):
    """Cannot be unpickled."""

    def __init__(self, rig, why):
        super().__init__(f"{rig} {why}")


def opened(out):
    objectives = [Objective("sag", take="max"), "mass"]
    return Optimizer(VARIABLES, objectives, cases=CASES, evaluations=20, seed=1, out=out)


def design(d):
    return {"d": d, "wet": 0}


def test_values_that_do_not_fit_the_cases_are_refused(tmp_path, capsys):
    swapped = [{"load": 300, "sag": 3, "mass": 1}, {"load": 100.0, "sag": 1, "mass": 1}]
    with opened(tmp_path / "lab") as lab:
        for values, message in [
            (swapped, "entry 1 has load = 300, but stands for the case load=100; list them in the order of cases"),
            ([{"sag": 1, "mas": 1}, None], "^at load=100: the values have no 'mass', only"),
            ({"sag": [1, 3], "mass": 1}, "^the values have no 'sag at load=100', .* a list with the values of each"),
        ]:
            with pytest.raises(InputError, match=message):
                lab.tell(design(1), values)
        lab.tell(design(1), swapped[::-1])
        lab.tell(design(2), {f"{name} at load={n}": 1 for name in ("sag", "mass") for n in (100, 300)}
                 | {"sag at load=100": [2, 5, 4]})  # fmt: skip
        assert not any("inactive" in note for note in lab.result().notes)
        lab.tell(design(3) | {"flow": 1}, [[1, 1], [1, 1]])
        assert not any("inactive" in note for note in lab.result().notes)
        lab.tell(design(4) | {"flow": 2.5}, [[1, 1], [1, 1]])
        assert "'flow' is inactive in id 4, so its value 2.5 was not stored" in "".join(lab.result().notes)
    assert load(tmp_path / "lab").to_pandas(all=True).sag.tolist() == [3, 5, 1, 1]
    (tmp_path / "sheet.csv").write_text("d,wet,load,sag,mass\n5,0,100,1,1\n5,0,300,3,1\n")
    assert main(["tell", str(tmp_path / "lab"), str(tmp_path / "sheet.csv")]) == 2
    error = capsys.readouterr().err
    assert "the column 'load' gives each case a row; give each design one row" in error
    assert "'sag at load=100', 'mass at load=100', 'sag at load=300'" in error


def test_a_case_that_failed_is_told_again_under_the_same_id(tmp_path):
    with opened(tmp_path) as lab:
        lab.tell(design(1), [[1, 1], RigError("press", "jammed")])
        assert lab.result().failures[0]["error"] == "at load=300: RigError: press jammed"
        lab.tell(design(2), [[1, 1], [9, math.inf]])
        lab.tell(design(3), [[1, 1], None], error="no power")
        lab.tell(design(4), [None, RigError("press", "jammed")])
        lab.tell(design(4), [[1, 1], None])
        assert len(lab.result().failures) == 4
        for d in (1, 2, 3, 4):
            lab.tell(design(d), [None, [3, 2]])
    table = load(tmp_path).to_pandas(all=True).query("status != 'replaced'")
    assert table[["id", "status", "sag", "mass"]].values.tolist() == [[number, "ok", 3, 2] for number in (1, 2, 3, 4)]
