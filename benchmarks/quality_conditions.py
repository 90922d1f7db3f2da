"""Hierarchical problems of the package sb-arch-opt, with and without their conditions."""

import functools
import warnings

import numpy as np

import quality_methods as methods
from measuring import header, row
from pisa_moo import Categorical, Integer, Problem, Real
from quality_measures import run_all, shares_of_the_union
from quality_problems import Case

NAMES = ("MOHierarchicalGoldstein", "MOHierarchicalRosenbrock", "HierZDT1", "HierCarside", "HierCantileveredBeam")
BUDGET, SAMPLE = 200, 20_000


@functools.cache
def _original(name):
    from sb_arch_opt.problems import hierarchical

    return getattr(hierarchical, name)()


def _values(name, **design):
    results = _original(name).evaluate(np.array([list(design.values())], float), return_as_dictionary=True)
    return [*results["F"][0], *(results["G"][0] if _original(name).n_ieq_constr else ())]


def _condition(column, designs, is_active, parents):
    """Where the package has `column` active, from a tree over the `parents`, which spell their values."""
    wanted = is_active[:, column]
    if wanted.all() or not wanted.any():
        return str(wanted.all())

    def impurity(parent):
        return sum(
            wanted[rows].var() * rows.sum() for rows in np.unique(designs[:, parent])[:, None] == designs[:, parent]
        )

    parent = min((parent for parent in parents if is_active[:, parent].all()), key=impurity)
    others, branches = {other: parents[other] for other in parents if other != parent}, []
    for value in np.unique(designs[:, parent]):
        rows = designs[:, parent] == value
        rest = _condition(column, designs[rows], is_active[rows], others)
        branches += (
            [] if rest == "False" else [f"v{parent} == {parents[parent](value)}" + f" and ({rest})" * (rest != "True")]
        )
    return " or ".join(branches)


@functools.cache
def _conditions(name):
    original = _original(name)
    designs = np.random.default_rng(0).uniform(
        original.xl, original.xu + original.is_discrete_mask, (SAMPLE, original.n_var)
    )
    designs = np.where(original.is_discrete_mask, np.floor(designs), designs)
    is_active, discrete = original.correct_x(designs.copy())[1], np.flatnonzero(original.is_discrete_mask).tolist()
    spellings = {k: ("'{:g}'" if original.is_cat_mask[k] else "{:g}").format for k in discrete}
    texts = [
        _condition(k, designs, is_active, {own: spellings[own] for own in discrete if own != k})
        for k in range(original.n_var)
    ]
    return [None if text == "True" else text for text in texts]


def case(name, *, with_conditions):
    original, variables = _original(name), []
    for k, (low, high) in enumerate(zip(original.xl, original.xu, strict=True)):
        when = _conditions(name)[k] if with_conditions else None
        if original.is_cat_mask[k]:
            # As text, since the package gives them no order.
            variables.append(Categorical(f"v{k}", [str(option) for option in range(int(high) + 1)], when=when))
        else:
            variables.append((Integer if original.is_int_mask[k] else Real)(f"v{k}", low, high, when=when))
    objectives, constraints = [f"f{k}" for k in range(original.n_obj)], [f"g{k}" for k in range(original.n_ieq_constr)]
    return Case(Problem(functools.partial(_values, name), variables, objectives, constraints))


def conditional_tpe(name, budget, seed):
    """It is asked for the active variables alone, as Optuna means it to be."""
    import optuna

    original, seen = _original(name), []

    def objective(trial):
        design, is_open = original.xl.astype(float), np.ones(original.n_var, bool)
        while len(wanted := np.flatnonzero(is_open & original.correct_x(design[None].copy())[1][0])):
            # Those that decide on others come first.
            k = min(wanted, key=lambda k: (_conditions(name)[k] is not None, not original.is_discrete_mask[k], k))
            low, high, is_open[k] = original.xl[k], original.xu[k], False
            if original.is_cat_mask[k]:
                design[k] = trial.suggest_categorical(f"v{k}", list(range(int(high) + 1)))
            else:
                design[k] = (trial.suggest_int if original.is_int_mask[k] else trial.suggest_float)(f"v{k}", low, high)
        points, excess = np.split(_values(name, **{f"v{k}": own for k, own in enumerate(design)}), [original.n_obj])
        trial.set_user_attr("excess", excess.tolist())
        seen.append(np.where((excess <= 0).all(), points, np.nan))
        return points.tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.TPESampler(seed=seed, constraints_func=lambda trial: trial.user_attrs["excess"])
        optuna.create_study(directions=["minimize"] * original.n_obj, sampler=sampler).optimize(objective, budget)
    return np.array(seen)


def auto(name, budget, seed, *, with_conditions):
    return methods.auto(functools.partial(case, name, with_conditions=with_conditions), budget, seed)


def conditions_part(pool, seeds):
    runs = {
        "auto with when": (functools.partial(auto, with_conditions=True), BUDGET),
        "auto without": (functools.partial(auto, with_conditions=False), BUDGET),
        "TPE": (conditional_tpe, BUDGET),
    }
    header("Problem", "Variables, conditional ones", *runs)
    for name in NAMES:
        shares = shares_of_the_union(run_all(pool, {name: name}, runs, seeds), name, runs)
        sizes = f"{len(_conditions(name))}, {sum(map(bool, _conditions(name)))}"
        row(name, sizes, *(f"{np.median(own):.3f}" for own in shares.values()))
