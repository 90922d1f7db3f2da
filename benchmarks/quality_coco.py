"""COCO's 55 bi-objective functions, instance 1, with 20 evaluations per variable, scored by its own observer."""

import contextlib
import functools
import tempfile
from pathlib import Path

import numpy as np

from measuring import header, row
from pisa_moo import Problem, Real, optimize

FUNCTIONS, EVALUATIONS_PER_VARIABLE = range(1, 56), 20
#: COCO's 58, for the difference to its reference hypervolume.
TARGETS = np.hstack((-np.logspace(-4, -5, 6), 0, np.logspace(-5, 0, 51)))


@functools.cache  # its problems point into it, so it has to live on
def _suite():
    import cocoex

    cocoex.log_level("error")
    return cocoex.Suite("bbob-biobj", "", "")


def share_of_targets(function, variables, seed):
    import cocoex

    original = _suite().get_problem_by_function_dimension_instance(function, variables, 1)
    problem = Problem(lambda x: original(x), [Real("x", -5, 5, size=variables)], ["f1", "f2"])
    result = optimize(problem, "auto", evaluations=EVALUATIONS_PER_VARIABLE * variables, seed=seed, progress=False)
    designs = result.to_pandas(all=True)[[f"x{k}" for k in range(1, variables + 1)]].to_numpy()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        observer = cocoex.Observer("bbob-biobj", "result_folder: auto")
        original.observe_with(observer)
        for design in designs:
            original(design)
        original.free()
        (log,) = Path().rglob("*_hyp.tdat")
        difference = np.loadtxt(log, comments="%", usecols=1)[-1]
    return np.mean(difference <= TARGETS)


def coco_part(pool, seeds):
    header("COCO, variables", "Share of targets", "Least and most of the seeds")
    for variables in (10, 20):
        runs = [[pool.submit(share_of_targets, number, variables, seed) for number in FUNCTIONS] for seed in seeds]
        shares = [np.mean([run.result() for run in of_a_seed]) for of_a_seed in runs]
        row(variables, f"{np.median(shares):.3f}", f"{min(shares):.3f} to {max(shares):.3f}")
