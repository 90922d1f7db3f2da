from collections import Counter

import numpy as np
import pytest
from pymoo.util.ref_dirs import get_reference_directions
from scipy import stats
from scipy.spatial.distance import cdist

from components import config, evolve, population, selector, variator
from pisa_protocol import InputError
from pisa_selectors.nsga3 import Normalization


@pytest.mark.parametrize(
    ("dim", "layers", "count"), [(3, [12], 91), (5, [6], 210), (8, [3, 2], 156), (10, [3, 2], 275), (15, [2, 1], 135)]
)
def test_the_papers_sizes_get_its_reference_points(dim, layers, count):
    lattices = [
        get_reference_directions("das-dennis", dim, n_partitions=steps, scaling=scaling)
        for steps, scaling in zip(layers, (1.0, 0.5), strict=False)
    ]
    for chooser in (selector("nsga3", config(count, dim)), selector("nsga3", config(7, dim), divisions=layers)):
        assert len(chooser.reference_points) == count
        assert cdist(np.vstack(lattices), chooser.reference_points).min(axis=1).max() < 1e-12


def test_too_many_divisions_are_refused():
    with pytest.raises(InputError, match="divisions: these make more than"):
        selector("nsga3", config(100, 10), divisions=[100])


def test_normalisation_puts_the_intercepts_at_one_and_remembers_its_extremes():
    plane = np.vstack((np.eye(3), np.random.default_rng(1).dirichlet(np.ones(3), 10)))
    outlier = [[0.0, 3, 1e-2]]
    points = np.vstack((plane, outlier)) * [1e-3, 1, 1e6] + [5, -7, 0]
    normalize = Normalization(3)
    assert normalize(points, points)[:-1] == pytest.approx(plane, abs=1e-9)
    without_one_corner = points[[0, *range(2, 14)]]
    assert normalize(points, without_one_corner)[:-1] == pytest.approx(plane, abs=1e-9)


def plain_niching(points, settled, lines, count, rng):
    """Algorithms 3 and 4, as printed."""
    units = lines / np.linalg.norm(lines, axis=1, keepdims=True)
    distances = np.array([[np.linalg.norm(point - unit * (unit @ point)) for unit in units] for point in points])
    niches, chosen = distances.argmin(axis=1), list(range(settled))
    held = {line: np.count_nonzero(niches[:settled] == line) for line in range(len(lines))}
    while len(chosen) < count:
        line = rng.choice([line for line in held if held[line] == min(held.values())])
        waiting = [row for row in range(len(points)) if niches[row] == line and row not in chosen]
        if not waiting:
            del held[line]
            continue
        chosen.append(rng.choice(waiting) if held[line] else min(waiting, key=lambda row: distances[row, line]))
        held[line] += 1
    return chosen


@pytest.mark.parametrize("count", [6, 9, 13])
def test_each_member_survives_as_often_as_by_the_papers_niching(count):
    rng, trials = np.random.default_rng(count), 400
    points = np.vstack((np.eye(3), 1 + 5 * rng.dirichlet(np.ones(3), 15)))
    choosers = [selector("nsga3", config(count, 3), seed=seed, divisions=[3]) for seed in range(trials)]
    ours = Counter(row for chooser in choosers for row in chooser.select(population(points)).archive.tolist())
    lines = choosers[0].reference_points
    plain = Counter(row for _ in range(trials) for row in plain_niching(points, 3, lines, count, rng))
    assert ours.keys() == plain.keys()
    for row in ours:
        table = [[ours[row], trials - ours[row]], [plain[row], trials - plain[row]]]
        assert stats.fisher_exact(table).pvalue > 1e-4


def test_the_papers_figure_on_dtlz2_is_reached():
    """Table III's worst IGD of 20 runs, to the points where the reference lines meet the front."""
    lines = selector("nsga3", config(92, 3), divisions=[12]).reference_points
    problems = [variator("dtlz2", 3, seed, eta_recombination=30) for seed in (1, 2, 3)]
    fronts = [evolve("nsga3", problem, 92, 250, divisions=[12]).values for problem in problems]
    targets = lines / np.linalg.norm(lines, axis=1, keepdims=True)
    assert np.median([cdist(targets, front).min(axis=1).mean() for front in fronts]) < 2.114e-3
