"""Classic modules with habits of their own: ETH's where they are built, and a stand-in with each habit."""

import shlex

import moocore
import numpy as np
import pytest

from commands import STAND_IN, original, tool, until

ETHS = {
    "narrow": ("epsmoea", "epsilon 0.05 0.05\nseed 1\ntournament 2\noutgen 9999\n"),
    "restarts": ("ecea", "seed 1\nmax_iterations 10\n"),
    "remembers": ("sibea.jar", "seed 1\nbound 10\n"),
}
LOTZ2 = (
    "seed 5\nlength 6\nmaxgen 50\noutputfile output.txt\nmutation_type 2\nrecombination_type 1\n"
    "mutation_probability 0.5\nrecombination_probability 0.8\nbit_turn_probability 0.1\n"
)
SIZES = "--population 10 --mu 2 --lambda 2"


@pytest.fixture(params=["stand-in", "eth"])
def selector_that(request, shell):
    def command(habit):
        name, parameters = ETHS[habit]
        shell.write("s.txt", parameters if request.param == "eth" else "seed 1\n")
        if request.param == "stand-in":
            return f"{STAND_IN} selector {habit} any-ids"
        return f"{tool('java')} -jar {original(name)}" if name.endswith(".jar") else str(original(name))

    return command


def run(shell, command, rest):
    return shell.run(f"pisa run {shlex.quote(f'exec:{command}')} {rest} --selector-params s.txt --seed 1")


def test_a_selector_that_reads_15_characters_gets_them_and_the_results_keep_all_digits(shell, selector_that):
    command, sizes = selector_that("narrow"), f"{SIZES} --generations 20"
    assert "at most 15 characters" in run(shell, command, f"zdt1 {sizes} --out found").stderr
    assert run(shell, command, f"zdt1 {sizes} -v wire_digits=short --out told").stderr == ""
    assert shell.read("found/front.csv") == shell.read("told/front.csv")
    assert all(row["f1"] == row["x1"] for row in shell.rows("found/front.csv"))
    run(shell, command, f"'exec:pisa variator zdt1 ' -v wire_digits=all {sizes} --out relayed")
    assert shell.points("relayed/front.txt") == pytest.approx(shell.points("found/front.txt"))
    shell.run(["pisa", "check", "selector", command, "--params", "s.txt", "--mu", "2", "--lambda", "2"])


def test_such_a_selector_needs_nothing_by_hand(shell, selector_that):
    command = selector_that("narrow")
    shell.write("v.txt", "maxgen 10\n")
    shell.run(f"pisa init x_ {SIZES}")
    selector = shell.start(f"{command} s.txt x_ 0.01")
    assert "at most 15 characters" in shell.run("pisa variator zdt1 v.txt x_ 0.01").stderr
    shell.finish(selector)


def test_a_slow_selector_keeps_getting_all_digits(shell):
    shell.write("slow.sh", f'sleep 1.5; cp "$2ini" {shell.folder}/ini; exec {STAND_IN} selector "$@"')
    assert shell.run("pisa run 'exec:sh slow.sh' zdt1 --population 8 --generations 2").stderr == ""
    assert max(map(len, shell.read("ini").split())) > 15


def test_a_selector_that_asks_for_new_populations_keeps_its_earlier_members(shell, selector_that):
    command = selector_that("restarts")
    shell.write("p.py", "from pisa_moo import *\np = Problem(lambda x: (x, 1 - x), [Real('x', 0, 1)], ['a', 'b'])")
    for problem in ("lotz", "zdt1", "p.py:p"):
        run(shell, command, f"{problem} --population 10 --generations 50 --runs 2 --out {problem[0]}")
        for entry in shell.json(f"{problem[0]}/run.json")["runs"]:
            assert entry["evaluations"] == 500 or "ended the run itself" in entry["notes"][-1]
    assert all(row["a"] == row["x"] for row in shell.rows("p/front.csv"))
    if "stand_in" in command:
        lines = shell.read("z/selector.log").splitlines()
        kept = np.array([line.split()[1:] for line in lines if line.startswith("keeps")], float)
        assert moocore.epsilon_additive(shell.points("z/front.txt"), kept) <= 0
    shell.write("v.txt", "maxgen 30\n")
    shell.run("pisa init x_ --population 10")
    selector = shell.start(f"{command} s.txt x_ 0.01")
    shell.run("pisa variator lotz v.txt x_ 0.01")
    shell.finish(selector)


def test_such_a_selector_with_another_program_as_the_variator(shell, selector_that):
    command = selector_that("restarts")
    variator = f"{STAND_IN} variator" if "stand_in" in command else original("lotz2")
    shell.write("v.txt", LOTZ2)
    run(shell, command, f"'exec:{variator}' --variator-params v.txt --population 10 --generations 30 --out r")
    assert shell.json("r/run.json")["runs"][0]["evaluations"] == 300
    assert len(shell.points("r/front.txt")) > 1


def test_a_selector_that_outlasts_a_reset_gets_a_process_per_run(shell, selector_that):
    command = selector_that("remembers")
    run(shell, command, "zdt1 --population 10 --generations 5 --runs 2 --out r")
    shell.write("study.toml", f"""
        selectors = [{{ name = "exec:{command}", parameter_file = "s.txt" }}]
        variators = ["zdt1"]
        runs = 2
        population = 10
        generations = 5
    """)  # fmt: skip
    shell.run("pisa study study.toml --out s --jobs 1")
    assert next(shell.folder.glob("s/results/*/*/front.txt")).read_text() == shell.read("r/front.txt")


def test_silence_in_the_first_turn_earns_a_note(shell):
    shell.write("s.txt", "seed 1\n")
    shell.run("pisa init x_")
    commands = [
        f"pisa run 'exec:{STAND_IN} selector silent' zdt1",
        f"pisa run nsga2 'exec:{STAND_IN} variator ignores-0'",
        "pisa variator zdt1 s.txt x_ 0.01",
    ]
    processes = []
    for number, command in enumerate(commands):
        with (shell.folder / f"log{number}").open("w") as log:
            processes.append(shell.start(command, stderr=log))
    for number, cause in enumerate(["wire_digits", "check variator", "wire_digits"]):
        until(lambda number=number: "has not answered its first turn" in shell.read(f"log{number}"))
        assert cause in shell.read(f"log{number}")
    for process in processes:
        process.terminate()
