"""What a function may return."""

from collections import namedtuple
from dataclasses import make_dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from components import own
from pisa_problem.definition.variables.labelled import notes_on_nameless_options
from pisa_protocol import RunError
from pisa_variators import Categorical, Integer, Output, Problem, Real
from pisa_variators.user.sources.simulator import EvaluationError
from pisa_variators.user.workers.calling import as_failure
from pisa_variators.user.workers.returned import (
    as_row,
    as_table,
    pairs_of_times_and_values,
    with_one_number_each,
    with_rows_in_order,
)

NAMES = ["cost", "mass"]
SWAPPED = {"mass": 2.0, "cost": 1.0}


@pytest.mark.parametrize(
    "returned",
    [
        SWAPPED, {"Mass": 2, "COST": 1, "other": 3}, pd.Series(SWAPPED), pd.DataFrame([SWAPPED]),
        SimpleNamespace(**SWAPPED),
        namedtuple("Result", SWAPPED)(2, 1), make_dataclass("Result", SWAPPED)(2, 1),
        np.array((2, 1), [("mass", float), ("cost", float)]),
        pd.Series([1, 2]), namedtuple("Other", "cost weight")(1, 2),
        namedtuple("Other", "price_per_mass weight")(1, 2),
        (np.array([1.0]), 2), [np.array([[1]]), [2]], {"cost": np.array([1]), "mass": np.float32(2)},
        np.array([[1, 2]]),
    ],
    ids=lambda returned: type(returned).__name__,
)  # fmt: skip
def test_whatever_has_names_is_read_by_name(returned):
    assert as_row(returned, NAMES) == [1, 2]


@pytest.mark.parametrize(
    "returned", [pd.Series({"mass": 2, "price": 1}), {"a": 1, "b": 2}, (np.array([1, 2]), 3), (1j, 2)]
)
def test_what_may_be_another_order_or_no_number_is_refused(returned):
    with pytest.raises(EvaluationError, match=r"returned no 'cost'|expected 2 numbers"):
        as_row(returned, NAMES)


def test_a_batch_is_read_by_name_too():
    cost, mass = np.array([1.0, 2]), np.array([3.0, 4])
    columns = {"mass": mass, "cost": cost}
    frame = pd.DataFrame(columns)
    for returned in (
        columns,
        frame,
        frame.to_records(index=False),
        (cost[:, None], mass),
        pd.DataFrame([[1, 3], [2, 4]]),
    ):
        assert as_table(returned, NAMES, 2).tolist() == [[1, 3], [2, 4]]


BATCH = {
    "x": np.array([0.5, 0.1, 0.9, 0.3]),
    "metal": np.array(["tin", "lead", "tin", "zinc"]),
    "k": np.array([2, 0, 3, 1]),
}
FRAME = pd.DataFrame(BATCH | {"cost": 2 * BATCH["x"], "mass": 1.0 + BATCH["k"]})
SORTED = FRAME.sort_values("x")


def matched(returned, names=NAMES):
    return as_table(with_rows_in_order(returned, names, BATCH), names, 4).tolist()


@pytest.mark.parametrize(
    "returned",
    [
        FRAME,
        SORTED,
        SORTED[NAMES],
        FRAME[::-1],
        (SORTED.cost, FRAME.mass),
        {"cost": SORTED.cost, "mass": FRAME.mass.to_numpy()},
        pd.concat([part[NAMES] for _, part in FRAME.groupby("metal")]),
        FRAME.groupby("metal").apply(lambda part: part[NAMES]),
        FRAME.set_index("k"),
        FRAME.set_index(["metal", "x"]),
        FRAME.set_axis([1, 2, 3, 4]),
        FRAME.set_axis([0, 0, 0, 0]),
        FRAME[NAMES].reset_index(),
    ],
    ids=range(13),
)
def test_rows_are_matched_to_designs_by_their_index(returned):
    assert matched(returned) == [[1, 3], [0.2, 1], [1.8, 4], [0.6, 2]]


@pytest.mark.parametrize(
    "returned",
    [
        FRAME.groupby("x")[NAMES].sum(), FRAME.groupby("k")[NAMES].sum(), FRAME.set_index("metal").sort_index(),
        SORTED.reset_index(drop=True), SORTED[NAMES].reset_index(), (SORTED.cost.set_axis([0, 1, 0, 1]), FRAME.mass),
    ],
    ids=range(6),
)  # fmt: skip
def test_rows_in_an_unknown_order_are_refused(returned):
    with pytest.raises(EvaluationError, match="keep the index 0, 1"):
        matched(returned)


def test_a_lone_series_is_matched_too():
    assert matched(SORTED.cost, ["cost"]) == [[1], [0.2], [1.8], [0.6]]


def test_a_function_may_group_its_designs():
    def grouped(x, metal, k):
        frame = pd.DataFrame({"cost": x, "mass": k, "metal": metal})
        return pd.concat([part[NAMES] for _, part in frame.groupby("metal")])

    variables = [Real("x", 0, 1), Categorical("metal", ["lead", "tin"]), Integer("k", 0, 9)]
    designs = np.array([[0.5, 1, 7], [0.1, 0, 8], [0.9, 1, 9], [0.3, 0, 6]])
    with own(Problem(grouped, variables, NAMES, vectorized=True)) as variator:
        assert variator.evaluate(designs).values.tolist() == designs[:, ::2].tolist()


@pytest.mark.parametrize(
    "function",
    [
        lambda k: pd.DataFrame({"cost": 10.0 * k, "mass": k}).sort_values("mass"),
        lambda k: pd.DataFrame({"cost": 10.0 * k, "mass": k}).sort_values("mass").reset_index(),
        lambda k: pd.DataFrame({"cost": [0.0, 10], "mass": [0, 1]}).iloc[k],
    ],
)
def test_an_index_that_may_be_either_row_numbers_or_a_variable(function):
    with own(Problem(function, [Integer("k", 0, 1)], NAMES, vectorized=True)) as variator:
        assert variator.evaluate(np.array([[1.0], [0]])).values.tolist() == [[10, 1], [0, 0]]


def test_a_masked_number_is_no_number():
    assert np.isnan(as_row((np.ma.masked, np.ma.array([2.0], mask=True)), NAMES)).all()
    column = np.ma.masked_greater([1.0, 9.0], 5)
    for returned in ((column, column), np.ma.column_stack((column, column))):
        assert np.isnan(as_table(returned, NAMES, 2)).tolist() == [[False, False], [True, True]]


def sums(function, count, **options):
    """For x = 1, 2 and so on."""
    problem = Problem(
        lambda x: (x, function(x)), [Real("x", 0, 9)], ["cost"], outputs=[Output("all", take="sum")], **options
    )
    with own(problem) as variator:
        return variator.describe(variator.evaluate(np.arange(1.0, count + 1)[:, None]))["all"]


def test_take_goes_over_all_of_an_array_but_what_is_masked():
    assert sums(lambda x: np.ma.masked_greater([[x, 1e20], [x, x]], 9), 2) == [3, 6]
    with pytest.raises(RunError, match="expected numbers for all, got only masked ones"):
        sums(lambda x: np.ma.masked_all(3), 1)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_vectorised_take_needs_a_row_for_each_design(count):
    def by_point(x):
        return [x * factor for factor in (1, 2, 7)]

    for function in (
        lambda x: np.ma.masked_invalid(np.column_stack([*by_point(x)[1:], x * np.nan])) * 10 / 9,
        lambda x: [[10] * int(length) for length in x],
    ):
        assert sums(function, count, vectorized=True) == pytest.approx([10, 20, 30][:count])
    for function in (by_point, lambda x: np.array(by_point(x))):
        with pytest.raises(RunError, match="expected a row of numbers for each design"):
            sums(function, count, vectorized=True)


def test_names_with_units_count_by_position_only_in_the_right_order():
    assert as_row(pd.Series({"cost_eur": 1, "mass_kg": 2}), ["cost", "mass"]) == [1, 2]
    with pytest.raises(EvaluationError, match="returned no 'mass'"):
        as_row(pd.Series({"cost_eur": 1, "mass_kg": 2}), ["mass", "cost"])


@pytest.mark.parametrize("function", [lambda x: [(own, 10 * own) for own in x], lambda x: np.array([x, 10 * x])])
def test_a_square_result_with_the_designs_on_the_wrong_axis_fails(function):
    problem = Problem(function, [Real("x", 1, 9)], NAMES, vectorized=True)
    with own(problem) as variator, pytest.raises(RunError, match="expected 2 arrays"):
        variator.evaluate(np.array([[1.0], [2.0]]))


def test_an_error_names_the_users_innermost_line():
    def price(metal):
        return float(np.linalg.inv(np.zeros((2, 2))))

    with pytest.raises(np.linalg.LinAlgError) as raised:
        price("tin")
    assert as_failure(raised.value).message.endswith(f"(test_returned.py, line {price.__code__.co_firstlineno + 1})")


def test_a_duration_is_no_number():
    with pytest.raises(EvaluationError, match="expected 2 numbers"):
        as_row((np.timedelta64(2, "h"), 1.0), NAMES)


def test_take_finds_its_column_in_a_table_and_a_pair_with_times_is_pointed_out():
    times, values, takes = np.array([0, 300, 600]), np.array([20, 80, 50]), {0: "max"}
    assert with_one_number_each({"heat": pd.DataFrame({"time": times, "heat": values})}, ["heat"], takes) == [80]
    assert pairs_of_times_and_values({"heat": (times, values)}, ["heat"], takes) == ["heat"]
    assert not pairs_of_times_and_values({"heat": (values, times)}, ["heat"], takes)


def test_choices_without_names_get_a_note():
    problem = Problem(lambda law: (law(), 1), [Categorical("law", [lambda: 1, lambda: 2])], NAMES)
    assert "stored by position" in notes_on_nameless_options(problem.variables)[0]
    assert not notes_on_nameless_options([Categorical("law", [min, max])])


def test_a_models_row_of_predictions_suits_a_value_with_take():
    assert not pairs_of_times_and_values(np.array([[1.0, 2.0]]), NAMES, {1: "max"})
