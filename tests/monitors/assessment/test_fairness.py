"""What makes a comparison unfair is said above its tables."""

import json

import numpy as np
import pytest

from commands import CHECKOUT, STAND_IN, tool
from pisa_monitors.assessment.comparison import AlgorithmRuns, ProblemRuns, compare
from pisa_monitors.assessment.fairness import notes_on_fairness, notes_on_scales
from pisa_monitors.assessment.overview import summary
from pisa_monitors.assessment.settings import Settings
from pisa_monitors.assessment.sources import read_problem_runs
from pisa_monitors.cli import studying
from pisa_monitors.jobs.budget import Budget
from pisa_monitors.jobs.preparation import Choice, prepare
from pisa_monitors.stored.outcome import Outcome
from pisa_protocol import Objective
from pisa_protocol.inputs.parameters import Setting


def job(problem="zdt1", sizes=None, file=None, **parameters):
    choice = Choice(problem, file, [Setting(key, value, "") for key, value in parameters.items()])
    return prepare(Choice("nsga2"), choice, Budget(**sizes or {}), 1).job


def notes(first, second, evaluations=(1000, 1000)):
    outcomes = [[Outcome(status="done", budget=1, evaluations=count)] for count in evaluations]
    return notes_on_fairness({"a": first, "b": second}, dict(zip("ab", outcomes, strict=True)))


def test_other_operators_and_a_generation_less_are_fair():
    assert notes(job(), job(eta_mutation=5), (10_000, 9919)) == []
    assert notes(job("knapsack"), job("knapsack", repair="ratio", mutation_type=1)) == []


def test_each_difference_is_named_with_its_values(tmp_path):
    assert notes(job(), job(), (1200, 69)) == ["the evaluations per run differ: 1,200 for a; 69 for b"]
    assert notes(job(), job("zdt2")) == ["the problems differ: zdt1 for a; zdt2 for b"]
    assert notes(job(), job(variables=9)) == ["the problems differ in 'variables': the default for a; 9 for b"]
    assert notes(job(), job(sizes={"population": 20})) == ["the populations differ: 100 for a; 20 for b"]
    assert "the last archive for a; all designs seen for b" in notes(job(), job(sizes={"all_seen": True}))[0]
    (tmp_path / "a").write_text("# small\nseed 1\nitems = 5\n")
    (tmp_path / "b").write_text("seed 2\nitems 7\n")
    first, second = (job("exec:true", file=tmp_path / name) for name in "ab")
    assert notes(first, second) == ["the problems differ in 'items': 5 for a; 7 for b"]


def test_a_study_and_its_report_tell_of_unequal_budgets(shell):
    shell.write("s.toml", """
        selectors = ["nsga2", "sms-emoa"]
        variators = ["zdt1", { name = "zdt2", overrides.sms-emoa = { mu = 2, lambda = 1 } }]
        runs = 1
        generations = 3
        population = 8
        assessment = { report = true, indicators = [] }
    """)  # fmt: skip
    note = "on zdt2: the evaluations per run differ: 24 for nsga2; 10 for sms-emoa"
    assert shell.run("pisa study s.toml --out s --quiet --jobs 1").stderr == f"note: {note}\n"
    assert note in shell.read("s/report.html")
    one, other = "s/results/zdt1/nsga2", "s/results/zdt2/nsga2"
    mixed = shell.call(f"pisa assess {one} {other}")
    assert "the problems differ: zdt1" in mixed.stderr
    assert "different true fronts" in mixed.stderr
    assert "zdt1: " not in mixed.stdout
    assert "the problems differ: zdt1" in shell.call(f"pisa assess {one}/front.txt {other}/front.txt").stderr
    shell.write("other.txt", "0.5 0.5\n")
    assert "reference set is the true front" in shell.call(f"pisa assess {one} other.txt").stdout


def test_every_set_is_reduced_to_its_front(shell):
    front = "gain,cost\n1,1\n5,4\n9,9\n"
    paths = [shell.write("front.csv", front), shell.write("all.csv", front + "4,5\n5,4\n3,3\n2,3\n")]
    shell.write("front.csv", front + "3,3\n")
    problem, lines = read_problem_runs(paths, None, "gain", paths[1])
    for points in (*(algorithm.fronts[1] for algorithm in problem.algorithms), problem.true_front):
        assert points.tolist() == [[1, 1], [5, 4], [9, 9], [3, 3]]
    assert ["dropped 3 dominated or repeated" in line for line in lines[:3]] == [False, True, True]
    assert compare([problem], Settings())[0].scores["igd"]["all"].tolist() == [0]


@pytest.mark.parametrize(("text", "has_seed"), [("note 1\n", False), ("Seed = 4\n", True)])
def test_a_seed_is_recorded_only_if_the_program_got_it(shell, text, has_seed):
    shell.write("p.txt", text)
    variator = json.dumps(f"exec:sh {CHECKOUT}/variators/foreign/shell/can.sh")
    flags = "--variator-params p.txt --population 4 --generations 1 --seed 1 --all-seen --out r"
    told = shell.run(f"pisa run nsga2 {variator} {flags}").stderr
    seed = shell.json("r/run.json")["runs"][0]["seeds"]["variator"]
    assert shell.read("r/runs/1/variator/parameters.txt") == (f"Seed = {seed}\n" if has_seed else text)
    assert (seed is not None) == has_seed != ("the variator gets no seed" in told)
    assert has_seed != ("the variator gets no seed" in shell.call("pisa assess r").stderr)
    assert "front.csv has no variables" in told


@pytest.mark.long
def test_violations_that_a_classic_selector_did_not_take_get_a_note(shell):
    tool("cc")
    shell.run("pisa new c .")
    shell.run("cc -o truss truss.c -lm")
    shell.write("plain.py", "from pisa_selectors.nsga2 import Nsga2\nclass Plain(Nsga2):\n    extended = False\n")
    selectors = {"classic": json.dumps(f"exec:{STAND_IN} selector"), "plug-in": "plain.py:Plain", "ours": "nsga2"}
    for name, selector in selectors.items():
        told = shell.run(f"pisa run {selector} exec:./truss --population 6 --generations 2 --out {name}").stderr
        assert ("may hold infeasible designs" in told) == (name != "ours")
    assert "note: for classic, the variator offers violations" in shell.call("pisa assess classic ours").stderr


def test_a_study_tells_of_large_fronts_idle_parameters_and_versions_across_problems(shell):
    shell.write("all.py", """
from pisa_protocol import Selection, Selector, SelectorParameters
class All(Selector[SelectorParameters]):
    def select(self, candidates):
        return Selection(candidates.ids, self.rng.choice(candidates.ids, self.config.mu))
""")  # fmt: skip
    study = """
        selectors = ["all.py:All", { name = "nsga2", vary = { variator_parameters.de_scale = [0.1, 0.9] } }]
        variators = [PROBLEMS]
        runs = 1
        generations = 6
        population = 4
        assessment = { indicators = [], snapshots = 0 }
    """
    command = "pisa study s.toml --out s --quiet --jobs 1"
    shell.write("s.toml", study.replace("PROBLEMS", '"dtlz2"'))
    said = shell.run(command).stderr
    assert f"up to {len(shell.points(next(shell.folder.glob('s/results/*/all*/front.txt'))))} for all.py:All\n" in said
    assert "de_scale=0.9 have the same front in every run" in said
    shell.write("all.py", shell.read("all.py") + "EDITED = True\n")
    shell.write("s.toml", study.replace("PROBLEMS", '"dtlz2", "zdt1"'))
    shell.write("s/report.html", "outdated")
    assert "give it a new label" in shell.run(command, 2).stderr
    assert "for all.py:All, 2 versions of the selector" in shell.run(f"{command} --accept-changes").stderr
    assert "2 versions of the selector" in shell.read("s/report.html")


def test_an_interrupted_study_leaves_no_tables_of_an_earlier_command(shell, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    shell.write("s.toml", 'selectors = ["nsga2"]\nvariators = ["zdt1"]\nruns = 1\ngenerations = 2\npopulation = 4')
    shell.run("pisa study s.toml --out s --quiet --jobs 1")
    shell.write("s/tables/mine.tex", "mine")
    shell.write("s/report.html", "outdated")
    monkeypatch.setattr(studying, "run_locally", interrupt)
    with pytest.raises(KeyboardInterrupt):
        shell.call("pisa study s.toml --out s --runs 2")
    assert [path.name for path in shell.folder.glob("s/tables/*")] == ["mine.tex"]
    assert not {"indicators.csv", "report.html"} & {path.name for path in shell.folder.glob("s/*")}


def compared(fronts, reference=None, **more):
    algorithms = [AlgorithmRuns(label, dict(enumerate(map(np.array, runs), 1))) for label, runs in fronts.items()]
    problem = ProblemRuns("p", [Objective("f1"), Objective("f2")], algorithms, reference, **more)
    return compare([problem], Settings(indicator="hypervolume"))[0]


def test_missing_runs_and_a_beaten_reference_file_are_named():
    point, reference = [[1.0, 1.0]], np.array([[0.0, 9], [2, 3], [3, 2]])
    assert compared({"a": [point] * 2, "b": [point]}, runs=2).notes == ["only the finished runs count: 1 of 2 for b"]
    assert "dominate 2 of the reference file's 3" in compared({"a": [point]}, reference, given_reference="x").notes[0]
    assert compared({"a": [[[2.5, 1.0]]]}, reference, given_reference="x").notes == []


def test_tables_claim_no_best_no_range_and_no_reference_where_there_is_none():
    far = compared({"a": [[[5.0, 6.0]]], "b": [[[6.0, 5.0]]]}, np.array([[0.0, 1]]))
    assert not summary([far], "hypervolume").bold
    assert "1 point. The objectives are scaled to its range, or to that of all" in far.reference_set.describe(far.signs)
    empty = compared({"a": [np.empty((0, 2))]})
    assert (
        empty.reference_set.describe(empty.signs)
        == "There is no reference set, because no finished run has a feasible design."
    )


@pytest.mark.parametrize(("largest", "is_noted"), [(8.0, False), (5e6, True)])
def test_a_selector_that_does_not_normalise_unequal_ranges_is_named(largest, is_noted):
    choices = {"plain": Choice("moead"), "scaled": Choice("moead", None, [Setting("normalize", True, "")])}
    jobs = {label: prepare(choice, Choice("zdt1"), Budget(), 1).job for label, choice in choices.items()}
    said = notes_on_scales(jobs | {"other": job()}, np.array([1, largest]))
    assert [note.partition("decide alone for ")[2] for note in said] == (
        ["plain; set the selector's parameter normalize to 1"] * is_noted
    )


def test_a_head_start_and_another_way_of_counting_are_named():
    plain = job()
    started = plain._with_parameters(plain.variator.parameters | {"start": "/data/good.csv"})
    assert notes(plain, started)[-1] == "the runs differ in their start: none for a; good.csv for b"
    # A plug-in may have a parameter of that name which is no path.
    numbered = plain._with_parameters(plain.variator.parameters | {"start": 5})
    assert notes(numbered, numbered) == []
    jobs = {"a": plain, "b": plain.model_copy(update={"evaluations": 40})}
    made = {"a": 27, "b": 40}
    outcomes = {own: [Outcome(status="done", budget=1, evaluations=40, real_evaluations=made[own])] for own in made}
    assert notes_on_fairness(jobs, outcomes)[0].endswith("the real evaluations differ: 27 for a; 40 for b")
