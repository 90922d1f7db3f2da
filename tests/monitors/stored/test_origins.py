"""What the commands say about inputs that have changed, and journals that have lost lines."""

import csv
import io
import shutil

import pytest

from commands import STAND_IN
from pisa_moo import Constraint, InputError, Optimizer, Problem, Real, RunError, load, optimize

PROBLEM = """
command = ["awk", "BEGIN {{ print \\"stress =\\", {{load}} / {{t}} }}"]
variables = [{{ name = "t", min = 1, max = 9 }}]
derived = {{ load = {} }}
objectives = [{{ name = "mass", formula = "t" }}, "stress"]
"""
OPENS_A_FILE = """
from pisa_moo import Problem, Real
problem = Problem(lambda x: (x, float(open("k.txt").read()) - x), [Real("x", 0, 1)], ["f", "g"])
"""
SMALL = "--population 4 --generations 1 --seed 1"
X = [Real("x", 0, 1)]


def test_a_history_of_another_load_is_named_and_its_rows_are_marked_everywhere(shell):
    for name, force in {"old": 100, "new": 300}.items():
        shell.write(f"{name}.toml", PROBLEM.format(force))
    shell.run(f"pisa run nsga2 old.toml {SMALL} --out a")
    said = shell.run("pisa run nsga2 new.toml -v history=a --population 4 --evaluations 4 --seed 1 --out b").stderr
    assert "4 of the 4 evaluation(s) of the history were made by another version: load was 100, and is now 300" in said
    export = shell.call("pisa export b")
    rows = list(csv.DictReader(io.StringIO(export.stdout)))
    assert {(row["version"], round(float(row["stress"]) * float(row["t"]))) for row in rows} == {
        ("v1", 100),
        ("v2", 300),
    }
    shell.call("pisa report b")
    others = [shell.call(f"pisa {command}").stderr for command in ("pick b", "status b", "assess a b")]
    for text in (export.stderr, *others, shell.read("b/report.html"), load(shell.folder / "b").notes[0]):
        assert "(load was 100, and is now 300)" in text
    assert '"v2"' in shell.read("b/report.html")
    shell.write("b.csv", export.stdout)
    assert (
        "version"
        not in shell.run("pisa run nsga2 new.toml -v history=b.csv --population 2 --evaluations 2 --out c").stderr
    )


def test_the_instance_file_of_another_program_is_an_input(shell):
    instance = shell.write("instance.txt", "1")
    entry = f'{{ name = "exec:{STAND_IN} variator", label = "v", parameters = {{ instance = "{instance}" }} }}'
    shell.write("s.toml", f'selectors = ["nsga2"]\nvariators = [{entry}]\nruns = 1\npopulation = 4\ngenerations = 2')
    shell.run("pisa study s.toml --out s")
    instance.write_text("2")
    assert "1 run(s) from other inputs: instance.txt has changed" in shell.run("pisa study s.toml --out s", 2).stderr
    said = shell.run("pisa study s.toml --out s --runs 2 --accept-changes").stderr
    assert "v1 made 1 run(s). v2 made 1 run(s) (instance.txt has changed)" in said


def test_a_moved_project_uses_its_own_files_and_finds_a_history_outside(shell):
    shell.write("old.csv", "t,stress\n3,30\n")
    shell.write("v1/p.toml", PROBLEM.format(100))
    shell.run("pisa run nsga2 v1/p.toml -v history=old.csv --population 2 --evaluations 2 --out v1/out")
    shutil.copytree(shell.folder / "v1", shell.folder / "archive/v2")
    shell.write("v1/p.toml", "spoilt")
    assert "archive/v2/p.toml" in shell.run("pisa resume archive/v2/out --evaluations 3").stderr


def test_an_experiment_refuses_a_lost_journal_and_never_reuses_its_ids(tmp_path):
    def opened(**options):
        return Optimizer(X, ["f"], selector="nsga2", population=4, evaluations=9, seed=1, out=tmp_path, **options)

    with opened() as lab:
        lab.tell(lab.ask(), [1])
        lab.ask()
    (tmp_path / "runs/1/journal.jsonl").unlink()
    assert "is missing; it had ids up to 2" in load(tmp_path).notes[0]
    with pytest.raises(InputError, match=r"is missing.* accept_changes=True"):
        opened()
    with opened(accept_changes=True) as lab:
        assert lab.id_of(lab.ask()) == 3


def test_closing_fails_if_the_front_cannot_be_stored(tmp_path):
    lab = Optimizer(X, ["f"], selector="nsga2", population=4, evaluations=9, out=tmp_path)
    lab.tell(lab.ask(), [1])
    (tmp_path / "front.csv.partial").mkdir()
    with pytest.raises(RunError, match="could not be brought up to date"):
        lab.close()
    assert load(tmp_path).objectives.tolist() == [[1]]


def test_an_objective_that_never_varies_gets_a_note():
    notes = optimize(Problem(lambda x: (x, 5), X, ["f", "g"]), population=4, generations=1, progress=False).notes
    assert [note[:31] for note in notes if "every design" in note] == ["'g' has been 5 for every design"]


def test_a_reader_of_results_names_an_edit_until_it_is_accepted(shell):
    shell.write("p.toml", PROBLEM.format(100))
    shell.run(f"pisa run nsga2 p.toml {SMALL} --out r")
    assert shell.call("pisa pick r").stderr == ""
    shell.write("p.toml", PROBLEM.format(100).replace("max = 9", "max = 8"))
    note = "p.toml has changed, but these results are shown as they were stored"
    assert note in shell.call("pisa pick r").stderr
    assert note in load(shell.folder / "r").notes[0]
    shell.run("pisa resume r --accept-changes")
    assert "has changed" not in shell.call("pisa pick r").stderr


def test_resuming_says_that_it_does_not_use_an_edited_parameter_file(shell):
    shell.write("a/v.txt", "eta_mutation 20\n")
    shell.run(f"pisa run nsga2 zdt1 --variator-params a/v.txt {SMALL} --out a/r")
    shutil.copytree(shell.folder / "a", shell.folder / "b")
    shell.write("b/v.txt", "eta_mutation 5\n")
    said = shell.call("pisa resume a/r").stderr
    assert "has changed" not in said and "is finished, so nothing is run" in said
    assert "b/v.txt has changed, but a resumed run keeps the parameters" in shell.call("pisa resume b/r").stderr


def test_a_limit_on_an_objective_is_refused_with_the_way_to_write_it():
    with pytest.raises(InputError, match=r"both an objective and a constraint; .* the formula 'f'"):
        Problem(lambda x: (x, -x), X, ["f", "g"], [Constraint("f", max=1)])
    limited = Problem(lambda x: (x, -x), X, ["f", "g"], [Constraint("limit", formula="f", max=0.5)])
    assert limited.conditions()[0].limits()[1] == 0.5


def test_a_new_order_and_a_wrong_former_value_are_noted(shell):
    shell.write("p.toml", PROBLEM.format(100))
    shell.run(f"pisa run nsga2 p.toml {SMALL} --out r")
    load = 'variables = [{ name = "load", min = 50, max = 300, previously = 200 }, {'
    shell.write("p.toml", PROBLEM.format(100).replace("derived", "# ").replace("variables = [{", load))
    said = shell.run("pisa resume r --generations 2 --accept-changes").stderr
    assert "were made with load = 100, but they now count as 200" in said
    assert "the order of the variables has changed" in said

    def run(objectives):
        problem = Problem(lambda x: (x, 1 - x), X, objectives)
        sizes = {"population": 4, "generations": 1 + (shell.folder / "f").exists(), "seed": 1, "workers": 0}
        return optimize(problem, "nsga2", out=shell.folder / "f", resume=True, accept_changes=True, **sizes)

    run(["a", "b"])
    assert any("the order of the results has changed" in note for note in run(["b", "a"]).notes)


def test_reading_names_an_edited_file_that_the_run_had_found(shell):
    shell.write("m.py", OPENS_A_FILE)
    shell.write("k.txt", "1")
    said = shell.run(f"pisa run nsga2 m.py:problem {SMALL} -v retries=1 -v retries=2 --out r").stderr
    assert "-v retries=1 has no effect, because -v retries=2 overrides it" in said
    shell.write("k.txt", "1000")
    assert "k.txt has changed, but these results" in shell.call("pisa export r").stderr


def test_a_table_says_which_rows_it_has_only_looked_up(shell):
    shell.write("p.toml", PROBLEM.format(100))
    command = "pisa evaluate p.toml --table - --out r"
    assert "again" not in shell.run(command, stdin="t\n2\n").stderr
    assert "1 row(s) are not evaluated again" in shell.run(command, stdin="t\n2\n3\n").stderr


def test_starting_designs_survive_a_change_in_the_first_generation(shell):
    shell.write("p.toml", PROBLEM.format(100))
    shell.write("mine.csv", "t\n2\n3\n4\n5\n")
    shell.run(f"pisa run nsga2 p.toml {SMALL} -v start=mine.csv --out r")
    # This is the folder of a run that was killed after two evaluations.
    for name in ("outcome.json", "journal.jsonl.seal"):
        (shell.folder / "r/runs/1" / name).unlink()
    shell.write("r/runs/1/journal.jsonl", "".join(shell.read("r/runs/1/journal.jsonl").splitlines(True)[:-2]))
    shell.write("p.toml", PROBLEM.format(100).replace("max = 9", "max = 10"))
    shell.run("pisa resume r --accept-changes")
    assert sorted(load(shell.folder / "r").to_pandas(all=True)["t"]) == [2, 3, 4, 5]


def test_a_copy_that_names_a_file_of_the_original_watches_that_one(shell):
    shell.write("a/m.py", OPENS_A_FILE.replace("k.txt", str(shell.write("a/k.txt", "1"))))
    shell.run(f"pisa run nsga2 a/m.py:problem {SMALL} --out a/r")
    for copy in "bc":
        shutil.copytree(shell.folder / "a", shell.folder / copy)
    assert "a/k.txt by its absolute path, so it does not use" in shell.call("pisa resume b/r").stderr
    shell.write("a/k.txt", "100")
    assert "a/k.txt has changed" in shell.call("pisa resume c/r --generations 2", status=2).stderr


def test_an_accepted_edit_that_is_undone_is_no_change(shell):
    selector = "from pisa_selectors.nsga2 import Nsga2\n\nclass Mine(Nsga2):\n    pass\n"
    shell.write("mine.py", selector)
    shell.run("pisa run mine.py:Mine sch --population 4 --generations 2 --out r")
    shell.write("mine.py", selector + "X = 1")
    shell.run("pisa resume r --accept-changes")
    shell.write("mine.py", selector)
    assert "has changed" not in shell.run("pisa resume r").stderr
