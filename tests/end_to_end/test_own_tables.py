"""Tables through the commands: what is exported comes back as a history, and is assessed."""

import csv
import io

LABELS = ["1,5", "2,5", "M6\n#8", "steel;coated", "oak;=raw", "#2", "NA", "-"]
PROBLEM = f"""
from pisa_moo import Categorical, Problem, Real

def evaluate(c, x):
    if x > 0.8:
        raise ValueError("10%; =1+1")
    return x, 1 - x, 0.2 - x

problem = Problem(evaluate, [Categorical("c", {LABELS!r}), Real("x", 0, 1)], ["f1", "f2"], ["g1"])
"""


def test_an_export_with_awkward_labels_is_read_back(shell):
    def export(folder):
        text = shell.run(f"pisa export {folder}").stdout
        shell.write(f"{folder}.csv", text)
        return list(csv.DictReader(io.StringIO(text)))

    def contents(rows):
        return [[row[name] for name in ("c", "x", "f1", "f2", "g1", "status", "error")] for row in rows]

    shell.write("p.py", PROBLEM)
    shell.run("pisa run nsga2 p.py:problem --population 60 --generations 1 --seed 1 --out first")
    first = export("first")
    statuses = [row["status"] for row in first]
    assert (len({row["c"] for row in first}), set(statuses)) == (len(LABELS), {"ok", "infeasible", "failed"})
    done = shell.run("pisa run nsga2 p.py:problem --population 4 --evaluations 4 -v history=first.csv --out second")
    assert f"first.csv: took {len(first)} rows" in done.stderr
    assert contents(row for row in export("second") if row["generation"] == "0") == contents(first)
    assert f"took {statuses.count('ok')} rows" in shell.run("pisa assess first.csv --columns f1,f2").stderr
