"""What waiting and spinning cost, how soon a death is reported, and what workers gain. Linux only."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from measuring import PISA, describe_machine, header, row, timed, timed_pisa

REPEATS = 5
WITHOUT_SPINNING = (
    "import os, sys; os.environ['OPENBLAS_NUM_THREADS'] = '1'; import pisa_protocol.wire.waiting as waiting;"
    " from pisa_monitors.cli import main; waiting.SPIN_SECONDS = 0; sys.exit(main(sys.argv[2:]))"
)
STUDY = 'selectors = ["nsga2", "ibea"]\nvariators = ["zdt1"]\nruns = 16\n[assessment]\nindicators = []\n'


def sleeper(seconds: float) -> str:
    return (
        f'command = ["sh", "-c", "sleep {seconds}; echo {{x}} {{y}}"]\nobjectives = ["a", "b"]\nnoisy = true\n'
        'variables = [{ name = "x", min = 0, max = 1 }, { name = "y", min = 0, max = 1 }]'
    )


def cpu_seconds(pid: int) -> float:
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def beside_a_slow_partner(turn_seconds: float, poll: float) -> tuple[float, float]:
    """The selector's share of a core, and how long it takes to end once its partner is killed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "p.toml").write_text(sleeper(turn_seconds))
        Path(folder, "v.txt").write_text("maxgen 100000")
        timed([PISA, "init", "x_", "--population", 1], folder=Path(folder))
        selector, variator = (
            subprocess.Popen([PISA, *words, "x_", str(poll)], cwd=folder, stderr=subprocess.DEVNULL)
            for words in (["selector", "nsga2", os.devnull], ["variator", "p.toml", "v.txt"])
        )
        time.sleep(3)
        before = cpu_seconds(selector.pid)
        time.sleep(6)
        share = (cpu_seconds(selector.pid) - before) / 6
        variator.kill()
        killed = time.perf_counter()
        selector.wait()
        variator.wait()
        return 100 * share, time.perf_counter() - killed


def report_of_a_death() -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [PISA, "run", "nsga2", "zdt1", "--time-limit", "60"]
        monitor = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
        time.sleep(2)
        psutil.Process(monitor.pid).children()[-1].kill()
        killed = time.perf_counter()
        monitor.wait()
        return time.perf_counter() - killed


describe_machine()
header("Partner's turn, s", "POLL, s", "Waiting side, % of a core", "Death reported after, s")
for turn, poll in ((0.1, 0.01), (1, 0.01), (60, 0.01)):
    row(turn, poll, *beside_a_slow_partner(turn, poll))
print(f"\npisa run ends {report_of_a_death():.2f} s after a side is killed.")

header("Work", "Spinning, s", "Napping only, s", "Ratio")
for title, pinning, arguments in (
    ("a study on all cores", (), "study s.toml"),
    ("a run pinned to one core", ("taskset", "-c", "0"), "run nsga2 zdt1 --generations 3000"),
):
    ways = (pinning, (*pinning, sys.executable, "-c", WITHOUT_SPINNING))
    rounds = [
        [timed_pisa(arguments, before=way, files={"s.toml": STUDY}).seconds for way in ways] for _ in range(REPEATS)
    ]
    spinning, napping = map(median, zip(*rounds, strict=True))
    row(title, spinning, napping, spinning / napping)

header("480 evaluations that sleep 50 ms", "1 worker, s", "8 workers, s", "Speed-up")
one, eight = (
    timed_pisa(
        f"run nsga2 p.toml --population 96 --generations 5 --workers {workers}", files={"p.toml": sleeper(0.05)}
    ).seconds
    for workers in (1, 8)
)
row("a program", one, eight, one / eight)
