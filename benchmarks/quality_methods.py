"""Ours and the peers on one problem.

Each gives the minimised objectives of its evaluations in order, with NaN where one is infeasible.
"""

import contextlib
import io
import tempfile
from pathlib import Path
from unittest import mock

import moocore
import numpy as np

# Once, and not in each run's processes.
import pisa_variators.user.search.guidance.guide  # noqa: F401
from pisa_monitors.stored.evaluations import RunEvaluations
from pisa_monitors.stored.folder import ResultFolder
from pisa_moo import optimize
from pisa_protocol.components.objectives import signs_of


def ours(make, budget, seed, selector, **options):
    case = make()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        result = optimize(case.problem, selector, evaluations=budget, seed=seed, out=Path(folder, "r"), **options)
        stored = ResultFolder.open(result.folder)
        evaluations = RunEvaluations.read(stored, 1)
    minimised = evaluations.objectives() * signs_of(stored.job.objectives)
    if case.truth:
        # What the user gets: the designs that seem the best, with the values that they really have.
        return case.truth(evaluations.stored.design_columns(np.flatnonzero(moocore.is_nondominated(minimised))))
    return np.where(evaluations.violations[:, None] == 0, minimised, np.nan)


def auto(make, budget, seed):
    return ours(make, budget, seed, "auto")


def auto_around(selector, make, budget, seed):
    """All of auto's choices but the selector."""
    with mock.patch("pisa_monitors.jobs.auto.selector_for", return_value=selector):
        return auto(make, budget, seed)


def default_nsga2(make, budget, seed):
    return ours(make, budget, seed, "nsga2")


def small_nsga2(make, budget, seed):
    return ours(make, budget, seed, "nsga2", population=20)


def _box(make):
    problem = make().problem
    return problem.function, *problem.variables[0].bounds(), len(problem.objectives)


def random_search(make, budget, seed):
    function, lower, upper, _ = _box(make)
    return np.array([function(x) for x in np.random.default_rng(seed).uniform(lower, upper, (budget, len(lower)))])


def pymoo_nsga2(make, budget, seed):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    function, lower, upper, dim = _box(make)
    seen = []

    class Recorded(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            seen.append(function(x))
            out["F"] = np.nan_to_num(seen[-1], nan=1e30, posinf=1e30)

    minimize(Recorded(n_var=len(lower), n_obj=dim, xl=lower, xu=upper), NSGA2(), ("n_eval", budget), seed=seed)
    return np.array(seen[:budget])


def tpe(make, budget, seed):
    import optuna

    function, lower, upper, dim = _box(make)
    seen = []

    def objective(trial):
        x = [trial.suggest_float(f"x{k}", *bounds) for k, bounds in enumerate(zip(lower, upper, strict=True))]
        seen.append(function(np.array(x)))
        return seen[-1].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["minimize"] * dim, sampler=optuna.samplers.TPESampler(seed=seed))
    # From four objectives on its own time grows so fast that 1,000 trials take about nine minutes.
    study.optimize(objective, n_trials=budget if dim < 4 else min(budget, 200))
    return np.array(seen)
