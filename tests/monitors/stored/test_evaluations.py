"""`pisa export`, kept folders, and going on with a fixed problem."""

import csv
import json
import re
import shutil

import moocore
import numpy as np
import pytest

from commands import CHECKOUT, until
from pisa_moo import InputError, load

PROBLEM = """
command = ["awk", "{ print $1 > \\"x\\" } $2 > 4 { exit 1 } { print $1, (1 + $2) / $1, $2, 2 * $1 }"]
variables = [
  { name = "x", min = 0.1, max = 1 }, { name = "y", min = 0, max = 5 }, { name = "tag", choices = ["=1+1", 7] },
]
objectives = ["cost", "risk"]
constraints = [{ name = "limit", max = 3 }]
outputs = ["status"]
"""
RUN = "pisa run nsga2 p.toml --population 8 --generations 12 --seed 1"


def export(shell, arguments):
    return list(csv.DictReader(shell.call(f"pisa export {arguments}").stdout.splitlines(keepends=True)))


def points(rows):
    return sorted([float(row["cost"]), float(row["risk"])] for row in rows)


def test_the_export_has_every_evaluation_and_the_summary_points_to_its_front(shell):
    shell.write("p.toml", PROBLEM)
    said = shell.run(f"{RUN} --out r").stdout
    rows, front = export(shell, "r"), export(shell, "r --front")
    header = "run,generation,x,y,tag,cost,risk,limit,status,evaluation status,error,seconds,folder,id"
    assert list(rows[0]) == header.split(",")
    for row in rows:
        y = float(row["y"])
        assert row["evaluation status"] == ("ok" if y <= 3 else "infeasible" if y <= 4 else "failed")
        assert (row["error"], row["cost"] == "") == (("awk exited with status 1", True) if y > 4 else ("", False))
        assert float(row["seconds"]) > 0
    assert {row["tag"] for row in rows} == {"'=1+1", "7"}
    feasible = np.array(points(row for row in rows if row["evaluation status"] == "ok"))
    assert points(front) == moocore.filter_dominated(feasible).tolist()
    assert f"the front of all evaluations has {len(front)}, see: pisa export r --front" in said
    assert f"{len(rows)}, and {96 - len(rows)} repeats" in said


def test_the_export_works_in_the_middle_of_a_run(shell):
    shell.write("p.toml", PROBLEM)
    run = shell.start("pisa run nsga2 p.toml --generations 100000 --out r")
    journal = shell.folder / "r/runs/1/journal.jsonl"
    until(lambda: journal.exists() and journal.read_text().count("\n") > 10)
    assert len(export(shell, "r")) >= 10
    assert run.poll() is None
    run.kill()
    shell.run("pisa run nsga2 zdt1 --generations 1 --out built-in")
    assert "its front is in built-in/front.csv" in shell.call("pisa export built-in", 2).stderr


def test_the_export_of_format_1(shell):
    shutil.copytree(CHECKOUT / "tests/data/format-1/run", shell.folder / "r")
    rows = export(shell, "r")
    lines = [line for run in "12" for line in shell.read(f"r/runs/{run}/journal.jsonl").splitlines()[1:]]
    assert len(rows) == len(lines)
    assert {row["status"] for row in rows} == {"ok", "infeasible", "failed"}
    columns = ("run", "cost", "risk", "x", "y", "finish", "limit")
    exported = [[row[key] for key in columns] for row in rows]
    assert all([row[key] for key in columns] in exported for row in shell.rows("r/front.csv"))


def test_format_1_tells_an_order_from_a_choice(shell):
    shutil.copytree(CHECKOUT / "tests/data/format-1/run", shell.folder / "r", ignore=shutil.ignore_patterns("2"))
    labels = {"metal": ["tin", "lead"], "order": ["a", "b c"]}
    lines = [{"format": 1, "variables": ["metal", "order", "n"], "labels": labels, "responses": ["cost", "risk"]}]
    lines += [
        {"generation": 1, "slot": slot, "design": design, "values": [1, 2]}
        for slot, design in enumerate([[0, 1, 0, 5], [1, 1, 0, 6]])
    ]
    shell.write("r/runs/1/journal.jsonl", "".join(json.dumps(line) + "\n" for line in lines) + '{"generation": 1, "sl')
    assert [[row[key] for key in ("metal", "order", "n")] for row in export(shell, "r")] == [
        ["tin", "''b c' a", "5"],
        ["lead", "''b c' a", "6"],
    ]


@pytest.mark.parametrize(
    ("variables", "responses", "message"),
    [(["x"], [], "not a journal"), ([], ["a", "b"], "not a journal"), (["x"], ["a"], "names fewer than the run's 2")],
)
def test_a_journal_whose_header_lacks_names_is_refused(tmp_path, variables, responses, message):
    shutil.copytree(CHECKOUT / "tests/data/format-1/run", tmp_path / "r")
    header = {"format": 1, "variables": variables, "labels": {}, "responses": responses}
    record = {"generation": 1, "slot": 0, "design": [0.5] * len(variables), "error": "no result"}
    (tmp_path / "r/runs/1/journal.jsonl").write_text(f"{json.dumps(header)}\n{json.dumps(record)}\n")
    with pytest.raises(InputError, match=f"journal.jsonl, line 1: {message}"):
        load(tmp_path / "r").to_pandas(all=True)


@pytest.mark.parametrize("keep", [None, "none", "failed", "front", "all"])
def test_working_folders_are_kept_and_named(shell, keep):
    shell.write("p.toml", PROBLEM.replace("$2 > 4", "$2 > 2 && $2 < 4.5") + (f'keep = "{keep}"' if keep else ""))
    shell.run(f"{RUN} --generations 3 --workers 3 --out r")
    shell.run("pisa resume r --generations 6")
    rows = export(shell, "r")
    failed = [row for row in rows if row["error"]]
    assert len(failed) > 5
    tables = {name: shell.rows(f"r/{name}.csv") for name in ("front", "failures")}
    designs = {(row["x"], row["y"], row["tag"]) for row in tables["front"] + export(shell, "r --front")}
    on_a_front = [row for row in rows if (row["x"], row["y"], row["tag"]) in designs]
    expected = {None: failed[:5], "none": [], "failed": failed, "front": failed[:5] + on_a_front, "all": rows}[keep]
    assert {f"r/{row['folder']}" for row in expected} == {
        str(path.relative_to(shell.folder)) for path in shell.folder.glob("r/runs/1/kept/*")
    }
    for row in [row for row in (*rows, *tables["front"], *tables["failures"]) if row.get("folder")]:
        assert float(shell.read(f"r/{row['folder']}/x")) == float(row["x"])
        assert (shell.folder / "r" / row["folder"] / "stdout.txt").exists()
    assert all(row.get("folder") for row in tables["front"]) == (keep in ("front", "all"))


def test_the_folder_of_a_program_that_hangs_is_kept_too(shell):
    shell.write(
        "p.toml", 'command = ["sh", "-c", "echo meshing; sleep 99"]\ntimeout = 0.5\n' + PROBLEM.split("\n", 2)[2]
    )
    said = shell.run("pisa run nsga2 p.toml --population 1 --out r", 1).stderr
    assert shell.read(f"r/{re.search('its files are in (.*)', said)[1]}/stdout.txt") == "meshing\n"


@pytest.mark.parametrize("command", [f"{RUN} --out 'my r'", "pisa study s.toml --out 'my r'"])
def test_the_advice_after_a_failure_works_once_the_problem_is_fixed(shell, command):
    shell.write("s.toml", 'selectors = ["nsga2"]\nvariators = ["p.toml"]\nruns = 1\ngenerations = 2\npopulation = 8')
    shell.write("p.toml", PROBLEM.replace('"risk"', '"risk", "one too many"'))
    said = shell.run(command, 1).stderr
    shell.write("p.toml", PROBLEM)
    shell.run(re.search("to go on: (.*)", said)[1])
    front = next((shell.folder / "my r").rglob("front.csv"))
    assert front.read_text().startswith("run,cost,risk,x")


def test_accepted_changes_reach_the_goals_and_the_limits(shell):
    shell.write("p.toml", PROBLEM)
    shell.run(f"{RUN} --generations 3 --out r")
    shell.write("p.toml", PROBLEM.replace("max = 3", "max = 2").replace('"risk"', '{ name = "risk", goal = "max" }'))
    shell.run("pisa resume r --generations 9 --accept-changes")
    assert moocore.is_nondominated(shell.points("r/front.txt"), maximise=[False, True]).all()
    assert all((row["evaluation status"] == "ok") == (float(row["y"]) <= 2) for row in export(shell, "r"))


@pytest.mark.long
def test_the_program_starter_works_as_it_says(shell):
    steps = shell.run("pisa new program 'my spring'").stdout.split("Next:\n")[1]
    out = shell.run(["sh", "-ec", steps])
    assert "Mass = " in out.stdout
    assert all(
        float(row["safety"]) >= 1.2
        for row in csv.DictReader(next(shell.folder.rglob("front.csv")).read_text().splitlines())
    )
