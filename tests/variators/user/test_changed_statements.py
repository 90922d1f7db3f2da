"""A record under a problem whose conditions or cases have changed."""

import contextlib

import numpy as np
import pytest

from components import config, own
from pisa_protocol.journal.reading import read_view
from pisa_variators import Binary, Objective, Problem, Real


@contextlib.contextmanager
def opened(problem, journal):
    with own(problem, journal=journal, maxgen=9) as variator:
        yield variator, variator.begin(config(2))


def pumped(formula="mass + flow", least=1, when="wet"):
    variables = [Binary("wet"), Real("flow", least, 5, when=when)]
    return Problem(lambda wet, flow: 10, variables, [Objective("cost", formula=formula)], outputs=["mass"])


@pytest.mark.parametrize(
    ("changes", "costs", "is_allowed"),
    [
        ({"least": 2}, [11, 13], [False, True]),
        ({"when": "not wet"}, [11, 13], [True, False]),
        ({"least": 2, "formula": "mass + (flow if wet else 0)"}, [10, 13], [True, True]),
    ],
)
def test_a_formula_sees_no_fixed_value_that_was_not_evaluated(changes, costs, is_allowed, tmp_path):
    with opened(pumped(), tmp_path / "journal") as (variator, _):
        variator.evaluate(np.array([[0.0, 1], [1, 3]]))
    with opened(pumped(**changes), tmp_path / "journal") as (variator, run):
        stored, notes = run.record.view().evaluations, "".join(variator.notes())
    assert (stored.values[:, 0].tolist(), stored.is_allowed.tolist()) == (costs, is_allowed)
    assert ("'flow' is inactive, and formulas see it as" in notes) == (False in is_allowed)
    with opened(pumped(), tmp_path / "journal") as (_, run):
        assert run.record.view().evaluations.is_allowed.all()


def test_a_begun_design_keeps_a_case_that_the_problem_no_longer_has(tmp_path):
    def loaded(*loads):
        return Problem(lambda d, load: d * load, [Real("d", 0, 9)], ["sag"], cases=[{"load": n} for n in loads])

    journal = tmp_path / "journal"
    with opened(loaded(1, 2), journal) as (_, run):
        run.record.add_unfinished([(1, np.array([3.0]).tobytes(), np.array([np.nan, 3, np.nan]), 0.5)], 0.5)
    with opened(loaded(2, 4), journal) as (variator, _):
        variator.evaluate(np.array([[3.0]]))
    with opened(loaded(1, 2, 4), journal):
        pass
    stored = read_view(journal).evaluations
    assert (stored.ids.tolist(), stored.values.tolist()) == ([1], [[12, 3, 6, 12]])
