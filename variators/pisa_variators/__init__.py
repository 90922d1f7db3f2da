"""The built-in problems, and the classes that describe a problem of your own."""

from typing import TYPE_CHECKING, Any

from pisa_protocol import Objective

if TYPE_CHECKING:
    from .user.definition.problem import Problem
    from .user.definition.variables import Binary, Categorical, Integer, Permutation, Real

__all__ = ["Binary", "Categorical", "Integer", "Objective", "Permutation", "Problem", "Real"]


def __getattr__(name: str) -> Any:
    # On demand, so that a built-in problem does not pay for the import.
    if name in __all__:
        from .user.definition import problem, variables

        return getattr(problem if name == "Problem" else variables, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
