"""The front that a number of evaluations buys. Usage: quality.py [--seeds N] [--picture FILE] [PART ...]

The parts are re and worst, which need $RE_PROBLEMS; hard, whose aircraft need $HPA_PROBLEMS; coco, fresh, conditions,
harm and cost; and on request second, selectors and peer, which needs torch.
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

import quality_coco
import quality_conditions
import quality_cost
import quality_fresh
import quality_hard
import quality_methods as methods
import quality_problems as problems
from measuring import describe_machine, header, row
from quality_measures import TIE, run_all, shares_of_the_union, volume_function, volume_within

BUDGETS = (100, 200, 1000)
SELECTORS = ("nsga2", "ibea", "nsga3", "sms-emoa", "hype")
PEER_TASKS = ("DTLZ2, 8", "241-0", "wall")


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


def hard_part(pool, seeds):
    header("Problem", "Evaluations", "auto", "TPE", "nsga2")
    for group, tasks in quality_hard.GROUPS.items():
        medians = []
        for name, task in tasks.items():
            runs = {method: (method, task.budget) for method in (methods.auto, methods.tpe, methods.small_nsga2)}
            tables, share = run_all(pool, {name: task.make}, runs, seeds), volume_function(task.front())
            medians.append([np.median(list(map(share, tables[name, method]))) for method in runs])
            row(name, task.budget, *(f"{value:.3f}" for value in medians[-1]))
        if len(medians) > 1:
            row(f"**{group}**", "", *(f"**{value:.3f}**" for value in np.mean(medians, axis=0)))


def peer_part(pool, seeds):
    tasks = {name: task for group in quality_hard.GROUPS.values() for name, task in group.items() if name in PEER_TASKS}
    header("Problem", "auto", "CPU seconds", "GPSampler", "CPU seconds")
    for name, task in tasks.items():
        runs = {
            method: (functools.partial(timed, method), task.budget) for method in (methods.auto, methods.gp_sampler)
        }
        results, share, cells = run_all(pool, {name: task.make}, runs, seeds), volume_function(task.front()), []
        for method in runs:
            tables, seconds = zip(*results[name, method], strict=True)
            cells += [f"{np.median(list(map(share, tables))):.3f}", round(np.median(seconds))]
        row(name, *cells)


def timed(method, *arguments):
    """Its result, and the CPU seconds of this process and those that it started."""
    before = sum(os.times()[:4])
    return method(*arguments), sum(os.times()[:4]) - before


def worst_part(pool, seeds):
    header("Within worst", "With it, 100", "Without, 100", "Without, 200")
    medians = []
    for name in problems.RE_NAMES:
        front = problems.re_front(name)
        worst, plain = problems.middle_quarter(front), functools.partial(problems.re_case, name)
        limited = run_all(pool, {name: functools.partial(plain, worst)}, {"with": (methods.auto, 100)}, seeds)
        others = run_all(pool, {name: plain}, {budget: (methods.auto, budget) for budget in (100, 200)}, seeds)
        share = volume_within(front, worst)
        medians.append([np.median(list(map(share, tables))) for tables in (limited | others).values()])
        row(name, *(f"{value:.3f}" for value in medians[-1]))
    row("Mean", *(f"{value:.3f}" for value in np.mean(medians, axis=0)))


def fresh_part(pool, seeds):
    runs = {"auto": (methods.auto, 200), "TPE": (methods.tpe, 200), "nsga2": (methods.small_nsga2, 200)}
    header("Problem", *runs, "auto")
    for name, make in quality_fresh.FRESH.items():
        tables = run_all(pool, {name: make}, runs, seeds)
        ours, *theirs = map(np.median, shares_of_the_union(tables, name, runs).values())
        row(name, *(f"{value:.3f}" for value in (ours, *theirs)), "wins" if ours > max(theirs) else "loses")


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
    seeds = range(1, 2 * len(seeds) + 1)  # for the rank-sum test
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
    parser.add_argument(
        "parts", nargs="*", default=["re", "worst", "hard", "coco", "fresh", "conditions", "harm", "cost"]
    )
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--picture", type=Path)
    arguments = parser.parse_args()
    of_re = {
        "re": functools.partial(re_part, picture=arguments.picture),
        "worst": worst_part,
        "selectors": selectors_part,
    }
    parts = of_re | {
        "hard": hard_part,
        "coco": quality_coco.coco_part,
        "fresh": fresh_part,
        "conditions": quality_conditions.conditions_part,
        "harm": harm_part,
        "cost": lambda *_: quality_cost.main(),
        "second": second_part,
        "peer": peer_part,
    }
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"no part is named {', '.join(unknown)}; the parts are {', '.join(parts)}")
    describe_machine()
    if not quality_hard.HPA_PROBLEMS.exists():
        print("\nThe aircraft are left out: $HPA_PROBLEMS names no folder.")
    with ProcessPoolExecutor() as pool:
        for name in arguments.parts:
            if name in of_re and not problems.RE_PROBLEMS.exists():
                print(f"\nThe part {name} is left out: $RE_PROBLEMS names no folder.")
            else:
                parts[name](pool, range(1, arguments.seeds + 1))


if __name__ == "__main__":
    main()
