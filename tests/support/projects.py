"""The kinds of project whose histories `histories.py` plays. Every result shows the numbers that really made it."""

import contextlib
import json
import re
import sys

from pisa_monitors.assessment.fairness import notes_on_fairness
from pisa_monitors.cli import main, studying

VARIABLES = 'variables = [{ name = "x", min = 0, max = 1 }]\n'
#: An evaluation takes the file `trap` away and does what it says, so that things happen in the middle of a run.
PYTHON_TRAP = """
def spring():
    import os
    trap = '<root>' + '/trap'
    if os.path.exists(trap):
        os.rename(trap, trap + ".sprung")
        os.system("sh " + trap + ".sprung")
"""


class Project:
    """`pieces` gives each file's text, with a {field} for each number. The `held` numbers cannot change in a run."""

    pieces: dict[str, str]
    held: tuple[str, ...]
    #: What a message has to mention about each number.
    names: dict[str, str]
    has_journal = True

    def __init__(self, home, trap):
        self.home, self.trap, self.numbers, self.size = home, trap, dict.fromkeys(self.names, 1), 1
        self.write()

    def texts(self):
        values = self.numbers | {"size": self.size, "root": self.trap.parent}
        return {name: re.sub(r"<(\w+)>", lambda own: str(values[own[1]]), text) for name, text in self.pieces.items()}

    def write(self):
        for name, text in self.texts().items():
            path = self.home / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists() or path.read_text() != text:
                path.write_text(text)

    def go_on(self, accept):
        if not (self.home / "out" / "run.json").exists():
            return pisa(f"run nsga2 {self.source} --population 2 --generations {self.size} --seed 1 --out out")
        return pisa(f"resume out --generations {self.size}" + " --accept-changes" * accept)

    def ledger(self, rows):
        return [{name: round(float(row[name])) for name in self.names} for row in rows]


class Program(Project):
    source = "p.toml"
    names = {"script": "sim.sh", "data": "k.dat", "deck": "deck.txt", "load": "heavy", "far": "table.dat"}
    held = ("script", "data", "deck", "load")
    pieces = {
        "p.toml": 'command = ["sh", "sim.sh", "{x}", "{heavy}", "table.dat"]\nfiles = ["data"]\ntemplate = "deck.txt"\n'
        + VARIABLES
        + 'objectives = ["f", "g"]\nderived = { heavy = "<load>" }\n'
        'outputs = ["script", "data", "deck", "load", "far"]\n',
        "sim.sh": 'read k <data/k.dat; read d x <deck.txt; read far <"$3"\n'
        'T=<root>; if test -e $T/trap; then mv $T/trap $T/sprung; sh $T/sprung; fi; printf "%s\\n" "f = $1" "g = -$1"'
        ' "script = <script>" "data = $k" "deck = $d" "load = $2" "far = $far"; exit\n',
        "data/k.dat": "<data>\n",
        "deck.txt": "<deck> {x}\n",
        "table.dat": "<far>\n",
    }


class PythonFile(Project):
    source = "p.py:problem"
    names = {"main": "p.py", "model": "model.py", "late": "late.py", "data": "k.dat", "far": "table.dat"}
    held = ("main", "model", "late", "data")
    pieces = {
        "p.py": "import os\nfrom pisa_moo import Problem, Real\nfrom lib import model\n"
        + PYTHON_TRAP
        + "HERE = os.path.dirname(__file__)\nDATA = int(open(HERE + '/k.dat').read())\n"
        "def f(x):\n    import late\n    far = int(open(HERE + '/table.dat').read())\n    spring()\n"
        "    return x, -x, <main>, model.K, late.K, DATA, far\n"
        "problem = Problem(f, [Real('x', 0, 1)], ['f', 'g'], outputs=['main', 'model', 'late', 'data', 'far'],"
        " files=['table.dat'])\n",
        "lib/model.py": "K = <model>\n",
        "late.py": "K = <late>\n",
        "k.dat": "<data>\n",
        "table.dat": "<far>\n",
    }


class Function(Project):
    """The calling script's budget grows with each call, which is no change."""

    names = {"main": "helper", "constant": "LOAD", "model": "model.price"}
    held = tuple(names)
    pieces = {
        "s.py": "import sys\nfrom pisa_moo import InputError, Problem, Real, optimize\nimport model\n"
        + PYTHON_TRAP
        + "SETTINGS = {'LOAD': <constant>, 'generations': <size>}\ncalls = []\ndef helper():\n    return <main>\n"
        "def f(x):\n    calls.append(x)\n    spring()\n    return x, -x, helper(), SETTINGS['LOAD'], model.price()\n"
        "problem = Problem(f, [Real('x', 0, 1)], ['f', 'g'], outputs=['main', 'constant', 'model'], noisy=True)\n"
        "calls += [0] * <size>\ntry:\n"
        "    optimize(problem, population=2, generations=SETTINGS['generations'], seed=1, out='out', resume=True,"
        " accept_changes=ACCEPT)\nexcept InputError as error:\n    print(error, file=sys.stderr)\n    sys.exit(2)\n",
        "model.py": "def price():\n    return <model>\n",
    }

    def go_on(self, accept):
        self.write()
        sys.path.insert(0, str(self.home))
        exec(compile((self.home / "s.py").read_text(), "s.py", "exec"), {"__name__": "__main__", "ACCEPT": accept})
        return 0


class PlugInStudy(Project):
    """A study of a plug-in, whose objective shows its numbers as digits."""

    names = {"main": "mine.py", "model": "parts.py"}
    held, has_journal = tuple(names), False
    pieces = {
        "s.toml": 'selectors = ["nsga2"]\nvariators = ["mine"]\npopulation = 2\ngenerations = 1\n',
        "mine-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: mine\nVersion: 1\n",
        "mine-1.dist-info/entry_points.txt": "[pisa.variators]\nmine = mine:Mine\n",
        "parts.py": "K = <model>\n",
        "mine.py": "import parts\nfrom pisa_protocol import *\n"
        + PYTHON_TRAP
        + "class Mine(Variator[VariatorParameters]):\n    objectives = [Objective('a'), Objective('b')]\n"
        "    def create(self, count): return self.rng.random((count, 1))\n    def vary(self, parents): return parents\n"
        "    def evaluate(self, designs, aims=None):\n        spring()\n"
        "        return Evaluated(designs, 0 * designs + [<main>, parts.K])\n",
    }

    def go_on(self, accept):
        sys.path.insert(0, str(self.home))
        # Only the runs matter here, and the tables would take most of the time.
        studying._assess = print_the_notes_of_a_study
        return pisa(f"study s.toml --out out --jobs 1 --runs {self.size}" + " --accept-changes" * accept)

    def runs(self):
        files = sorted(self.home.glob("out/results/*/*/runs/*/outcome.json"))
        runs = {path.parent.name: json.loads(path.read_text()) for path in files}
        fronts = {run: outcome["front"][0] for run, outcome in runs.items() if outcome["status"] == "done"}
        return [dict(zip(self.names, map(round, front), strict=True), run=run) for run, front in fronts.items()]


class FileStudy(PlugInStudy):
    """Two problems, each with a model.py of its own."""

    names = {"first": "model.py", "second": "model.py"}
    held = tuple(names)
    problem = (
        "import model\nfrom pisa_moo import Problem, Real\n" + PYTHON_TRAP + "def f(x):\n    spring()\n"
        "    return model.K, model.WHO\nproblem = Problem(f, [Real('x', 0, 1)], ['f', 'g'])\n"
    )
    pieces = {
        "s.toml": 'selectors = ["nsga2"]\npopulation = 2\ngenerations = 1\n'
        'variators = [{ name = "a/p.py:problem", label = "a" }, { name = "b/p.py:problem", label = "b" }]\n',
        "a/p.py": problem,
        "b/p.py": problem,
        "a/model.py": "K, WHO = <first>, 0\n",
        "b/model.py": "K, WHO = <second>, 1\n",
    }

    def runs(self):
        found = []
        for who, (label, name) in enumerate(zip("ab", self.names, strict=True)):
            for path in sorted(self.home.glob(f"out/results/{label}/*/runs/*/journal.jsonl")):
                for line in (line for line in lines_of(path) if "values" in line):
                    assert line["values"][1] == who, "a problem was evaluated with the other one's module"
                    found.append({name: round(line["values"][0]), "run": path.parent.name, "id": line["id"]})
        return found


KINDS = (Program, PythonFile, Function, PlugInStudy, FileStudy)


def print_the_notes_of_a_study(study, *_, **__):
    for folder in study.folders:
        outcomes = [folder.outcome(run) for run in folder.runs if folder.status(run) == "done"]
        print(*notes_on_fairness({"": folder.job}, {"": outcomes}), sep="\n", file=sys.stderr)


def pisa(command):
    return main(command.split())


def lines_of(journal):
    found = []
    for text in journal.read_bytes().splitlines(keepends=True) if journal.exists() else ():
        with contextlib.suppress(ValueError):
            found += [json.loads(text)] if text.endswith(b"\n") else []
    return found
