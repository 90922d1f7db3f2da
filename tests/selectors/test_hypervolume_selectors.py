import itertools

import moocore
import numpy as np
import pytest

from components import config, evolve, population, selector, variator
from pisa_protocol import InputError
from pisa_selectors.hypervolume._volumes import Sampled, Sliced
from pisa_selectors.hypervolume.following import FollowingBox
from pisa_selectors.hypervolume.shares import share_weights


def sphere(size, dim, seed):
    points = np.abs(np.random.default_rng(seed).normal(size=(size, dim)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def survivors(name, points, count, **parameters):
    sizes = config(count, points.shape[1], lam=len(points) - count)
    return sorted(selector(name, sizes, **parameters).select(population(points)).archive.tolist())


def volume(points, corner):
    return moocore.hypervolume(points, corner) if len(points) else 0.0


def expected_losses(points, removed, corner):
    """The paper's definition: a point's share of what is lost when it goes with a random few others."""
    rows = range(len(points))
    edges = [np.append(np.sort(column), end) for column, end in zip(points.T, corner, strict=True)]
    cells = np.array(list(itertools.product(*(edge[:-1] for edge in edges))))
    sizes = np.array(list(itertools.product(*map(np.diff, edges)))).prod(axis=1)
    dominates = (points[:, None] <= cells).all(axis=2)
    shares = sizes / np.maximum(dominates.sum(axis=0), 1)
    losses = [[] for _ in rows]
    for gone in itertools.combinations(rows, removed):
        is_lost = ~np.delete(dominates, gone, axis=0).any(axis=0)
        for row in gone:
            losses[row].append(shares[is_lost & dominates[row]].sum())
    return np.mean(losses, axis=1)


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
@pytest.mark.parametrize("removed", [1, 3, 7])
def test_hypes_fitness_is_the_expected_loss(removed, dim):
    points = np.round(np.random.default_rng(dim).random((7, dim)), 1)  # with ties, and dominated points
    expected, weights = expected_losses(points, removed, np.ones(dim)), share_weights(7, removed)
    assert Sliced(points).shares(weights) == pytest.approx(expected, abs=1e-12)
    samples = np.random.default_rng(1).random((200_000, dim), np.float32)
    assert Sampled(points, samples, removed).shares(weights) == pytest.approx(expected, abs=0.003)


def test_the_shares_of_all_sum_to_the_hypervolume_also_after_removals():
    points, samples = sphere(150, 3, 1), np.random.default_rng(1).random((100_000, 3), np.float32)
    for measured, tolerance in ((Sliced(points), 1e-12), (Sampled(points, samples, 150), 0.01)):
        for row in range(0, 150, 2):
            measured.remove(row)
        shares = measured.shares(share_weights(75, 75))
        assert not shares[::2].any()
        assert shares.sum() == pytest.approx(volume(points[1::2], np.ones(3)), rel=tolerance)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_hype_drops_the_least_expected_loss_in_turn(seed, dim):
    points, rows = sphere(9, dim, seed), list(range(9))
    while len(rows) > 4:
        rows.pop(expected_losses(points[rows], len(rows) - 4, np.full(dim, 1.2)).argmin())
    assert survivors("hype", points, 4, bound=[1.2]) == rows


@pytest.mark.parametrize("dim", [2, 3, 4, 6])
@pytest.mark.parametrize("seed", range(4))
def test_sms_emoa_drops_the_least_contributor_of_the_last_front_in_turn(seed, dim):
    best, last = sphere(5, dim, 99) * 1e-3, sphere(24, dim, seed) * 10.0 ** np.arange(dim) + 1
    last = np.vstack((last, last[:3]))
    corner, rows = last.max(axis=0) + np.ptp(last, axis=0), list(range(len(last)))
    while len(rows) > 8:
        rows.pop(np.argmax([volume(np.delete(last[rows], place, axis=0), corner) for place in range(len(rows))]))
    points = np.vstack((best, last, last + 1e7))
    assert sorted(points[survivors("sms-emoa", points, 13)].tolist()) == sorted([*best.tolist(), *last[rows].tolist()])


def test_hypes_estimate_chooses_nearly_as_well_as_its_exact_fitness():
    points = sphere(40, 4, 1)
    exact, estimated, unchosen = (
        volume(points[rows], np.full(4, 2.0))
        for rows in (survivors("hype", points, 15, samples=-1), survivors("hype", points, 15), range(15))
    )
    assert abs(exact - estimated) < 0.2 * (exact - unchosen)


def test_sms_emoas_estimate_keeps_one_of_each_cluster():
    centres = sphere(12, 8, 1)
    points = np.repeat(centres, 2, axis=0) + 1e-6 * np.random.default_rng(1).normal(size=(24, 8))
    assert [row // 2 for row in survivors("sms-emoa", points, 12)] == list(range(12))


def test_hype_mates_by_fitness_unless_told_not_to():
    members = population([[0, 0], [1, 1], [2, 2], [3, 3]])
    for mating, share in ((True, 7 / 16), (False, 1 / 4)):
        parents = selector("hype", config(4, mu=8000), mating=mating).select(members).parents
        assert (parents == 0).mean() == pytest.approx(share, abs=0.02)


def with_corners(dim):
    return np.vstack((np.eye(dim), 0.1 + 0.8 * sphere(30, dim, 1)))


def test_an_outlier_neither_stretches_hypes_box_nor_survives():
    front = with_corners(5) + 1e-3
    points = np.vstack((front, [3, 0, 0, 0, 0]))  # nondominated, by a hair
    box, chooser = FollowingBox(0.25), selector("hype", config(20, 5), samples=1000)
    for _ in range(60):
        in_box, is_end = box.fit(points)
        archive = chooser.select(population(points)).archive
    assert np.flatnonzero(is_end).tolist() == [0, 1, 2, 3, 4]
    assert len(front) not in archive
    assert in_box[:5].diagonal() == pytest.approx(np.full(5, 0.8))
    assert in_box[-1, 0] == 1


def test_hypes_box_waits_for_a_lost_end_but_forgets_a_penalty():
    front, box = with_corners(5), FollowingBox(0.25)
    box.fit(front)
    assert box.fit(front * [0.5, 1, 1, 1, 1])[0][0, 0] == pytest.approx(0.4, rel=0.05)
    box = FollowingBox(0.25)
    box.fit(np.vstack((front, [1e99, -1, -1, -1, 0.5])))
    for _ in range(200):
        in_box, _ = box.fit(front)
    assert in_box[0, 0] == pytest.approx(0.8)


def test_hypes_box_takes_in_an_end_that_is_found_far_out():
    front, box = with_corners(5), FollowingBox(0.25)
    box.fit(front[1:] * [1e-20, 1, 1, 1, 1])
    in_box, is_end = box.fit(np.vstack((front[:1], sphere(30, 5, 1) * [1e-20, 1, 1, 1, 1])))
    assert is_end[0]
    assert in_box[0, 0] == pytest.approx(0.8)


def test_hype_without_a_reference_point_does_about_as_well_as_with_a_good_one():
    def reached(**keys):
        fronts = (evolve("hype", variator("dtlz2", 6, seed), 24, 150, seed, samples=2000, **keys) for seed in (1, 2, 3))
        return np.median([volume(front.values, np.full(6, 1.1)) for front in fronts])

    assert reached() > 0.97 * reached(reference=[1.2])


def test_hype_takes_eths_parameter_file(shell):
    shell.write("hype_param.txt", "seed 1\ntournament 5\nmating 1\nbound 2000\nnrOfSamples -1\n")
    shell.run("pisa run hype zdt1 --selector-params hype_param.txt --population 10 --generations 3 --out r")
    assert '"samples": -1' in shell.read("r/run.json")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"samples": -1}, "200 members with 8 objectives is out of reach"), ({"bound": [1, 2]}, "needs 1 or 8 values")],
)
def test_hype_refuses_what_cannot_work(parameters, message):
    with pytest.raises(InputError, match=message):
        selector("hype", config(100, 8), **parameters)


def test_sms_emoa_thins_the_most_frequent_copies_first():
    points = np.repeat([[0.0, 2], [1, 1], [2, 0]], [20, 3, 2], axis=0)
    assert points[survivors("sms-emoa", points, 6)].tolist() == np.repeat([[0, 2], [1, 1], [2, 0]], 2, axis=0).tolist()
