"""Finding a program's numbers in what it prints."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pisa_variators.user.sources.outputs import patterns
from pisa_variators.user.sources.outputs.excerpts import excerpt
from pisa_variators.user.sources.outputs.found import Name, Output
from pisa_variators.user.sources.outputs.reading import Wanted, read_values
from pisa_variators.user.sources.simulator import EvaluationError, Observations


def read(text, names=("cost", "risk"), mode="auto", seen=None):
    wanted = [Wanted(name, Name.of(name)) for name in names]
    values = read_values(Output(text), wanted, mode, seen or Observations())
    return [values[name] for name in names]


def read_one(text, *, key="cost", pattern=None):
    wanted = Wanted("x", Name.of(key), pattern and patterns.compile_pattern(pattern), is_plain=False)
    return read_values(Output(text), [wanted], "auto", Observations())["x"]


@pytest.mark.parametrize(
    "text",
    [
        # By position, as the first release read them
        "1.5 -2", "1.5\n-2\n", "step 1 of 2\n1.5D+00,\t-2.\ndone\n", "1,5;-2", "1,5 -2,0", "1.5, -2", "a b\n1.5,-2\n\n",
        "Solution found\n1.5 -2", "computing cost\n1.5 -2", "cost = 1.5\n1.5 -2", "1.5 -2\ncost: done",
        "f1 f2\n9 9\nf1 f2\n1.5 -2", "cost g\n1.5 -2",
        # By label
        "cost = 1.5\nrisk = -2", "RISK: -2\nCost: 1.5", "cost=1.5,risk=-2", "cost = 1.5e0 dB at= 7\nrisk = -2dB",
        "cost = 9\nrisk = 9\ncost = 1.5\nrisk = -2\nunit_cost = 3\nunit-cost = 3\ncosts = 3\nrisk2 = 3",
        "cost [EUR] : 1,5\nrisk (%) = \u22122", "  cost   1.5 kg\nrisk\t-2\n", "cost,1.5\nrisk,-2",
        "cost ..... : 1.5; risk := -2",
        "cost =\n\n   1.5000\n\nrisk = -2\ncost:\nsee above", "\x1b[1mcost\x1b[0m: \x1b[33m1.5\x1b[39m risk: -2",
        "{ cost: 1.5, risk: -2 }", "{'cost': np.float64(1.5), 'risk': array([-2.])}", "cost = 1.5D+00\nrisk = -0.2+001",
        "The cost is 1.5. Final cost = 1.5. Final risk = -2.", "cost = 1.5 mm2\nrisk = -2m2\nif cost == 4",
        # JSON
        '{"cost": 1.5, "risk": -2}', 'starting\n{\n  "Risk": -2,\n  "cost": 1.5\n}\ndone',
        '{"cost": 9, "risk": 9}\n{"cost": 1.5, "risk": -2}\n{"message": "done"}',
        'result: {"cost": 1.5, "risk": -2, "history": [{"cost": 9, "risk": 9}]}',
        '{"result": {"cost": [1.5], "risk": "-2"}}',
        '{"broken": [1, 2\n{"\\u0063ost": 1.5, "risk": -2}',
        # Tables
        "i cost risk\n" + "1 9 9\n" * 50 + "2 1.5 -2\n" + "took 3 s in all\n" * 5,
        "i cost risk\n" + "1 9 9\n" * 50 + "2 1.5 -2\n" + "took 3 s in all\n" * 50,
        "cost risk\n1.5 -2", "step,risk,cost\n1,9,9\n2,-2,1.5\n", "Cost;Risk;note\n1,500;-2;fine",
        '"x"\t"cost"\t"risk"\n0\t1.5\t-2',
        "| risk | cost | x |\n|---|---|---|\n| -2 | 1.5 | 0 |",
        "# t cost [kg] risk(%)\n0 9 9\n1 1.5 -2\n\nTotals\n7 7 7",
        "x cost risk\n[m] [kg] [-]\n-----\n0 1.5 -2", ",cost,risk\n0,1.5,-2", "   cost  risk\n0   1.5    -2",
        "i cost risk\n1 9 9\nWarning: a slow step here\n2 1.5 -2\nother words here\n3 4 5", "cost\n1.5\nrisk\n-2",
        "cost = 9\nrisk = 9\ni cost risk\n1 1.5 -2", "i cost risk\n1 9 9\ncost = 1.5\nrisk = -2",
    ],
)  # fmt: skip
def test_the_numbers_are_found_without_a_word(text):
    seen = Observations()
    assert read(text, seen=seen) == [1.5, -2]
    assert seen.notes == {}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((text, "expected") for text in ("", "1", "1 2 3", "1 2\n3 4", "1 2 oops", "1,5,2,5")),
        ("cost = 1", "no 'risk' in standard output$"),
        ("cost = 1\nstep residual\n2 0.001", "no 'risk' .* 2.0 0.001 were not taken"),
        ("2 0.001\ncost = 1", "no 'risk'"),
        ("t v\n1 1\n2 4\n\nt v\n3 9\n", "3.0 9.0 were not taken"),
        ("cost = failed\nt v\n3 9\n", "'cost' cannot be read"),
        ("risk = 1\ncost = 5\ncost = *****", r"'cost' cannot be read: '\*+' is not"),
        *(
            (f"risk = 1\ncost = {value}", "is not one plain number")
            for value in ("1,234.5", "1.234,5", "1 234", "0:01:30", "1/3", "1m30s", "0x1F", "1.2e", "1.2.3", "[1, 2]")
        ),
        ("risk = 1\ncost = 1,000", "decimal comma or a thousands separator"),
        ("risk = 1\ncost = 4.7k", "a unit or a factor"),
        ('{"a": {"cost": 1}, "b": {"cost": 2}, "risk": 1}', "has it 2 times"),
        ('{"cost": [1, 2], "risk": 1}', "is no number"),
        ("cost,risk,x\n1,2,3\n4,5", "cut short"),
        ("i cost risk\n1 2 3\n2 ***** 4", "'cost' cannot be read"),
        ("cost cost risk\n1 2 3", "twice"),
    ],
)  # fmt: skip
def test_what_is_missing_or_ambiguous_is_a_failure(text, message):
    with pytest.raises(EvaluationError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "by_default"),
    [
        ("risk cost\n3 4", "names"),
        ("3 4\ncost = 4\nrisk = 3", "names"),
        ("cost = 4\nrisk = 3\nstep residual\n3 4", "names"),
        ("cost = 4\nrisk = 3\n3 4", "line"),
    ],
)
def test_two_readings_that_disagree_are_both_told_and_can_be_settled(text, by_default):
    seen, readings = Observations(), {"names": [4, 3], "line": [3, 4]}
    assert read(text, seen=seen) == readings[by_default]
    assert all(part in seen.notes["reading"] for part in ("cost = 4.0, risk = 3.0", "3.0 4.0", 'read = "names"'))
    for mode, values in readings.items():
        seen = Observations()
        assert (read(text, mode=mode, seen=seen), seen.notes) == (values, {})


def test_a_rounded_message_does_not_replace_the_full_digits():
    seen = Observations()
    assert read("0.333333 12.46\ncost: 0.33, risk: 12", seen=seen) == [0.333333, 12.46]
    assert seen.notes == {}


def test_keys_paths_and_patterns():
    an_object = '{"runs": [{"t": 1}, {"t": 2}], "a.b": 3, "ok": true, "none": null}'
    text = f"Total mass = 4 kg\nv(out) = 5\n{an_object}\nPeak 7 then 8"
    keys = ["total MASS", "v(out)", "runs.0.t", "runs.-1.t", "a.b", "ok"]
    assert [read_one(text, key=key) for key in keys] == [4, 5, 1, 2, 3, 1]
    assert math.isnan(read_one(text, key="none"))
    assert read_one("[[1, 2], [3, 4]]", key="1.0") == 3
    assert [read_one(text, pattern=p) for p in (r"(?:Peak|then) (\d)", r"kg\s+v\S+ = (\d)", r"^Peak (\d)", r"\d+")] == [
        8,
        5,
        7,
        8,
    ]
    with pytest.raises(EvaluationError, match="the pattern of 'x' matches nothing"):
        read_one(text, pattern="absent (.)")
    assert read("e\u0301tain = 1\nGr\u00f6\u00dfe = 2", ["\u00e9tain", "gro\u0308\u00dfe"]) == [1, 2]


@pytest.mark.parametrize(
    ("pattern", "text"), [("(a+)+b", "a" * 99), (r".*x(\d)", "a" * 10**6)], ids=["nested", "quadratic"]
)
def test_no_pattern_can_hang_an_evaluation(monkeypatch, pattern, text):
    monkeypatch.setattr(patterns, "BASE_SECONDS", 0.1)
    with pytest.raises(EvaluationError, match="did not finish within"):
        read_one(text, pattern=pattern)


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
NAMES = st.lists(st.from_regex(r"[a-m][a-z0-9_]{1,8}", fullmatch=True), min_size=2, max_size=5, unique=True).filter(
    lambda names: not {"inf", "infinity"} & set(names)
)
LOG = st.lists(
    st.sampled_from(["", "Time used: 0.1 s", "Warning: slow {", "-----", "step 3 of 4 reached", '{"n": 1}'])
).map("\n".join)
FORMS = [
    lambda row: "\n".join(f"{name.upper()} = {value!r} units" for name, value in row.items()),
    lambda row: ", ".join(f"{name}: {value:.17e}" for name, value in row.items()),
    lambda row: json.dumps(row),
    lambda row: json.dumps({"result": row}, indent=2),
    *(
        lambda row, mark=mark: f"{mark.join(row)}\n{mark.join(map(repr, row.values()))}"
        for mark in (",", ";", "\t", "  ", " | ")
    ),
]


@given(NAMES, st.data(), LOG, LOG)
def test_the_last_values_are_read_exactly_in_any_form_and_order(names, data, before, after):
    def printed(values):
        row = dict(data.draw(st.permutations(list(zip(names, values, strict=True)))))
        return data.draw(st.sampled_from(FORMS))(row)

    early, last = (data.draw(st.lists(NUMBERS, min_size=len(names), max_size=len(names))) for _ in range(2))
    assert read("\n".join([printed(early), before, printed(last), after]), names) == last


@given(st.lists(NUMBERS, min_size=2, max_size=2), LOG, LOG, st.sampled_from([" ", "\n", ", ", ";", "\t"]))
def test_a_bare_line_is_read_exactly_among_any_messages(values, before, after, mark):
    assert read("\n".join([before, mark.join(map(repr, values)), after])) == values


def test_an_excerpt_has_the_lines_that_matter_of_a_long_log():
    log = ["banner", "ERROR: no licence", *["working"] * 50, "Computing the cost", *["working"] * 50, "a", "b", "bye"]
    shown = excerpt([Output("\n".join(log)), Output("x" * 10**5 + " fatal " + "y" * 10**5)], [Name.of("cost")])
    assert shown.split("\n  ")[1:6] == ["ERROR: no licence", "Computing the cost", "a", "b", "bye"]
    assert "x fatal y" in shown
    assert len(shown) < 600
