"""Any pymoo problem as a `Problem`. pymoo itself is not imported: the object brings it along."""

from typing import Any

import numpy as np

from pisa_protocol import InputError
from pisa_variators.user.definition.problem import Problem
from pisa_variators.user.definition.variables import Binary, Categorical, Integer, Permutation, Real, Variable

EQUALITY_TOLERANCE = 1e-4  # pymoo's own
# pymoo marks an order only by the operators that one passes along with these.
_ORDER_PROBLEMS = {"TravelingSalesman", "FlowshopScheduling"}


def _ancestry(thing: object) -> set[str]:
    kind = thing if isinstance(thing, type) else type(thing)
    return {base.__name__ for base in kind.__mro__ if base.__module__.startswith("pymoo.")}


def is_pymoo_problem(thing: object) -> bool:
    return "Problem" in _ancestry(thing)


def from_pymoo(problem: Any) -> Problem:
    problem = problem() if isinstance(problem, type) else problem
    mixed = getattr(problem, "vars", None)
    variables = [_variable(name, entry) for name, entry in mixed.items()] if mixed else [_vector(problem)]

    def evaluate(**arrays: Any) -> list[Any]:
        if mixed:
            columns = [arrays[str(name)].tolist() for name in mixed]
            x = np.array([dict(zip(mixed, row, strict=True)) for row in zip(*columns, strict=True)])
        else:
            x = arrays["x"].astype(bool) if isinstance(variables[0], Binary) else arrays["x"]
        f, g, h = problem.evaluate(x, return_values_of=["F", "G", "H"])
        return [
            *f.T,
            *(g.T if problem.n_ieq_constr else ()),
            *(abs(h.T) - EQUALITY_TOLERANCE if problem.n_eq_constr else ()),
        ]

    def names(letter: str, count: int) -> list[str]:
        return [f"{letter}{number}" for number in range(1, count + 1)]

    return Problem(
        evaluate,
        variables,
        names("f", problem.n_obj),
        names("g", problem.n_ieq_constr) + names("h", problem.n_eq_constr),
        vectorized=True,
        batch_size=1 if problem.elementwise else Problem.batch_size,
    )


def _vector(problem: Any) -> Variable:
    if _ancestry(problem) & _ORDER_PROBLEMS:
        return Permutation("x", problem.n_var)
    if problem.vtype in (bool, np.bool_):
        return Binary("x", size=problem.n_var)
    if problem.xl is None or problem.xu is None:
        raise InputError("the pymoo problem has no bounds; set its xl and xu")
    is_whole = isinstance(problem.vtype, type) and issubclass(problem.vtype, int | np.integer)
    return (Integer if is_whole else Real)("x", problem.xl, problem.xu, size=problem.n_var)


def _variable(name: object, entry: Any) -> Variable:
    kinds = _ancestry(entry)
    if "Choice" in kinds:
        return Categorical(str(name), list(entry.options))
    if "Binary" in kinds:
        return Binary(str(name))
    return (Integer if "Integer" in kinds else Real)(str(name), *entry.bounds)
