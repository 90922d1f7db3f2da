"""The built-in problems, and the classes that describe a problem of your own."""

import importlib
from typing import TYPE_CHECKING, Any

from pisa_protocol import Objective

if TYPE_CHECKING:
    from .user.definition.problem import Problem
    from .user.definition.values import Constraint, Output
    from .user.definition.variables import Binary, Categorical, Integer, Permutation, Real
    from .user.sources.pymoo_problems import from_pymoo

__all__ = [
    "Binary",
    "Categorical",
    "Constraint",
    "Integer",
    "Objective",
    "Output",
    "Permutation",
    "Problem",
    "Real",
    "from_pymoo",
]
_HOMES = {
    "Constraint": "definition.values",
    "Output": "definition.values",
    "Problem": "definition.problem",
    "from_pymoo": "sources.pymoo_problems",
}


def __getattr__(name: str) -> Any:
    # On demand, so that a built-in problem does not pay for the import.
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.user.{_HOMES.get(name, 'definition.variables')}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
