import sys

import moocore
import numpy as np
import pytest

from pisa_protocol.dominance import dominated_by, front_rows


def plainly_dominated(points, others):
    return [bool(((others <= point).all(axis=1) & (others < point).any(axis=1)).any()) for point in points]


@pytest.mark.parametrize("is_a_front", [True, False])
@pytest.mark.parametrize("dim", [2, 4])
def test_large_sets_with_ties_are_compared_like_small_ones(dim, is_a_front):
    rng = np.random.default_rng(dim)
    points, others = rng.multinomial(30, np.ones(dim) / dim, (2, 2100)).astype(float)
    others[:, 1] -= others[:, 0] < 30 / dim  # so that only a part is dominated
    points[::3] += not is_a_front
    expected = plainly_dominated(points, others)
    assert 0 < sum(expected) < len(points)
    assert dominated_by(points, others).tolist() == expected


def test_a_front_is_the_same_with_and_without_moocore(monkeypatch):
    points = np.random.default_rng(1).integers(8, size=(100, 4)).astype(float)
    expected = np.unique(moocore.filter_dominated(points), axis=0).tolist()
    assert points[front_rows(points)].tolist() == expected
    monkeypatch.delitem(sys.modules, "moocore")
    assert points[front_rows(points)].tolist() == expected
    assert "moocore" not in sys.modules
