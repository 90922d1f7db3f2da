"""What `pisa run` would say of one run, a study has to say of its many."""

import shutil

import pytest

from pisa_monitors.cli import studying

PROBLEM = """
from pisa_moo import Problem, Real

def f(x):
    if x > 0.7:
        raise ValueError("diverged")
    return x, 3

problem = Problem(f, [Real("x", 0, 1)], ["a", "b"])
"""
SELECTOR = "from pisa_selectors.nsga2 import Nsga2\n\nclass Mine(Nsga2):\n    pass\n"
STUDY = """
selectors = ["nsga2", "mine.py:Mine"]
variators = [{ name = "p.py:problem", label = "p", reference = "best.csv", workers = 0 }]
population = 8
generations = 2
runs = 2
seed = 1
"""
FILES = {"p.py": PROBLEM, "mine.py": SELECTOR, "s.toml": STUDY, "best.csv": "g,f\n0,3\n"}


def test_the_runs_notes_their_failures_and_all_changes_are_named(shell):
    for name, text in FILES.items():
        shell.write(name, text)
    said = shell.run("pisa study s.toml --out o").stderr
    failed = len(shell.rows("o/results/p/nsga2/failures.csv"))
    assert f"on p, evaluations failed: {failed} of " in said
    assert "on p, 4 runs of nsga2, mine.py:Mine noted, for example: " in said
    assert "in place of" not in said
    assert "their names differ, so they are taken for a, b" in said

    shell.write("p.py", PROBLEM + "# a comment")
    shell.write("mine.py", SELECTOR + "X = 1")
    assert "p.py has changed, but these results are shown" in shell.call("pisa assess o").stderr
    for command in ("study s.toml --out o", "resume o"):
        refusal = shell.run(f"pisa {command}", status=2).stderr
        assert "p.py has changed" in refusal and "mine.py has changed" in refusal


def test_a_finished_pair_has_its_files_at_once_and_an_unfinished_one_gets_a_note(shell, monkeypatch):
    shell.write(
        "s.toml", 'selectors = ["nsga2", "ibea"]\nvariators = ["sch"]\npopulation = 4\ngenerations = 2\nruns = 2'
    )
    locally = studying.run_locally

    def three_runs(tasks, jobs, on_end, on_look):
        locally(tasks[:3], jobs, on_end, on_look)
        assert [path.parent.name for path in shell.folder.glob("o/results/*/*/front.csv")] == ["nsga2"]

    monkeypatch.setattr(studying, "run_locally", three_runs)
    shell.call("pisa study s.toml --out o --jobs 1")
    assert "1 of 2 for ibea" in shell.call("pisa assess o/results/sch/nsga2 o/results/sch/ibea").stderr
    assert "ibea has 1 unfinished run" in shell.call("pisa assess o/results/sch/ibea/front.csv").stderr


def test_settings_without_effect_and_a_selectors_data_are_noticed(shell):
    shell.write("mine.py", SELECTOR + "    def weights(self):\n        return open(__file__[:-7] + 'w.txt').read()")
    shell.write("w.txt", "1")
    problems = '[{ name = "sch", vary = { maxgen = [5, 50] } }]'
    shell.write(
        "s.toml", f'selectors = ["mine.py:Mine"]\nvariators = {problems}\npopulation = 4\nevaluations = 8\nruns = 1'
    )
    said = shell.run("pisa study s.toml --out o").stderr
    assert "maxgen has no effect" in said
    assert "sch maxgen=5, sch maxgen=50 have the same front in every run" in said
    pair = next(shell.folder.glob("o/results/*/*"))
    assert "renew its tables with: pisa resume" in shell.run(f"pisa resume {pair} --evaluations 12").stderr
    shell.write("w.txt", "2")
    assert "w.txt has changed" in shell.run("pisa resume o", status=2).stderr


LATE = """
import importlib, pathlib
from pisa_selectors.nsga2 import Nsga2

class Mine(Nsga2):
    def survive(self, *given):
        importlib.import_module("".join(["ru", "le"]))
        pathlib.Path("weights" + ".json").read_text()
        return super().survive(*given)
"""


def test_what_a_selector_reads_late_counts_and_the_refusal_names_every_folder_to_delete(shell):
    study = 'selectors = ["nsga2", { name = "mine.py:Mine", label = "mine" }]\nvariators = ["sch", "zdt1"]\n'
    for name, text in {"mine.py": LATE, "rule.py": "", "weights.json": "1"}.items():
        shell.write(name, text)
    shell.write("s.toml", f"{study}population = 4\ngenerations = 2\nruns = 1")
    shell.run("pisa study s.toml --out o")
    shell.write("rule.py", "SIGN = -1")
    shell.write("weights.json", "2")
    refusal = shell.run("pisa study s.toml --out o --runs 2", status=2).stderr
    assert "rule.py has changed; weights.json has changed" in refusal
    assert "delete its results: o/results/sch/mine o/results/zdt1/mine\n" in refusal


PROGRAM = """
command = ["awk", "{ print \\"a =\\", $1; print \\"b =\\", 10 / $1 }"]
variables = [{ name = "x", min = 1, max = 2 }]
objectives = ["a", "b"]
"""


def test_an_accepted_change_keeps_the_reference_right_and_runs_under_other_bounds_are_named(shell):
    shell.write("p.toml", PROGRAM)
    shell.write("best.csv", "a,b\n1,9\n2,4\n")
    problem = '{ name = "p.toml", label = "p", reference = "best.csv" }'
    shell.write("s.toml", f'selectors = ["nsga2"]\nvariators = [{problem}]\npopulation = 2\ngenerations = 1\nruns = 2')
    assert "the same bounds" not in shell.run("pisa study s.toml --out o").stderr
    before = [float(row["igd_plus"]) for row in shell.rows("o/indicators.csv")]
    shell.write("p.toml", PROGRAM.replace('"a", "b"', '"b", "a"').replace("max = 2", "max = 3"))
    said = shell.run("pisa resume o --accept-changes").stderr
    assert "you have accepted that p.toml has changed" in said and "changed after 2 runs of nsga2 had begun" in said
    assert [float(row["igd_plus"]) for row in shell.rows("o/indicators.csv")] == pytest.approx(before)
    assert (
        "These groups differ: 2 runs of nsga2; 1 run of nsga2" in shell.run("pisa study s.toml --out o --runs 3").stderr
    )


def test_a_run_that_was_copied_in_is_named(shell):
    shell.run("pisa run nsga2 sch --population 4 --generations 2 --runs 2 --seed 1 --out o")
    assert "comes from another run" not in shell.call("pisa assess o").stderr
    shutil.copytree(shell.folder / "o/runs/1", shell.folder / "o/runs/2", dirs_exist_ok=True)
    assert "runs/2 comes from another run or another result: seed is" in shell.call("pisa assess o").stderr
    shell.run("pisa run nsga2 sch --population 4 --generations 2 --seed 1 -s tournament=3 --out p")
    shutil.copytree(shell.folder / "p/runs/1", shell.folder / "o/runs/1", dirs_exist_ok=True)
    assert "the selector's tournament is 2 in run.json, but 3 on record" in shell.call("pisa assess o").stderr


def test_runs_without_their_settings_are_not_adopted(shell):
    shell.write("s.toml", 'selectors = ["nsga2"]\nvariators = ["sch"]\npopulation = 4\ngenerations = 2\nruns = 1')
    shell.run("pisa study s.toml --out o")
    (shell.folder / "o/results/sch/nsga2/run.json").unlink()
    assert "holds runs, but no run.json" in shell.run("pisa study s.toml --out o", 2).stderr


def test_a_pair_in_the_place_of_another_is_named(shell):
    shell.write(
        "s.toml", 'selectors = ["nsga2", "ibea"]\nvariators = ["sch"]\npopulation = 4\ngenerations = 2\nruns = 1'
    )
    assert "another pair" not in shell.run("pisa study s.toml --out o").stderr
    pairs = shell.folder / "o/results/sch"
    shutil.copytree(pairs / "nsga2", pairs / "ibea", dirs_exist_ok=True)
    assert "sch/ibea holds the results of another pair than ibea" in shell.call("pisa assess o").stderr


def test_a_selector_may_have_a_list_of_numbers(shell):
    shell.write("mine.py", """from pisa_selectors import RankingParameters, RankingSelector
class Weights(RankingParameters):
    weights: list[float] = [1, 2]
class Mine(RankingSelector[Weights]):
    def survive(self, objectives, count):
        assert self.parameters.weights == [3, 4]
        return range(count), objectives[:count, 0]
""")  # fmt: skip
    assert "front" in shell.run("pisa run mine.py:Mine sch --population 4 --generations 2 -s weights=3,4").stdout
