"""Each vector path of this CPU, alone and with threads, against arithmetic that is written out one number at a time."""

import math
import os
import platform
import threading
from pathlib import Path

import moocore
import numpy as np
import pytest
from scipy.stats import rankdata

from components import config, selector
from pisa_selectors.kernels._ibea import remove_worst
from pisa_selectors.kernels._indicators import Epsilon, Hypervolume
from pisa_selectors.kernels._spea2 import kth_distances, raw_fitness
from pisa_selectors.kernels._truncation import truncate
from pisa_selectors.sorting import sort_fronts
from pisa_selectors.vectors import _paths, threads

SIZE = 150  # several blocks, and a part of one
SHAPES = ("cube", "sphere", "copies", "near copies", "lattice", "many scales")


@pytest.fixture(params=_paths.PATHS)
def path(request):
    before = _paths.chosen_path()
    _paths.choose_path(request.param)
    yield
    _paths.choose_path(before)


def force_threads(monkeypatch, count):
    monkeypatch.setattr(threads, "LEAST_SECONDS_PER_THREAD", 1e-12)
    monkeypatch.setattr(threads, "free_cores", lambda: count)


@pytest.fixture(params=[1, 3], ids="{} threads".format)
def thread_count(request, monkeypatch):
    force_threads(monkeypatch, request.param)


def points_of(shape, dim):
    rng = np.random.default_rng(dim)
    cube = rng.random((SIZE, dim))
    sphere = cube / np.linalg.norm(cube, axis=1, keepdims=True)
    copies = sphere[rng.integers(SIZE // 4, size=SIZE)]
    lattice = rng.multinomial(16, np.ones(dim) / dim, SIZE) / 16
    return dict(zip(SHAPES, (cube, sphere, copies, copies + cube * 1e-13, lattice, sphere**40), strict=True))[shape]


@pytest.fixture(scope="module", params=list(zip(SHAPES, (3, 6, 2, 3, 3, 2), strict=True)), ids=str)
def points(request):
    return points_of(*request.param)


@pytest.fixture(scope="module")
def distances(points):
    return sum((column[:, None] - column) ** 2 for column in points.T)


@pytest.fixture(scope="module")
def truncated(points, distances):
    """The points that stay. Of those with equal lists, the lexicographically first goes."""
    alive = np.lexsort(points.T[::-1]).tolist()
    while len(alive) > SIZE // 3:
        lists = np.sort(distances[np.ix_(alive, alive)]).tolist()
        del alive[lists.index(min(lists))]
    return points[alive].tolist()


def test_spea2(points, distances, truncated, path, thread_count):
    dominates = (points[:, None] <= points).all(axis=2) & (points[:, None] < points).any(axis=2)
    assert np.array_equal(raw_fitness(points), dominates.sum(axis=1) @ dominates)
    columns, members = np.ascontiguousarray(points.T), np.arange(0, SIZE, 2)
    for k in (0, 1, 12, SIZE - 1):
        assert np.array_equal(kth_distances(columns, members, k), np.sort(distances)[members, k])
    assert sorted(points[truncate(columns, SIZE // 3)].tolist()) == truncated


def test_spea2s_raw_fitness_where_whole_blocks_dominate_others(path):
    points = np.random.default_rng(1).integers(60, size=(1000, 2)).astype(float)
    dominates = (points[:, None] <= points).all(axis=2) & (points[:, None] < points).any(axis=2)
    assert np.array_equal(raw_fitness(points), dominates.sum(axis=1) @ dominates)


def removed_in_turn(terms, values, scale):
    """IBEA's survivors and their losses. `values[i, j]` is I(i, j), and `terms[i, j]` what i costs j."""
    alive, losses = list(range(SIZE)), np.zeros(SIZE)
    for rival in alive:
        losses += np.where(np.arange(SIZE) == rival, 0, terms[rival])
    floors = 1e-7 * losses
    while len(alive) > SIZE // 3:
        losses -= terms[alive.pop(losses[alive].argmax())]
        for member in alive:
            if losses[member] < floors[member]:
                losses[member] = np.cumsum([math.exp(-values[i, member] / scale) for i in alive if i != member])[-1]
                floors[member] = 1e-7 * losses[member]
    return alive, losses[alive]


@pytest.fixture(scope="module", params=[0.05, 0.003], ids="kappa {}".format)
def kappa(request):
    """With the smaller one, subtraction cancels sums."""
    return request.param


@pytest.fixture(scope="module")
def by_epsilon(points, kappa):
    offsets = points - points.min(axis=0)
    growth = np.exp(np.ascontiguousarray(offsets.T) / kappa).T
    values = (offsets[:, None] - offsets).max(axis=2)
    return removed_in_turn((growth * (1 / growth)[:, None]).min(axis=2), values, kappa)


@pytest.fixture(scope="module")
def by_hypervolume(points, kappa):
    edges = 1 - points / 2
    shared = np.minimum(edges[:, None], edges).cumprod(axis=2)[:, :, -1]
    volumes = shared.diagonal()
    values = volumes - np.where(shared == volumes, volumes[:, None], shared)
    largest = np.abs(values).max()
    terms = np.vectorize(math.exp)(values * (-1 / (kappa * largest)))
    return largest, *removed_in_turn(terms, values, kappa * largest)


def test_ibea_with_epsilon(points, kappa, by_epsilon, path, thread_count):
    indicator = Epsilon(np.ascontiguousarray(points.T))
    survivors, losses = remove_worst(indicator, SIZE // 3, kappa, indicator.largest())
    assert (survivors.tolist(), losses.tolist()) == (by_epsilon[0], by_epsilon[1].tolist())


def test_ibea_with_hypervolume(points, kappa, by_hypervolume, path, thread_count):
    largest, expected, losses = by_hypervolume
    indicator = Hypervolume(np.ascontiguousarray(1 - points.T / 2))
    assert indicator.largest() == largest
    survivors, keys = remove_worst(indicator, SIZE // 3, kappa * largest, largest)
    assert (survivors.tolist(), rankdata(keys).tolist()) == (expected, rankdata(losses).tolist())


def moocores_ranks(points):
    ranks = moocore.pareto_rank(points)
    return ranks - ranks.min()


@pytest.mark.parametrize("dim", range(2, 8))
def test_sorts(dim, path):
    points = np.random.default_rng(dim).integers(40, size=(400, dim)).astype(float)
    for sorting in ("arena", "deb", "fastest"):
        assert np.array_equal(sort_fronts(points, sorting).ranks, moocores_ranks(points))


def test_sorts_tell_apart_more_values_than_16_bits_do(path):
    # Along a chain with some steps back, neighbours decide every rank.
    points = np.arange(70_000.0)[:, None] + 3 * np.random.default_rng(1).random((70_000, 3))
    # Only points less than three steps apart can fail to dominate, so the first few have their ranks among themselves.
    expected = np.minimum(moocores_ranks(points[:200]), 6)
    needed = np.count_nonzero(expected < 6)
    for sorting in ("arena", "deb", "fastest"):
        assert np.array_equal(sort_fronts(points, sorting, needed).ranks[:200], expected)


@pytest.mark.parametrize(("name", "keys"), [("spea2", {}), ("ibea", {}), ("ibea", {"indicator": "hypervolume"})])
def test_a_large_population_asks_for_threads_and_a_small_one_does_not(name, keys, monkeypatch):
    asked, points = [], np.random.default_rng(1).random((20_000 if name == "spea2" else 6000, 3))
    monkeypatch.setattr(threads, "free_cores", lambda: asked.append(True) or 2)
    chooser = selector(name, config(100, 3), **keys)
    chooser.survive(points[:200], 100)
    assert not asked
    before = threading.active_count()
    chooser.survive(points, len(points) - 10)
    assert asked
    assert threading.active_count() == before


def test_threads_cover_each_item_once_and_hand_on_an_error(monkeypatch):
    force_threads(monkeypatch, 3)
    done = []
    threads.spread(lambda first, stop: done.extend((item, threading.get_ident()) for item in range(first, stop)), 77, 1)
    assert sorted(item for item, _ in done) == list(range(77))
    assert threading.get_ident() not in {thread for _, thread in done}
    with pytest.raises(ZeroDivisionError):
        threads.spread(lambda first, stop: 1 / first, 77, 1)


@pytest.mark.parametrize(("running", "usable", "expected"), [(1, 8, 8), (6, 8, 3), (20, 8, 1), (2, 2, 2)])
def test_free_cores_leave_out_the_busy_and_the_forbidden(running, usable, expected, monkeypatch, tmp_path):
    (tmp_path / "loadavg").write_text(f"0.50 0.40 0.30 {running}/345 999\n")
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "getloadavg", lambda: (running, 0, 0))
    monkeypatch.setattr(threads, "usable_cores", lambda: usable)
    for name in ("loadavg", "absent"):
        monkeypatch.setattr(threads, "LOAD", tmp_path / name)
        assert threads.free_cores() == expected


@pytest.mark.skipif(not Path("/proc/cpuinfo").exists(), reason="the CPU's flags are read from /proc")
def test_the_widest_path_of_the_cpu_is_chosen():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    widest = "avx512" if {"avx512f", "avx512bw", "avx512dq"} <= flags else "avx2" if "avx2" in flags else "sse2"
    assert _paths.chosen_path() == (widest if platform.machine() == "x86_64" else "portable")
