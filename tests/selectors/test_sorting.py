import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import oracles
from components import evolve, variator
from pisa_selectors import sorting as sorts
from pisa_selectors.sorting import sort_fronts

SORTS = pytest.mark.parametrize("sorting", ["arena", "deb", "jensen", "fastest"])
EXAMPLE = [(9, 1), (7, 2), (5, 4), (4, 5), (3, 6), (2, 7), (1, 9), (10, 1), (8, 5), (7, 6),
           (5, 7), (4, 8), (3, 9), (10, 5), (9, 6), (8, 7), (7, 9), (10, 6), (9, 7), (8, 9)]  # fmt: skip
GIVEN_ORDER = np.array([15, 16, 11, 6, 8, 13, 1, 9, 17, 10, 7, 3, 12, 2, 14, 18, 4, 20, 5, 19])
AWKWARD = [0.0, -0.0, 1.0, 1 + 2e-16, 1 + 1e-9, 2.0, 1e-300, 1e12, 1e12 + 1, 1.7e308, -1.7e308]


@SORTS
@given(
    arrays(
        float, st.tuples(st.integers(1, 40), st.integers(1, 5)), elements=st.sampled_from(AWKWARD), fill=st.nothing()
    )
)
def test_ranks_match_the_definition(sorting, points):
    assert sort_fronts(points, sorting).ranks.tolist() == oracles.ranks(points)


@SORTS
@pytest.mark.parametrize("dim", [2, 3, 5, 8])
@pytest.mark.parametrize("levels", [3, 20, 10**6])
def test_large_sets_match_moocore(sorting, dim, levels):
    points = np.random.default_rng(dim).integers(levels, size=(1500, dim)).astype(float)
    expected = moocore.pareto_rank(points)
    assert np.array_equal(sort_fronts(points, sorting).ranks, expected - expected.min())


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
@pytest.mark.parametrize("needed", [1, 70, 299])
def test_the_fastest_lets_the_rest_share_a_rank_as_the_arena_does(dim, needed):
    points = np.random.default_rng(dim).integers(12, size=(300, dim)).astype(float)
    fastest, arena = (sort_fronts(points, sorting, needed) for sorting in ("fastest", "arena"))
    assert (fastest.ranks.tolist(), sorted(fastest.order)) == (arena.ranks.tolist(), sorted(arena.order))


def test_the_fastest_ranks_alike_past_the_size_for_bisection(monkeypatch):
    monkeypatch.setattr(sorts, "MOST_FOR_BISECTION", 10)
    points = np.random.default_rng(1).integers(6, size=(60, 3)).astype(float)
    assert sort_fronts(points, "fastest").ranks.tolist() == oracles.ranks(points)


@pytest.mark.parametrize("dim", [2, 4])
def test_nsga2_finds_the_same_front_with_the_fastest(dim):
    arena, fastest = (evolve("nsga2", variator("dtlz2", dim), 40, 20, sorting=name) for name in ("arena", "fastest"))
    assert np.array_equal(arena.values, fastest.values)


def test_arena_reproduces_example_1():
    fronts = sort_fronts(np.array(EXAMPLE, float)[GIVEN_ORDER - 1], "arena", needed=1)
    assert GIVEN_ORDER[fronts.order].tolist() == [1, 6, 3, 7, 2, 4, 5]
    assert fronts.comparisons == 51


def test_deb_counts_the_comparisons_of_algorithm_1():
    points = np.random.default_rng(1).integers(9, size=(200, 3)).astype(float)
    running, comparisons = [], 0
    for p in points:
        for q in list(running):
            comparisons += 1
            if oracles.dominates(q, p):
                break
            running = [member for member in running if member is not q or not oracles.dominates(p, q)]
        else:
            running.append(p)
    assert sort_fronts(points, "deb", needed=1).comparisons == comparisons
