"""Users' problems as they were written against release 1.2.0."""

import random

from pisa_moo import Objective, Output, Problem, Real

mixture = Problem(
    lambda x, load: (load * (x[0] + 2 * x[1]), x[2] + x[0] ** 2),
    [Real("x", 0, 1, size=3)],
    [Objective("cost", over_cases="mean"), "risk"],
    outputs=[Output("total", formula="sum(x)")],
    rules=["sum(x) == 1", lambda x: x[0] < 0.9],
    cases=[{"load": 1}, {"load": 3}],
)
noisy = Problem(lambda x: (x + random.gauss(0, 0.05), 1 - x), [Real("x", 0, 1)], ["cost", "risk"], noisy=True)
