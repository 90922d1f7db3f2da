"""Problems that are hard for a model: objectives that come near 0, many variables, and failures beside the front.

The aircraft are read from $HPA_PROBLEMS, a checkout of the public repository Nobuo-Namura/hpa.
"""

import functools
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np

from pisa_moo import Problem, Real
from quality_problems import Case, numbered

HPA_PROBLEMS = Path(os.environ.get("HPA_PROBLEMS", "/nowhere"))


class Task(NamedTuple):
    make: Callable[[], Case]
    #: Gives the true front, or the best known one.
    front: Callable[[], np.ndarray]
    budget: int = 200


def from_pymoo(name, variables, objectives):
    from pymoo.problems import get_problem

    original = get_problem(name, n_var=variables, **({"n_obj": objectives} if objectives > 2 else {}))
    box = [Real("x", original.xl, original.xu, size=variables)]
    return Case(Problem(lambda x: original.evaluate(x), box, numbered("f", objectives)))


def sphere_front(*radii):
    from pymoo.util.ref_dirs import get_reference_directions

    directions = get_reference_directions("das-dennis", 3, n_partitions=140)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) * radii


def arc_front():
    angles = np.linspace(0, np.pi / 2, 2000)
    return np.column_stack((np.cos(angles) / 2**0.5, np.cos(angles) / 2**0.5, np.sin(angles)))


def zdt1_front():
    roots = np.linspace(0, 1, 2000)
    return np.column_stack((roots**2, 1 - roots))


def aircraft(name):
    if str(HPA_PROBLEMS) not in sys.path:
        sys.path.append(str(HPA_PROBLEMS))
    from hpa import problem

    original = getattr(problem, f"HPA{name[:3]}")(n_div=4, level=int(name[-1]))

    def function(x):
        with np.errstate(all="ignore"):
            return np.hstack(original(x))

    box = [Real("x", 0, 1, size=original.nx)]
    return Case(Problem(function, box, numbered("f", original.nf), numbered("g", original.ng)))


def aircraft_front(name):
    file = HPA_PROBLEMS / f"igd_reference_points/n=4/HPA{name[0]}0{name[2:]}.csv"
    return np.loadtxt(file, delimiter=",", skiprows=1)[:, 1:]


def _thinnest_wall(load):
    return 0.3 + 0.25 * load + 0.08 * np.sin(6 * load)


def wall():
    """Less of x[1] is always better, until the solver fails."""

    def function(x):
        if x[1] < _thinnest_wall(x[0]):
            raise ArithmeticError("the solver diverged")
        excess = x[1] + ((x[2:] - [0.6, 0.3, 0.5]) ** 2).sum()
        return x[0] + excess, 1.5 * (1 - x[0]) ** 2 + excess

    return Case(Problem(function, [Real("x", 0, 1, size=5)], ["f1", "f2"]))


def wall_front():
    loads = np.linspace(0, 1, 2000)
    return moocore.filter_dominated(np.column_stack((loads, 1.5 * (1 - loads) ** 2)) + _thinnest_wall(loads)[:, None])


def _aircraft_tasks(names, budget):
    present = names if HPA_PROBLEMS.exists() else ()
    return {
        name: Task(functools.partial(aircraft, name), functools.partial(aircraft_front, name), budget)
        for name in present
    }


def _pymoo_task(name, variables, objectives, front):
    return Task(functools.partial(from_pymoo, name, variables, objectives), front)


GROUPS = {
    "Objectives that reach 0": {
        "DTLZ2, 8": _pymoo_task("dtlz2", 8, 3, functools.partial(sphere_front, 1, 1, 1)),
        "DTLZ2, 12": _pymoo_task("dtlz2", 12, 3, functools.partial(sphere_front, 1, 1, 1)),
        "DTLZ5, 10": _pymoo_task("dtlz5", 10, 3, arc_front),
        "WFG7, 8": _pymoo_task("wfg7", 8, 3, functools.partial(sphere_front, 2, 4, 6)),
    },
    "Aircraft of 16 to 34 variables": _aircraft_tasks(
        ("241-0", "222-0", "233-0", "341-0", "333-0", "241-1", "333-1"), 200
    ),
    "100 variables": {"ZDT1, 100": _pymoo_task("zdt1", 100, 2, zdt1_front)},
    "Aircraft of 109 and 190 variables": _aircraft_tasks(("241-2", "333-2"), 500),
    "Failures beside the front": {"wall": Task(wall, wall_front)},
}
