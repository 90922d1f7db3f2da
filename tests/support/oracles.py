"""Definitions written out plainly, with no care for speed."""

import math

import numpy as np


def dominates(a, b):
    return all(x <= y for x, y in zip(a, b, strict=True)) and any(x < y for x, y in zip(a, b, strict=True))


def ranks(points):
    points, found, rank = [tuple(point) for point in points], {}, 0
    while left := [i for i in range(len(points)) if i not in found]:
        found |= {i: rank for i in left if not any(dominates(points[j], points[i]) for j in left)}
        rank += 1
    return [found[i] for i in range(len(points))]


def epsilon(a, b):
    return max(a - b)


def hypervolume_difference(reference):
    def volume(point):
        return math.prod(np.maximum(reference - point, 0))

    return lambda a, b: volume(b) - (volume(a) if dominates(a, b) else volume(np.maximum(a, b)))


def ibea_survivors(points, count, indicator, kappa, adaptive):
    if adaptive:
        points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    values = np.array([[indicator(a, b) for b in points] for a in points])
    exponents = -values / (kappa * (np.abs(values).max() if adaptive else 1))
    alive = list(range(len(points)))
    while len(alive) > count:
        alive.remove(max(alive, key=lambda j: np.logaddexp.reduce([exponents[i, j] for i in alive if i != j])))
    return alive


def spea2_survivors(points, count, k):
    everyone = range(len(points))
    strength = [sum(dominates(a, b) for b in points) for a in points]
    raw = [sum(strength[i] for i in everyone if dominates(points[i], b)) for b in points]

    def distances(i, among):
        return sorted(math.dist(points[i], points[j]) for j in among if j != i)

    alive = [i for i in everyone if raw[i] == 0]
    if len(alive) <= count:
        return sorted(sorted(everyone, key=lambda i: raw[i] + 1 / (distances(i, everyone)[k - 1] + 2))[:count])
    while len(alive) > count:
        alive.remove(min(alive, key=lambda i: distances(i, alive)))
    return alive


def coverage(a, b):
    return np.mean([any(dominates(x, y) for x in a) for y in b])
