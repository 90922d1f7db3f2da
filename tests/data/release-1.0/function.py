"""Users' problems as they were written against release 1.0.0."""

from pisa_variators import Binary, Categorical, Integer, Objective, Permutation, Problem, Real


def _mixed(x, n, bits, metal, order):
    if n == 6:
        raise ValueError("no result")
    faults = abs(n - 3) + (metal != "tin") + bits.sum() + order.index("a")
    return {"near": x + faults / 10, "far": x * x - faults / 10, "limit": 0.3 - x}


mixed = Problem(
    _mixed,
    [
        Real("x", 0, 1),
        Integer("n", -2, 6),
        Binary("bits", size=3),
        Categorical("metal", ["lead", "tin"]),
        Permutation("order", list("abcd")),
    ],
    ["near", Objective("far", "maximize")],
    ["limit"],
)
vectorized = Problem(
    lambda x: (x[:, 0], 1 - x[:, 0] + x[:, 1:].sum(axis=1)), [Real("x", 0, 1, size=4)], ["a", "b"], vectorized=True
)


def __getattr__(name):
    if name != "from_pymoo":
        raise AttributeError(name)
    from pymoo.problems import get_problem

    return get_problem("bnh")
