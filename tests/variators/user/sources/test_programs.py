"""How a design reaches a program."""

import json
import re
import shutil
import sys
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from components import own
from pisa_moo import load, optimize
from pisa_problem.definition.problem import space_of
from pisa_protocol import InputError, RunError
from pisa_variators import Integer, Problem, Real
from pisa_variators.user.record.anomalies import Units
from pisa_variators.user.sources.placeholders import Placeholders
from pisa_variators.user.sources.program import load_program_problem
from pisa_variators.user.sources.simulator import Diagnostics, EvaluationError
from spaces import space_with

X = 'variables = [{ name = "x", min = 0, max = 1 }]\n'


def values_of(shell, text, *designs):
    with own(str(shell.write("p.toml", text))) as problem:
        members = problem.evaluate(np.array(designs, float))
    return members.values.tolist()


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_plain_number_in_a_template_takes_at_most_20_characters(value):
    text = Placeholders(space_with([Real("x", 0, 1)]), []).fill("{x}", {"x": [value]}, narrow=True)
    assert len(text) <= 20
    assert float(text) == (value if len(repr(value)) <= 20 else pytest.approx(value, rel=1e-11))


@given(
    st.sampled_from([".3e", ".2f", "+12.4g", "*>9,.1f", ".1%", "e"]),
    st.floats(-1e4, 1e4),
    st.floats(5, 1e4),
    st.floats(0, 1),
)
def test_the_recorded_design_is_the_written_one_and_within_the_bounds(spec, low, extent, share):
    placeholders = Placeholders(space_with([Real("x", low, low + extent * 10)]), [f"{{x:{spec}}}"])
    recorded = placeholders.as_written(np.array([[low + share * extent * 10]]))[0, 0]
    text = placeholders.fill(f"{{x:{spec}}}", {"x": [float(recorded)]}).strip("* ").replace(",", "")
    assert float(text.replace("%", "e-2")) == recorded
    assert low <= recorded <= low + extent * 10


def test_other_braces_stay():
    text = '{x: 1} {x:2.5} ${x} {y} {"x": {x}} {x:.1f} {x: y}'
    filled = Placeholders(space_with([Real("x", 0, 1)]), [text]).fill(text, {"x": [0.5]})
    assert filled == '{x: 1} {x:2.5} ${x} {y} {"x": 0.5} 0.5 {x: y}'


def test_several_templates_commands_standard_input_and_the_environment(shell):
    shell.write("a.in", "a = {x}\n")
    shell.write("sub/b.template", "b = {x:.1f}\n")
    shell.write("deck", "c = {x}\n")
    shell.write("joined", "a = 9\n")  # left by a try by hand
    text = f"""{X}
        commands = [["sh", "-c", "cat a.in in/b - > $0", "joined"], ["sh", "-c", "cat $0; echo d = $SIZE", "joined"]]
        templates = ["a.in", {{ file = "sub/b.template", input = "in/b" }}]
        stdin = "deck"
        env = {{ SIZE = "1{{x}}", THREADS = 1 }}
        objectives = ["a", "b", "c", "d"]
    """
    assert values_of(shell, text, [0.52]) == [[0.5, 0.5, 0.5, 10.5]]
    assert shell.read("joined") == "a = 9\n"


def test_each_number_from_its_own_place_and_the_last_commands_time(shell):
    text = f"""{X}
        command = [["sleep", "1.5"], ["sh", "-c", "sleep 0.1; echo 7 >size; echo v: 8 9 >log; echo Total: 5; echo 6"]]
        objectives = [
          {{ name = "a", key = "total" }}, "b", {{ name = "c", file = "size" }},
          {{ name = "d", file = "log", pattern = 'v: . (.)' }}, {{ name = "time", wall_time = true }},
        ]
    """
    *read, seconds = values_of(shell, text, [0])[0]
    assert read == [5, 6, 7, 9]
    assert 0.1 <= seconds < 1.5


def test_an_empty_choice_is_no_argument_and_a_value_stays_one(shell):
    command = [sys.executable, "-c", "import sys; print(len(sys.argv) - 1)", "{flag}", "-x{flag}", ""]
    variables = 'variables = [{ name = "flag", choices = ["", "a b; c"] }]'
    text = f'command = {json.dumps(command)}\n{variables}\nobjectives = ["n"]'
    assert values_of(shell, text, [0], [1]) == [[2], [3]]


def test_names_that_differ_only_in_case_are_told_apart(shell):
    text = 'command = ["echo", "t = 2, T = {T}"]\nvariables = [{ name = "T", min = 0, max = 1 }]\nobjectives = ["t"]'
    assert values_of(shell, text, [0.5]) == [[2]]


@pytest.mark.parametrize(("other", "is_noted"), [("added mass", True), ("initial mass", True), ("Final mass", False)])
def test_a_label_that_changes_between_designs_earns_a_note(shell, other, is_noted):
    variables = f'variables = [{{ name = "label", choices = ["mass", "{other}"] }}]'
    text = f'command = ["echo", "{{label}} = 1"]\n{variables}\nobjectives = ["mass"]'
    with own(str(shell.write("p.toml", text))) as problem:
        problem.evaluate(np.array([[0.0], [1.0]]))
        notes = "\n".join(problem.notes())
    assert (f"from 'mass' for one design, and from '{other}' for another" in notes) == is_noted


def test_a_unit_that_changes_stops_the_run(shell):
    text = f'command = ["awk", "{{ print \\"bw =\\", $1 ? \\"1.2 MHz\\" : \\"900 kHz\\" }}"]\n{X}objectives = ["bw"]'
    with pytest.raises(RunError, match="'bw' was printed in kHz, and now in MHz"):
        values_of(shell, text, [0], [1])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('command = ["echo", "{x:d}"]', r"\{x:d\} does not suit this real variable"),
        ('command = ["echo", "{x:%.3f}"]', "has no Python format"),
        ('command = ["echo", "{X:.3f}"]', r"did you mean \{x\}"),
        ('command = "echo 1"', "command: should be a list of words"),
        ('outputs = [{ name = "b", pattern = "(" }]', r"outputs\[1\].pattern: not a regular expression"),
        ('outputs = [{ name = "b", pattern = "(a)(b)" }]', "has 2 groups"),
        ('outputs = [{ name = "b", pattern = "a", key = "a" }]', "both key and pattern"),
        ('outputs = [{ name = "b", file = "/etc/passwd" }]', "inside the evaluation's fresh folder"),
        ('outputs = ["a"]', "the name 'a' is taken"),
        ('constraints = [{ name = "c", min = 2, max = 1 }]', "min <= max"),
        ('template = ["p.toml", "./p.toml"]', "two templates would be written to 'p.toml'"),
        ('keep = "some"', "keep: should be 'none', 'failed'"),
        ('variables = [{ name = "x", min = 0, max = 1, scale = "log" }]', "a log scale needs a min above 0"),
        ('variables = [{ name = "x", min = 0, max = 1, step = 2 }]', "step should be"),
        ('variables = [{ name = "x", min = 1e-9, max = 1e-6 }]\ncommand = ["echo", "{x:.3f}"]', "too coarse"),
    ],
)
def test_a_wrong_key_is_refused_with_the_fix(shell, line, message):
    defaults = {"command": 'command = ["echo"]\n', "variables": X, "objectives": 'objectives = ["a"]\n'}
    text = "".join(default for key, default in defaults.items() if f"{key} =" not in line) + line
    with pytest.raises(InputError, match=f"p.toml: .*{message}"):
        load_program_problem(shell.write("p.toml", text))


SHARES = """
command = ["sh", "-c", "echo cost = {total} size = {count} {side}; cat; test {load} -lt 9 -o {n} -lt 3", "{x:%s}"]
variables = [{ name = "x", min = 0, max = 1, size = 7 }, { name = "n", type = "integer", min = 1, max = 3 }]
derived = { total = "sum(x) * load", count = "2 * n" }
rules = ["sum(x) == 1", "x1 >= 0.333"]
cases = [{ load = 1, side = "left" }, { load = 10, side = "right" }]
objectives = [{ name = "cost", over_cases = "sum" }, { name = "size", pattern = 'size = (\\d+) [lr]' }]
keep = "all"
"""


@pytest.mark.parametrize("spec", [".2f", ".1%", ".2e", ".3g"])
def test_rules_hold_for_the_digits_that_a_program_gets(tmp_path, spec):
    (tmp_path / "p.toml").write_text(SHARES % spec)
    with own(tmp_path / "p.toml") as problem:
        first = problem.create(60)
        shares = np.concatenate((first, problem.vary(first.copy())))[:, :7]
    texts = [[format(share, spec).replace("%", "e-2") for share in row] for row in shares]
    assert {sum(map(Decimal, row)) for row in texts} == {1}
    assert shares[:, 0].min() >= 0.333
    assert len(np.unique(shares, axis=0)) > 100


def test_each_case_has_its_placeholders_and_its_folder(tmp_path):
    (tmp_path / "p.toml").write_text(SHARES % ".2f")
    optimize(tmp_path / "p.toml", population=6, generations=1, workers=2, seed=1, out=tmp_path / "r", progress=False)
    table = load(tmp_path / "r").to_pandas(all=True)
    assert set(table.status) == {"ok", "failed"}
    for row in table.itertuples():
        assert row.error.startswith("at load=10 side=right: sh exited with status 1") == (row.n == 3)
        assert row.n == 3 or (row.cost, row.size) == (pytest.approx(11), 2 * row.n)
        assert (tmp_path / "r" / row.folder / "case-2/stdout.txt").read_text().endswith(f" {row.n} 10 right\n")
    assert len(list((tmp_path / "r/runs/1/kept").iterdir())) == 6


DERIVED = """
command = ["echo", "cost = {r:%s}", "{d%s}"]
variables = [{ name = "d", min = 1, max = 9 }]
derived = { r = "%s" }
objectives = [{ name = "cost", pattern = '= (\\S+)' }]
"""


@pytest.mark.parametrize(
    ("formats", "fix"),
    [((".1f", "", "d / 2"), "round(d / 2, 1)"), ((".2e", ":.1f", "d / 3"), "significant(d / 3, 3)")],
)
def test_a_format_must_not_round_a_derived_value(tmp_path, formats, fix):
    (tmp_path / "p.toml").write_text(DERIVED % formats)
    with pytest.raises(InputError, match=re.escape(f'r = "{fix}"')):
        load_program_problem(tmp_path / "p.toml")
    (tmp_path / "p.toml").write_text(DERIVED % (*formats[:2], fix))
    assert load_program_problem(tmp_path / "p.toml").function(d=5.0) == [2.5 if "round" in fix else 1.67]


def test_a_format_that_keeps_a_derived_value_is_checked_for_each_design(tmp_path):
    (tmp_path / "p.toml").write_text(DERIVED % (".2f", ":.1f", "d / 2"))
    program = load_program_problem(tmp_path / "p.toml").function
    assert program(d=4.1) == [2.05]
    with pytest.raises(EvaluationError, match=r"would round 2\.055 to 2\.0"):
        program(d=4.11)


def test_a_starting_design_that_its_digits_move_gets_a_note(tmp_path):
    (tmp_path / "p.toml").write_text('rules = ["d <= 5.06"]' + DERIVED % (".2f", ":.1f", "d / 2"))
    (tmp_path / "start.csv").write_text("d\n2.01\n5.06\n")
    with own(tmp_path / "p.toml", start=tmp_path / "start.csv") as problem:
        assert re.search(r"1 design.* break a rule once .* d = 5.06 became 5.0", "\n".join(problem.notes()))


def test_a_key_of_objectives_on_a_constraint_gets_its_fix(tmp_path):
    (tmp_path / "p.toml").write_text('constraints = [{ name = "c", target = 5 }]' + DERIVED % (".2f", "", "2"))
    with pytest.raises(InputError, match="only an objective has a target; give a constraint min and max"):
        load_program_problem(tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("expression", "text"),
    [("2 ** n", "32"), ("2 ** (2 * n - 1)", "512"), ("2 ** (n - 2)", "8.0"), ("round(17 * n, -1)", "80")],
)
def test_a_derived_value_is_written_as_an_integer_only_if_it_is_one_for_all_designs(expression, text):
    problem = Problem(print, [Integer("n", 1, 8)], ["cost"], derived={"cells": expression})
    space = space_of(problem)
    assert str(space.vocabulary.derived_values(np.array([5.0]))["cells"]) == text


def test_a_format_that_would_round_the_fixed_value_of_an_inactive_variable_is_refused(shell):
    variables = '[{ name = "on", type = "binary" }, { name = "flow", min = 0.001, max = 2, when = "on" }]'
    text = f'command = ["echo", "{{on}}", "{{flow:.2f}}"]\nvariables = {variables}\nobjectives = ["a", "b"]'
    with pytest.raises(InputError, match=r"while 'flow' is inactive it is 0\.001, .* min = 0\.01"):
        load_program_problem(shell.write("p.toml", text))


def test_a_cases_values_reach_the_standard_input_in_one_order(shell):
    text = """command = ["awk", "{ print $2, $3 }"]
cases = [{ load = 100, heat = 20 }, { heat = 30, load = 300 }]
objectives = ["stress", "wear"]
"""
    assert values_of(shell, X + text, [0.5]) == [[300, 30]]


def test_what_one_command_prints_does_not_run_into_the_next(shell):
    text = 'command = [["printf", "a = 12"], ["printf", "26 bytes"]]\n'
    text += """objectives = ["a", { name = "b", pattern = '(\\d+) bytes' }]\n"""
    assert values_of(shell, X + text, [0.5]) == [[12, 26]]


@pytest.mark.parametrize("last", ['["./made"]', '["cat", "made"]'])
def test_a_leftover_that_hides_what_an_earlier_command_made_gets_a_note(shell, last):
    shell.write("make.sh", "echo 'a = {x}' >made")
    shell.write("made", "#!/bin/sh\necho '\na = 7\n'").chmod(0o755)
    shell.write("p.toml", f'{X}command = [["sh", "make.sh"], {last}]\ntemplate = "make.sh"\nobjectives = ["a"]')
    program, seen = load_program_problem(shell.folder / "p.toml").function, Diagnostics()
    program.run({"x": 0.5}, shell.folder / "first", seen)
    assert "made exists and was used instead" in " ".join(seen.notes.values())


@pytest.mark.parametrize("place", ["", ', row = "bw", column = 1'])
def test_a_unit_is_held_against_those_of_earlier_commands(shell, place):
    shell.write("bw.awk", '{ print "bw =", $1 < 0.5 ? "900 kHz" : "1.2 MHz" }')
    shell.write("p.toml", f'{X}command = ["awk", "-f", "bw.awk"]\nobjectives = [{{ name = "bw"{place} }}]')
    shell.write("low.csv", "x\n0.1\n")
    shell.write("high.csv", "x\n0.9\n")
    shell.run("pisa evaluate p.toml --table low.csv --out o")
    with_history = "pisa run nsga2 p.toml -v history=o -v start=high.csv --population 2 --evaluations 2 --out h"
    for command in (with_history, "pisa evaluate p.toml --table high.csv --out o"):
        assert "'bw' was printed in kHz, and now in MHz" in shell.run(command, 1).stderr


def diagnostics_of(shell, script, response='"a"'):
    shell.write("s.sh", script)
    shell.write("p.toml", f'{X}command = ["sh", "s.sh"]\nobjectives = [{response}]')
    load_program_problem(shell.folder / "p.toml").function.run({"x": 0.5}, shell.folder / "one", seen := Diagnostics())
    shutil.rmtree(shell.folder / "one")
    return seen


def test_a_solver_that_is_left_running_gets_a_note(shell):
    assert "still running" in diagnostics_of(shell, "echo a = 0; sleep 0.3 &").notes["background"]
    assert not diagnostics_of(shell, "echo a = 0; sleep 0.01 & wait").notes


def test_a_unit_may_stand_below_the_heading(shell):
    assert diagnostics_of(shell, "printf 'mode  a\\n[-]   [kHz]\\n1     900\\n'").units == {"a": "kHz"}


def test_a_row_that_the_last_table_lacks_gets_a_note(shell):
    tables = "printf 'part a\\nwall 1\\ncore 800\\n\\npart a\\nwall 2\\n%s 1600\\n' "
    response = '{ name = "a", row = "core" }'
    assert "has no such row there" in diagnostics_of(shell, tables + "melt", response).notes["later table a"]
    assert "later table a" not in diagnostics_of(shell, tables + "core", response).notes


def test_a_history_in_another_order_and_a_constraint_that_never_varies_get_notes(shell):
    text = """command = ["awk", "{ print $1, 1 - $1, 235 }"]
objectives = ["mass", "sag"]
constraints = [{ name = "stress", max = 240 }]
"""
    shell.write("p.toml", X + text)
    command = "pisa run nsga2 p.toml --population 4 --generations 1 --seed 1"
    assert "'stress' has been 235 for every design" in shell.run(f"{command} --out o").stderr
    shell.write("p.toml", X + text.replace('"mass", "sag"', '"sag", "mass"'))
    assert "the order of the results has changed" in shell.run(f"{command} -v history=o --out h").stderr


@pytest.mark.parametrize(
    ("spec", "is_too_wide"), [("8.2f", True), ("9.2f", False), (".2f", False), ("1.4f", False), (">8.2e", False)]
)
def test_a_range_that_overflows_its_columns_gets_a_warning(spec, is_too_wide):
    assert bool(Placeholders(space_with([Real("E", 0, 210000)]), [f"{{E:{spec}}}"]).warnings) == is_too_wide


def test_a_value_from_the_next_section_gets_a_note(shell):
    script = "printf 'Rise time\\n%s\\nHalf time\\na = 4\\n' "
    response = '{ name = "a", after = "Rise time" }'
    assert "past the heading 'Half time'" in diagnostics_of(shell, script + "failed", response).notes["reading a"]
    assert "past the heading" not in str(diagnostics_of(shell, script + "a=5", response).notes)
    assert not diagnostics_of(shell, "printf 'Case 1\\nStep 1\\na = 4'", '{ name = "a", after = "Case 1" }').notes


@pytest.mark.parametrize(("first", "then", "is_noted"), [("", "kHz", True), ("%", "", True), ("ok", "bad", False)])
def test_a_factor_that_only_some_values_have_gets_a_note(first, then, is_noted):
    units = Units([])
    assert not units.notes_on(["a"], {"a": first})
    assert bool(units.notes_on(["a"], {"a": then})) == is_noted
