"""The front that a number of evaluations buys. Usage: quality.py [--seeds N] [--picture FILE] [PART ...]

The parts are re (which needs $RE_PROBLEMS), second, harm and cost; and on request selectors, which needs it too.
Each figure is a median over the seeds.
"""

import argparse
import functools
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the runs are what goes in parallel

import moocore
import numpy as np
from scipy import stats

import quality_cost
import quality_methods as methods
import quality_problems as problems
from measuring import describe_machine, header, row

BUDGETS = (100, 200, 1000)
SELECTORS = ("nsga2", "ibea", "nsga3", "sms-emoa", "hype")
#: Within this, a median counts as matching another.
TIE = 0.001


def volume_function(reference_front):
    """Hypervolume up to 1.1, where `reference_front` spans 0 to 1."""
    low, extent = reference_front.min(axis=0), np.ptp(reference_front, axis=0)
    extent = np.where(extent > 0, extent, np.maximum(np.abs(low), 1))
    volume = moocore.Hypervolume(ref=[1.1] * len(low))

    def share(points):
        points = points[np.isfinite(points).all(axis=1)]
        return volume((points - low) / extent) / volume((reference_front - low) / extent) if len(points) else 0.0

    return share


def run_all(pool, makers, runs, seeds):
    """By problem and run's name, a table of objectives per seed."""
    futures = {
        (name, label): [pool.submit(method, make, budget, seed) for seed in seeds]
        for name, make in makers.items()
        for label, (method, budget) in runs.items()
    }
    return {key: [future.result() for future in group] for key, group in futures.items()}


def re_part(pool, seeds, picture):
    makers = {name: functools.partial(problems.re_case, name) for name in problems.RE_NAMES}
    peers = {"random": methods.random_search, "pymoo": methods.pymoo_nsga2, "TPE": methods.tpe}
    # A peer's run does not depend on its budget, so the shorter ones are the start of the longest.
    runs = {label: (method, BUDGETS[-1]) for label, method in peers.items()}
    runs |= {f"auto {budget}": (methods.auto, budget) for budget in BUDGETS}
    tables = run_all(pool, makers, runs, seeds)
    shares = {name: volume_function(problems.re_front(name)) for name in makers}

    def medians(label, count):
        """NaN where the method did not run that long."""
        return [
            np.median([shares[name](table[:count]) if len(table) >= count else np.nan for table in tables[name, label]])
            for name in makers
        ]

    header("Evaluations", "Method", *makers, "Mean")
    for budget in BUDGETS:
        for label in (*peers, f"auto {budget}"):
            values = medians(label, budget)
            row(budget, label.split()[0], *(f"{value:.3f}" for value in values), f"{np.mean(values):.4f}")
    if picture:
        counts = np.unique(np.geomspace(10, BUDGETS[-1], 25).round().astype(int))
        curves = {label: (counts, [np.mean(medians(label, count)) for count in counts]) for label in peers}
        for budget in BUDGETS[1:]:
            some = [*counts[counts < budget], budget]
            curves[f"auto, budget {budget}"] = some, [np.mean(medians(f"auto {budget}", count)) for count in some]
        draw(curves, picture)


def selectors_part(pool, seeds):
    makers = {name: functools.partial(problems.re_case, name) for name in problems.RE_NAMES}
    shares = {name: volume_function(problems.re_front(name)) for name in makers}
    header("auto at 200, around", *makers, "Mean")
    runs = {name: (functools.partial(methods.auto_around, name), 200) for name in SELECTORS}
    tables = run_all(pool, makers, runs, seeds)
    for selector in SELECTORS:
        values = [np.median(list(map(shares[name], tables[name, selector]))) for name in makers]
        row(selector, *(f"{value:.4f}" for value in values), f"{np.mean(values):.4f}")


def draw(curves, file):
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(7, 3.8), layout="constrained")
    for label, (counts, values) in reversed(curves.items()):
        axes.semilogx(counts, values, label=label, linewidth=2.2 if label.startswith("auto") else 1.2)
    axes.set(xlabel="evaluations", ylabel="share of the best known hypervolume", ylim=(0.3, 1.01))
    axes.set_xticks([10, 20, 50, 100, 200, 500, 1000], labels=map(str, [10, 20, 50, 100, 200, 500, 1000]))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(file, dpi=110)


def shares_of_the_union(tables, name, labels):
    everything = np.concatenate([table for label in labels for table in tables[name, label]])
    share = volume_function(moocore.filter_dominated(everything[np.isfinite(everything).all(axis=1)]))
    return {label: [share(table) for table in tables[name, label]] for label in labels}


def second_part(pool, seeds):
    runs = {"auto, 200": (methods.auto, 200), "nsga2, population 20, 600": (methods.small_nsga2, 600)}
    makers = problems.second_set()
    tables, wins = run_all(pool, makers, runs, seeds), 0
    header("Problem", *runs, "auto")
    for name in makers:
        ours, theirs = map(np.median, shares_of_the_union(tables, name, runs).values())
        wins += ours >= theirs - TIE
        row(name, f"{ours:.3f}", f"{theirs:.3f}", "holds" if ours >= theirs - TIE else "loses")
    print(f"\nauto matches or beats nsga2 on {wins} of {len(makers)}")


def harm_part(pool, seeds):
    header("Problem", "Evaluations", "auto", "nsga2", "p that auto is worse")
    for budget in (200, 10_000):
        runs = {"auto": (methods.auto, budget), "nsga2": (methods.default_nsga2, budget)}
        tables = run_all(pool, problems.HARD_FOR_A_MODEL, runs, seeds)
        for name in problems.HARD_FOR_A_MODEL:
            # Far from the true front most runs lie outside the union's box, and hypervolume would call them all equal.
            fronts = {label: [moocore.filter_dominated(table) for table in tables[name, label]] for label in runs}
            union = moocore.filter_dominated(np.concatenate(fronts["auto"] + fronts["nsga2"]))
            ours, theirs = ([moocore.igd_plus(front, union) for front in fronts[label]] for label in runs)
            p = stats.mannwhitneyu(ours, theirs, alternative="greater").pvalue
            row(name, budget, float(np.median(ours)), float(np.median(theirs)), float(p))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["re", "second", "harm", "cost"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--picture", type=Path)
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    describe_machine()
    with ProcessPoolExecutor() as pool:
        if "re" in arguments.parts and problems.RE_PROBLEMS.exists():
            re_part(pool, seeds, arguments.picture)
        elif "re" in arguments.parts:
            print("\nThe RE and CRE problems are left out: $RE_PROBLEMS names no folder.")
        if "selectors" in arguments.parts:
            selectors_part(pool, seeds)
        if "second" in arguments.parts:
            second_part(pool, seeds)
        if "harm" in arguments.parts:
            harm_part(pool, range(1, 2 * arguments.seeds + 1))
    if "cost" in arguments.parts:
        quality_cost.main()


if __name__ == "__main__":
    main()
