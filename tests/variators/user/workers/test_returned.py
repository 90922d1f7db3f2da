"""What a function may return."""

from collections import namedtuple
from dataclasses import make_dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pisa_variators.user.sources.simulator import EvaluationError
from pisa_variators.user.workers.returned import as_row, as_table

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
