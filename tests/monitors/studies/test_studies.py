import json

import moocore
import psutil
import pytest

import samples
from clusters import start_cluster
from commands import CHECKOUT, STAND_IN, until
from components import evolve, variator
from pisa_monitors.studies.study_file import StudyFile, plan_cells
from pisa_protocol.inputs.documents import read_toml
from pisa_variators.problems.knapsack import relaxation

SMALL = 'selectors = ["ibea", "nsga2"]\nvariators = ["zdt1", "dtlz2"]\nruns = 3\ngenerations = 10\npopulation = 12\n'


def fronts(shell, folder):
    return {
        str(path.relative_to(shell.folder / folder)): path.read_text()
        for path in (shell.folder / folder).rglob("front.csv")
    }


def stamps(shell):
    return {path: path.stat().st_mtime_ns for path in shell.folder.rglob("outcome.json")}


def test_the_plainest_study(shell):
    shell.write("study.toml", samples.STUDY.replace("runs = 10", "runs = 3"))
    assert "12 runs made" in shell.run("pisa study study.toml --out s").stdout
    rows = shell.rows("s/indicators.csv")
    assert len({(row["selector"], row["variator"], row["run"]) for row in rows}) == len(rows) == 12
    assert all(0 < float(row["hypervolume_difference"]) < 0.2 and row["evaluations"] == "10000" for row in rows)
    shell.run("pisa run nsga2 dtlz2 --seed 1 --generations 100 --runs 2 --out alone")
    assert shell.read("s/results/dtlz2/nsga2/front.txt").startswith(shell.read("alone/front.txt"))


def test_a_study_does_only_what_is_missing(shell):
    shell.write("study.toml", SMALL)
    shell.run("pisa study study.toml --out s")
    before = stamps(shell)
    shell.write("study.toml", larger := SMALL.replace('"ibea"', '"spea2", "ibea"').replace("runs = 3", "runs = 4"))
    assert "12 runs made, 12 kept" in shell.run("pisa study study.toml --out s").stdout
    assert before.items() < stamps(shell).items()
    shell.write("study.toml", larger.replace("population = 12", "population = 14"))
    assert "the population was 12, now 14" in shell.run("pisa study study.toml --out s", 2).stderr
    shell.run("pisa resume s --generations 15")
    shell.write("study.toml", larger.replace("generations = 10", "generations = 15"))
    shell.run("pisa study study.toml --out fresh --jobs 1")
    assert fronts(shell, "s") == fronts(shell, "fresh")


def test_our_processes_live_across_runs(shell):
    shell.write("p.py", """import os
from pisa_moo import Problem, Real
problem = Problem(lambda x: (x, 1 - x, os.getppid()), [Real("x", 0, 1)], ["a", "b"], outputs=["variator"])
""")  # fmt: skip
    shell.write("study.toml", 'selectors = ["nsga2"]\nvariators = ["p.py:problem"]\nruns = 8\ngenerations = 2')
    shell.run("pisa study study.toml --out s --jobs 1")
    assert len({row["variator"] for row in shell.rows(next(shell.folder.glob("s/results/*/*/front.csv")))}) < 8


def test_another_program_is_started_for_each_run_and_a_failed_run_stops_no_other(shell):
    classic, broken = json.dumps(f"exec:{STAND_IN} selector"), json.dumps(f"exec:{STAND_IN} selector unknown-id")
    shell.write("study.toml", f"""
        selectors = [{{ name = {broken}, label = "broken" }}, {{ name = {classic}, label = "classic", population = 5 }}]
        variators = ["zdt1"]
        runs = 8
        generations = 3
        population = 8
    """)  # fmt: skip
    assert "8 of 16 runs failed" in shell.run("pisa study study.toml --out s --jobs 1", 1).stderr
    assert [(row["status"], row["igd"] != "") for row in shell.rows("s/indicators.csv")] == [("failed", False)] * 8 + [
        ("done", True)
    ] * 8
    log = [line.split() for line in shell.read("s/results/zdt1/classic/selector.log").splitlines()]
    assert len({line[3] for line in log}) == 8 == len({line[-1] for line in log})


@pytest.mark.parametrize("file", sorted((CHECKOUT / "examples/studies").glob("*.toml")), ids=lambda path: path.stem)
def test_the_shipped_studies_are_valid_and_take_published_files(file, tmp_path, monkeypatch):
    monkeypatch.setattr(relaxation, "WEIGHT_VECTORS", {2: 4})  # the full sets take a minute
    (tmp_path / "knapsack.100.2").write_text(samples.KNAPSACK)
    study = read_toml(file, StudyFile)
    cells = plan_cells(study, file, tmp_path, [])
    assert len(cells) == len(study.selectors) * len(study.variators)
    inputs = [file for cell in cells for file in cell.prepared.job.inputs]
    assert (str(tmp_path / "knapsack.100.2") in inputs) == (file.stem == "ibea-table1")


@pytest.mark.long
def test_one_job_two_jobs_and_a_cluster_that_loses_a_worker_agree(shell):
    # Where the script runs shows that a worker uses its own copy, and not our file system's.
    shell.write("model/f.sh", f'echo "$0" >> {shell.folder}/ran\nawk "{{ print \\$1, (1 + \\$2) / \\$1 }}"\n')
    shell.write("model/p.toml", 'command = ["sh", "f.sh"]\n' + samples.AWK_PROBLEM.partition("\n")[2])
    shell.write("model/k.txt", samples.KNAPSACK)
    entries = '"model/p.toml", "zdt1", { name = "knapsack", parameters = { instance = "model/k.txt" } }'
    shell.write("study.toml", SMALL.replace('"zdt1", "dtlz2"', entries).replace("generations = 10", "generations = 5"))
    address, processes = start_cluster(shell)
    for jobs in (1, 2):
        shell.run(f"pisa study study.toml --out j{jobs} --jobs {jobs}")
    (shell.folder / "ran").unlink()
    study = shell.start(f"pisa study study.toml --out cluster --scheduler {address}")
    until(lambda: list(shell.folder.glob("cluster/**/outcome.json")))
    until(lambda: next((worker for worker in processes[1:] if psutil.Process(worker.pid).children()), None)).kill()
    shell.finish(study)
    assert len(fronts(shell, "j1")) == 6
    assert fronts(shell, "j1") == fronts(shell, "j2") == fronts(shell, "cluster")
    assert shell.read("j1/indicators.csv") == shell.read("cluster/indicators.csv")
    shell.run(f"pisa run ibea model/p.toml --seed 1 --population 12 --generations 5 --scheduler {address} --out spread")
    assert shell.read("spread/front.csv") in "".join(fronts(shell, "j1").values())
    assert str(shell.folder / "model/f.sh") not in shell.read("ran").split()
    for process in processes:
        process.kill()


def test_a_knapsack_is_measured_against_its_upper_approximation_on_request(shell):
    study = 'selectors = ["moead"]\nruns = 2\ngenerations = 3\npopulation = 10\n[[variators]]\nname = "knapsack"\n'
    for reference_set, name in (("none", "union"), ("relaxation", "upper approximation"), ("none", "union")):
        shell.write("s.toml", study + f'parameters = {{ length = 20, reference_set = "{reference_set}" }}\n')
        assert f"reference set is the {name}" in shell.run("pisa study s.toml --out s").stdout
        assert {row["reference"] for row in shell.rows("s/indicators.csv")} == {name}
    own = next(shell.folder.glob("s/results/*/*")) / "true_front.txt"
    own.write_text("900 800\n800 900\n")
    shell.run("pisa study s.toml --out s")
    assert own.read_text() == "900 800\n800 900\n"


def test_the_selector_of_the_example_study_finds_a_front():
    problem = variator("dtlz2")
    found = evolve(f"{CHECKOUT}/examples/studies/shifted.py:Shifted", problem, 20, 100).values
    assert moocore.igd_plus(found, problem.true_front()) < 0.1
