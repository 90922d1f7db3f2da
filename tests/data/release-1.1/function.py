"""Users' problems as they were written against release 1.1.0."""

import math

from pisa_moo import Categorical, Constraint, Integer, Objective, Problem, Real


def _scaled(rate, teeth, width, metal):
    if teeth == 20:
        raise ValueError("no result")
    mass = teeth * width + (metal != "tin")
    return {"mass": mass, "power": mass - (math.log10(rate) + 2) ** 2, "wear": width / teeth, "ratio": teeth / 12}


scaled = Problem(
    _scaled,
    [
        Real("rate", 1e-6, 1, scale="log"),
        Integer("teeth", 12, 20, step=2),
        Real("width", 0.5, 3, step=0.1),
        Categorical("metal", ["lead", "tin"]),
    ],
    ["mass", Objective("power", "maximize")],
    [Constraint("wear", min=0.05, max=0.2)],
    outputs=["ratio"],
)
