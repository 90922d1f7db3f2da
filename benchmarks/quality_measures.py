"""What the parts of the quality benchmark share."""

import moocore
import numpy as np

#: Within this, a median counts as matching another.
TIE = 0.001


def volume_function(reference_front):
    """Hypervolume up to 1.1, where `reference_front` spans 0 to 1."""
    low, extent = reference_front.min(axis=0), np.ptp(reference_front, axis=0)
    extent = np.where(extent > 0, extent, np.maximum(np.abs(low), 1))
    return volume_within(reference_front, low + 1.1 * extent)


def volume_within(reference_front, worst):
    """Hypervolume up to `worst`, as a share of that of `reference_front`."""
    volume = moocore.Hypervolume(ref=worst)
    whole = volume(reference_front)

    def share(points):
        points = points[np.isfinite(points).all(axis=1)]
        return volume(points) / whole if len(points) else 0.0

    return share


def run_all(pool, makers, runs, seeds):
    """By problem and run's name, a table of objectives per seed."""
    futures = {
        (name, label): [pool.submit(method, make, budget, seed) for seed in seeds]
        for name, make in makers.items()
        for label, (method, budget) in runs.items()
    }
    return {key: [future.result() for future in group] for key, group in futures.items()}


def shares_of_the_union(tables, name, labels):
    everything = np.concatenate([table for label in labels for table in tables[name, label]])
    everything = everything[np.isfinite(everything).all(axis=1)]
    share = volume_function(moocore.filter_dominated(everything)) if len(everything) else lambda _: 0.0
    return {label: [share(table) for table in tables[name, label]] for label in labels}
