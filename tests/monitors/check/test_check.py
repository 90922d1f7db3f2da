import pytest

from commands import STAND_IN


@pytest.mark.parametrize(
    "module",
    [
        "selector 'pisa selector ibea'",
        "selector 'pisa selector moead'",
        "selector 'pisa selector ademod-ens'",
        "variator 'pisa variator kur'",
        "variator 'pisa variator knapsack' --objectives 3 --mu 3",
        f"selector '{STAND_IN} selector any-ids'",
        f"variator '{STAND_IN} variator'",
    ],
    ids=lambda text: text.replace(STAND_IN, "stand-in"),
)
def test_a_sound_module_passes(shell, module):
    out = shell.run(f"pisa check {module}").stdout
    assert out.count("ok  ") >= 6
    assert out.endswith("speaks the protocol.\n")


@pytest.mark.parametrize(
    ("role", "fault", "scenario", "found"),
    [
        ("selector", "unknown-id", "initial selection", "arc, line 9: id 777 is unknown"),
        ("selector", "repeated-id", "initial selection", "appears twice"),
        ("selector", "few-parents", "initial selection", "sel, line 1: the count is 7, expected 8"),
        ("selector", "keeps-var", "normal running", "var cleared to 0"),
        ("selector", "maximises", "normal running", "minimise the objectives"),
        ("selector", "stale", "reused ids", "take a reused id for a new member"),
        ("selector", "ignores-10", "reset", "sta holds '10'"),
        ("selector", "ignores-5", "stop after the variator", "in state 5: write 6, then write 7 and exit"),
        ("variator", "wrong-count", "initial population", "ini, line 1: the count is 8, expected 24"),
        ("variator", "no-end", "initial population", "ini does not end with END"),
        ("variator", "negative", "initial population", "add a constant"),
        ("variator", "nan", "normal running", "var, line 4: id 10 has the objectives [nan"),
        ("variator", "living-id", "normal running", "id 0 is still in the archive"),
        ("variator", "keeps-sel", "normal running", "sel cleared to 0"),
        ("variator", "bad-state", "normal running", "sta holds 'banana'"),
        ("variator", "crashes", "normal running", "the licence has expired"),
        ("variator", "ignores-8", "reset", "forget the run and write 9"),
        ("variator", "lingers", "stop on request", "it still runs"),
        ("variator", "ignores-7", "stop after the selector", "sta holds '7'"),
        ("variator", "overruns", "stop by itself", "count ini as generation 1"),
    ],
)
def test_a_broken_module_gets_its_fault_named(shell, role, fault, scenario, found):
    out = shell.run(f"pisa check {role} '{STAND_IN} {role} any-ids {fault}' --timeout 2", 1).stdout
    assert all(part in out for part in (f"FAIL  {scenario}", "expected: ", "found: ", "fix: ", found))


def test_a_setting_reaches_the_module_and_a_crash_is_named_as_the_cause(shell):
    out = shell.run("pisa check variator 'pisa variator zdt1' -v variables=many", status=1).stdout
    assert "find out why it crashed" in out
    assert "many" in out
