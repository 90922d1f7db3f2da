import numpy as np
import pytest

from oracles import dominates
from pisa_protocol import Evaluated, Objective, RunError
from pisa_protocol.machines.wire_values import ClassicWireValues


def batch(values, violations=None):
    values = np.array(values, float)
    return Evaluated(np.zeros((len(values), 1)), values, None if violations is None else np.array(violations, float))


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_classic_selector_sees_no_negative_value_and_the_same_order(scale):
    rng, wire = np.random.default_rng(1), ClassicWireValues([Objective("a"), Objective("b", "maximize")])
    batches = [rng.normal(size=(30, 2)) * scale * spread for spread in (1, 30, 1e6)]
    own, seen = np.concatenate(batches), np.concatenate([wire.encode(batch(values)) for values in batches])
    assert seen.min() >= 0
    assert np.array_equal(seen.argsort(axis=0), (own * [1, -1]).argsort(axis=0))


def test_feasible_beats_infeasible_beats_failed():
    wire = ClassicWireValues([Objective("a"), Objective("b")])
    seen = wire.encode(batch([[5, 90], [70, -2], [-9, -9], [-99, -99], [0, 0]], [0, 0, 0.1, 30, np.inf]))
    assert all(dominates(seen[better], seen[worse]) for better, worse in ((0, 2), (1, 2), (2, 3), (3, 4)))
    assert seen.max() < 2 * seen[:2].max()


def test_a_bound_gives_a_plain_shift_and_is_held_to():
    wire = ClassicWireValues([Objective("a", bound=0), Objective("b", "maximize", bound=10)])
    assert wire.encode(batch([[1, 4], [2, 10]])).tolist() == [[1, 6], [2, 0]]
    with pytest.raises(RunError, match="'b' reached 11, beyond its bound 10"):
        wire.encode(batch([[1, 11]]))
