"""The problems of the quality benchmark.

The RE problems are read from $RE_PROBLEMS, a checkout of the public repository ryojitanabe/reproblems.
The second set was fixed before `auto` was tuned, and is not for tuning.
"""

import functools
import importlib.util
import math
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_moo import Binary, Categorical, Integer, Objective, Permutation, Problem, Real

RE_PROBLEMS = Path(os.environ.get("RE_PROBLEMS", "/nowhere"))
RE_NAMES = [f"RE{number}" for number in (21, 22, 23, 24, 25, 31, 32, 33, 34, 35, 36, 37, 41, 42)]
CRE_NAMES = [f"CRE{number}" for number in (21, 22, 23, 24, 25, 31, 32, 51)]


class Case(NamedTuple):
    #: Whatever `optimize` takes.
    problem: object
    #: Of a noisy problem: the true objectives of the designs in a table.
    truth: Callable[[dict], np.ndarray] | None = None


@functools.cache
def re_module():
    specification = importlib.util.spec_from_file_location(
        "re_suite", RE_PROBLEMS / "reproblem_python_ver/reproblem.py"
    )
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def re_front(name):
    return np.loadtxt(RE_PROBLEMS / f"approximated_Pareto_fronts/reference_points_{name}.dat")


def numbered(letter, count):
    return [f"{letter}{number}" for number in range(1, count + 1)]


def middle_quarter(front):
    """The same quantile of each objective, such that a quarter of the points lie within all of them."""
    ranks = front.argsort(axis=0).argsort(axis=0)
    return np.sort(front, axis=0)[np.quantile(ranks.max(axis=1), 0.25, method="higher")]


def re_case(name, worst=None):
    original = getattr(re_module(), name)()

    def function(x):
        with np.errstate(all="ignore"):
            return np.hstack(original.evaluate(x))

    variables = [Real("x", original.lbound, original.ubound, size=original.n_variables)]
    limits = [None] * original.n_objectives if worst is None else worst.tolist()
    objectives = [Objective(f"f{number}", worst=limit) for number, limit in enumerate(limits, 1)]
    return Case(Problem(function, variables, objectives, numbered("g", original.n_constraints)))


def pymoo_case(name, **sizes):
    from pymoo.problems import get_problem

    return Case(get_problem(name, **sizes))


def rotated(size, seed, first, second):
    """Two functions, each of a point that is shifted into the box's interior and rotated."""
    rng = np.random.default_rng(seed)
    shifts, rotations = rng.uniform(-3, 3, (2, size)), np.linalg.qr(rng.normal(size=(2, size, size)))[0]

    def function(x):
        return first(rotations[0] @ (x - shifts[0])), second(rotations[1] @ (x - shifts[1]))

    return Case(Problem(function, [Real("x", -5, 5, size=size)], ["f1", "f2"]))


def sphere(z):
    return z @ z


def ellipsoid(z):
    return z**2 @ np.logspace(0, 2, len(z))


def rosenbrock(z):
    z = z / 2 + 1
    return (100 * (z[1:] - z[:-1] ** 2) ** 2 + (z[:-1] - 1) ** 2).sum()


def ridge(z):
    return z[0] ** 2 + 10 * math.sqrt(z[1:] @ z[1:])


def mixed():
    materials = {"steel": (7.8, 210, 1), "aluminium": (2.7, 70, 3), "titanium": (4.5, 110, 20), "oak": (0.7, 11, 2)}

    def function(width, height, wall, ribs, material, is_hollow):
        density, modulus, price = materials[material]
        inner_width, inner_height = (is_hollow * max(side - 2 * wall, 0) for side in (width, height))
        mass = density * (width * height - inner_width * inner_height + 15 * ribs)
        inertia = (width * height**3 - inner_width * inner_height**3) * (1 - 0.5 / (1 + ribs))
        return mass * (1 + 0.1 * price), 1e9 / (modulus * inertia), height / width - 4

    variables = [
        Real("width", 10, 80),
        Real("height", 10, 160),
        Real("wall", 1, 8, step=0.5),
        Integer("ribs", 0, 6),
        Categorical("material", list(materials)),
        Binary("is_hollow"),
    ]
    return Case(Problem(function, variables, ["cost", "deflection"], ["slenderness"]))


def two_wells(x):
    """Fonseca and Fleming's problem; `x` has a row per design."""
    centre = 1 / math.sqrt(x.shape[1])
    return np.column_stack([1 - np.exp(-((x - sign * centre) ** 2).sum(axis=1)) for sign in (1, -1)])


def noisy():
    def function(x):
        return two_wells(x[None])[0] + np.random.normal(0, 0.03, 2)

    problem = Problem(function, [Real("x", -1.5, 1.5, size=4)], ["f1", "f2"], noisy=True)
    return Case(problem, lambda table: two_wells(np.column_stack([table[name] for name in numbered("x", 4)])))


def partly_failing():
    def function(x):
        if x[1] + x[2] > 1.2 or np.hypot(x[0] - 0.5, x[3] - 0.4) < 0.12:
            raise ArithmeticError("the solver diverged")
        distance = 1 + 3 * ((x[1:] - [0.6, 0.55, 0.4, 0.3]) ** 2).sum()
        return x[0] * distance, (1 - math.sqrt(x[0])) * distance

    return Case(Problem(function, [Real("x", 0, 1, size=5)], ["f1", "f2"]))


def wide():
    target = np.random.default_rng(1).uniform(0.2, 0.8, 199)

    def function(x):
        distance = 1 + 9 * ((x[:, 1:] - target) ** 2).mean(axis=1)
        return x[:, 0], distance - np.sqrt(x[:, 0] * distance)

    return Case(Problem(function, [Real("x", 0, 1, size=200)], ["f1", "f2"], vectorized=True))


def tour():
    cities = np.random.default_rng(1).random((2, 30, 2))

    def function(order):
        return np.linalg.norm(cities[:, order] - cities[:, np.roll(order, 1)], axis=2).sum(axis=1)

    return Case(Problem(function, [Permutation("order", 30)], ["f1", "f2"]))


def second_set():
    cases = {name: functools.partial(re_case, name) for name in CRE_NAMES if RE_PROBLEMS.exists()}
    cases |= {name: functools.partial(pymoo_case, name) for name in ("osy", "tnk", "welded_beam")}
    cases["dtlz2, 8 variables"] = functools.partial(pymoo_case, "dtlz2", n_var=8, n_obj=3)
    cases["rotated sphere and ellipsoid, 6"] = functools.partial(rotated, 6, 1, sphere, ellipsoid)
    cases["rotated ellipsoids, 10"] = functools.partial(rotated, 10, 2, ellipsoid, ellipsoid)
    cases["rotated Rosenbrock and ridge, 5"] = functools.partial(rotated, 5, 3, rosenbrock, ridge)
    cases |= {"mixed": mixed, "noisy": noisy, "partly failing": partly_failing}
    if shutil.which("ngspice"):
        cases["ngspice"] = functools.partial(
            Case, str(Path(__file__).resolve().parents[1] / "examples/circuit/problem.toml")
        )
    return cases


HARD_FOR_A_MODEL = {
    "zdt4": functools.partial(pymoo_case, "zdt4"),
    "dtlz3": functools.partial(pymoo_case, "dtlz3"),
    "200 variables": wide,
    "tour of 30": tour,
}
