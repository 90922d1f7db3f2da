"""Random problems with rules and conditions, and Python's own verdict on their designs."""

import math
import random

import numpy as np

from pisa_variators import Binary, Categorical, Integer, Problem, Real

#: Each with the same in plain Python, with some room for rounding.
RULES = {
    "sum(x) == 1": lambda x, **_: abs(sum(x) - 1) < 1e-9,
    "x[:-1] <= x[1:]": lambda x, **_: all(np.diff(x) > -1e-11),
    "r + gauge <= 3": lambda d, gauge, **_: d / 2 + gauge <= 3 + 1e-11,
    "2 * n + 3 * m == 24": lambda n, m, **_: 2 * n + 3 * m == 24,
    "n < m": lambda n, m, **_: n < m,
    "d**2 + x1**2 <= 9": lambda d, x, **_: d**2 + x[0] ** 2 <= 9 + 1e-10,
    "cooling != 'water' or flow * d == 2": lambda cooling, flow, d, **_: (
        cooling != "water" or math.isclose(flow * d, 2)
    ),
    "size >= 'M' or not fins": lambda size, fins, **_: size != "S" or not fins,
    "n % 3 == 0": lambda n, **_: n % 3 == 0,
}


def clears(d, n):
    return math.sin(3 * d + n) < 0.5


def measure(x, d, gauge, n, m, cooling, flow, pump, fins, size):
    spent = d + gauge + 0.1 * n + flow + (pump == "big") + fins
    return spent + ((x - 0.3) ** 2).sum(), 9 / spent + 0.1 * m + "SML".index(size)


def random_problem(seed):
    rng = random.Random(seed)
    variables = [
        Real("x", rng.choice([0, 0.05]), rng.choice([0.5, 1]), size=rng.randint(3, 6), step=rng.choice([None, 0.05])),
        Real("d", 1, 9, scale=rng.choice(["linear", "log"])),
        Categorical("gauge", [0.8, 1, 1.5, 2, 3], ordered=rng.random() < 0.5),
        Integer("n", 0, 12),
        Integer("m", 0, 12),
        Categorical("cooling", ["air", "water"]),
        Real("flow", 0.1, 2, when="cooling == 'water'"),
        Categorical("pump", ["small", "big"], when="flow > 1"),
        Binary("fins"),
        Categorical("size", ["S", "M", "L"], ordered=True),
    ]
    rules = rng.sample(list(RULES), rng.randint(1, 5)) + [clears] * (rng.random() < 0.5)
    return Problem(measure, variables, ["cost", "risk"], derived={"r": "d / 2"}, rules=rules)


def faults_of(problem, design):
    """Of the keyword arguments that its function got."""
    faults = [rule for rule in problem.rules if rule in RULES and not RULES[rule](**design)]
    faults += ["clears"] * (clears in problem.rules and not clears(design["d"], design["n"]))
    faults += ["flow"] * (design["cooling"] == "air" and design["flow"] != 0.1)
    faults += ["pump"] * (design["flow"] <= 1 and design["pump"] != "small")
    x = problem.variables[0]
    is_on_steps = not x.step or np.allclose(design["x"] / x.step, np.round(design["x"] / x.step))
    return faults + ["x"] * bool(not is_on_steps or min(design["x"]) < x.min or max(design["x"]) > x.max)
