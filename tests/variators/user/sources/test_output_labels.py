"""A label that a program prints more than once, or with more words around it."""

import pytest

from outputs import read, read_with_notes, refusal

LOGS = [
    "mass = 9\ncost = 8\nmass = 5\ncost = 4",
    "mass [kg] = 9\ncost [EUR] = 8",
    "initial mass = 9\ninitial cost = 8",
    "step 1: mass = 9, cost = 8\nstep 2: mass = 5, cost = 4",
    "iter 1 mass=9 cost=8\niter 2 mass=5 cost=4",
    "[INFO] mass: 9 cost: 8\n[INFO] mass: 5 cost: 4",
    "Iteration 1: best mass = 9, best cost = 8",
    "iter mass cost\n1 9 8\n2 5 4",
    "iter mass [kg] cost [EUR]\n1 9 8\n2 5 4",
    '{"mass": 9, "cost": 8}',
]
SUMMARIES = [
    "Final mass = 3.5\nFinal cost = 2.5",
    "Final mass [kg] = 3.5\nFinal cost [EUR] = 2.5",
    "mass (final) = 3.5\ncost (final) = 2.5",
    "optimized mass: 3.5 kg\noptimized cost: 2.5",
    "Result: mass = 3.5, cost = 2.5",
    "Final results:\n  Mass: 3.5\n  Cost: 2.5",
    "Converged after 12 iterations: mass = 3.5, cost = 2.5",
    "step 3: mass = 3.5, cost = 2.5",
    "mass cost\n3.5 2.5",
]


@pytest.mark.parametrize("log", LOGS)
def test_a_summary_after_a_log_counts_as_in_release_1_1(log):
    assert [read(f"{log}\n{summary}\n", ["mass", "cost"]) for summary in SUMMARIES] == [[3.5, 2.5]] * len(SUMMARIES)


@pytest.mark.parametrize(
    "text",
    [
        "mass = 5\nFinal mass = 3.5", "mass = 5\nResult: mass = 3.5", "initial mass = 5\noptimized mass = 3.5",
        "mass = 3.5123\nFinal mass: 3.5", "mass = 3.5123\nThe mass: 3.5", "step 1: mass = 5\nstep 2: mass = 3.5",
        "iter mass\n1 9\n2 7\nResult: mass = 3.5", "Iteration 1\nmass = 5\nIteration 2\nmass = 3.5",
        "Solving\n  mass = 5\nResults\n  mass = 3.5", "mass = 3.5 kg, 1200 elements", "mass = 3.5  2nd mode = 4",
        "mass ........ 3.5", "mass . . . . 3.5 kg", "mass = 9\nmass.......3.5", "mass (kg) .. 3.5",
        "mass (kg) .......3.5", "mass ..3.5",
    ],
)  # fmt: skip
def test_a_label_is_read_without_a_word(text):
    assert read_with_notes(text, ["mass"]) == ([3.5], "")


@pytest.mark.parametrize(
    "text",
    [
        "Wing\nmass = 7\nTail\nmass = 3.5", "The main wing\n  mass = 7\nThe small tail\n  mass = 3.5",
        "The main wing\n---\nmass = 7\n\nThe small tail\n---\nmass = 3.5", "[result]\nmass = 7\n[limits]\nmass = 3.5",
        "Wing\ntotal mass = 7\nTail\ntotal mass = 3.5", "mass = 7 lb\nmass = 3.5 kg",
        "total mass = 7 lb\ntotal mass = 3.5 kg", "Result: mass = 7 lb\nResult: mass = 3.5 kg",
        "mass = 7\n12:00:01 mass = 3.5", "mass = 7\nafter 12 iterations mass = 3.5", "mass = 7\nMass = 3.5",
        "Final mass = 3.5\nadded mass = 7", "mass = 3.5\nfinal added mass = 7", "mass = 3.5\n2nd mass = 7",
        *(f"mass = 3.5{count}" for count in (", 7 elements", "; 7 iterations", ", 7 DOFs", " 7 elements")),
    ],
)  # fmt: skip
def test_a_note_shows_the_number_that_may_have_been_meant(text):
    values, notes = read_with_notes(text, ["mass"])
    assert values == [3.5]
    assert " 7" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"mass = 9\nmass {value}", "is not one plain number")
            for value in ("5 -> 3.5", "= 5 -> 3.5", ": 5 kg -> 3.5 kg", "= 2a", "2a", "= 4********", "= 1 200 elements",
                          "= 2.5000E+00-1.5000E+00", "= 3.5, 4.5 meters", "= 1, 2, 3 values")
        ),
        ("optimized mass = 3.5\ninitial mass = 5", "reads in two ways"),
        ("mass = 3.5\nWarning: mass = 9 is large", "reads in two ways"),
        ("mass [kg] = 3.5\nmass [lb] = 7.7", "reads in two ways"),
        ("mass.......5", "have it printed as 'mass = 1.5', or give a pattern"),
    ],
)  # fmt: skip
def test_a_label_in_doubt_is_a_failure(text, message):
    assert message in refusal(text, ["mass"])


def test_a_warning_may_repeat_the_last_value_of_a_log():
    assert read("step 1: mass = 5\nstep 2: mass = 3.5\nWarning: mass = 3.5 is low", ["mass"]) == [3.5]


def test_a_stage_word_makes_another_label_where_both_are_wanted():
    assert read("cost = 5\nbest cost = 3", ["cost", "best cost"]) == [5, 3]


@pytest.mark.parametrize(
    "text", ["M = 3.5\nm = 2", "m = 2\nM = 3.5", "M = 3.5, m = 2", "M m\n3.5 2", '{"M": 3.5, "m": 2}', "m = 3.5"]
)
def test_a_symbol_in_another_case_counts_only_in_the_absence_of_its_own(text):
    assert read(text, ["M"]) == [3.5]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('{"risk": 1, "steps": [{"cost": 10}, {"cost": 20}', "ends in the middle of its JSON"),
        ('{"cost": 1, "risk": 2}\n{"cost": 3, "risk": 2', "ends in the middle of its JSON"),
        ('Starting\n{\n "cost": 3,\n "risk": 41.', "ends in the middle of its JSON"),
        ("risk 1\ncost 0.7\ncost undefined", "undefined is no real number"),
        ("risk 1\ncost 0.7\ncost (4.3e-17+0.707j)", "is no real number"),
        ("9.0 2.0\nNone 1.0", "is no real number"),
        ("risk = 1\ncost = 0.1500E 03", "is not one plain number"),
    ],
)
def test_what_is_unfinished_or_no_real_number_leaves_no_earlier_value(text, fault):
    assert fault in refusal(text)


def test_a_list_that_node_has_shortened_gets_a_note():
    assert "a list is shortened" in str(read_with_notes("[\n  { cost: 1, risk: 2 },\n  ... 50 more items\n]")[1])
