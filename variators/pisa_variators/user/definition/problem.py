"""A user's problem: variables, objectives, constraints and a function."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from pisa_protocol import InputError, Objective, limits
from pisa_protocol.errors import quote
from pisa_protocol.inputs.text import composed

from .variables import Variable


@dataclass(frozen=True)
class Constraint:
    """A value that has to lie from `min` to `max`. With neither, it has to be at most 0.

    >>> Constraint("stress", max=235e6).limits()
    (-inf, 235000000.0)
    """

    name: str
    _: KW_ONLY
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        given = [limit for limit in (self.min, self.max) if limit is not None]
        are_finite = all(isinstance(limit, numbers.Real) and math.isfinite(limit) for limit in given)
        if not are_finite or given != sorted(given):
            raise InputError(
                f"constraint '{self.name}': needs finite limits with min <= max, got {self.min}, {self.max}"
            )

    def limits(self) -> tuple[float, float]:
        if self.min is None:
            return -math.inf, float(self.max or 0)
        return float(self.min), math.inf if self.max is None else float(self.max)


@dataclass(frozen=True)
class Problem:
    """A problem of your own.

    `function` takes each variable as a keyword argument. It returns the objectives, the constraints and the
    `outputs`, in this order or by name. A constraint that is only a name holds when its value is at most 0.
    Outputs are recorded and shown, but not optimised.

    >>> problem = Problem(
    ...     lambda x, y: (x, (1 + y) / x),
    ...     variables=[Real("x", 0.1, 1), Real("y", 0, 5)],
    ...     objectives=["cost", "risk"],
    ... )

    If `vectorized`, each argument has a row per design, at most `batch_size` of them, and each returned
    value is an array. A `noisy` problem is evaluated anew for a repeated design. An evaluation that
    fails, or takes more than `timeout` seconds, is tried `retries` more times. `files` are those whose
    change makes it another problem.
    """

    function: Callable[..., Any]
    variables: Sequence[Variable]
    objectives: Sequence[str | Objective]
    constraints: Sequence[str | Constraint] = ()
    _: KW_ONLY
    outputs: Sequence[str] = ()
    vectorized: bool = False
    batch_size: int = 16
    noisy: bool = False
    timeout: float | None = None
    retries: int = 0
    files: Sequence[str | Path] = ()

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function should be callable, got {quote(self.function)}")
        _check_list("variables", self.variables, Variable, "Real, Integer, Binary, Categorical or Permutation", 1)
        _check_list("objectives", self.objectives, str | Objective, "names or Objective", 1)
        _check_list("constraints", self.constraints, str | Constraint, "names or Constraint", 0)
        _check_list("outputs", self.outputs, str, "names", 0)
        if len(self.objectives) > limits.OBJECTIVES:
            raise InputError(f"objectives: at most {limits.OBJECTIVES}, got {len(self.objectives)}")
        for objective in self.goals():
            if objective.goal not in ("minimize", "maximize") or not math.isfinite(objective.bound or 0):
                raise InputError(
                    f"objective '{objective.name}': needs the goal minimize or maximize and a finite bound"
                )
            _check_worst(objective)
        check_names([variable.name for variable in self.variables] + self.value_names())
        if self.batch_size < 1 or self.retries < 0 or (self.timeout is not None and not self.timeout > 0):
            raise InputError("batch_size should be at least 1, retries at least 0, and timeout above 0")

    def goals(self) -> list[Objective]:
        return [Objective(entry) if isinstance(entry, str) else entry for entry in self.objectives]

    def conditions(self) -> list[Constraint]:
        return [Constraint(entry) if isinstance(entry, str) else entry for entry in self.constraints]

    def responses(self) -> list[str]:
        """The names of the objectives, then of the constraints."""
        return [objective.name for objective in self.goals()] + [entry.name for entry in self.conditions()]

    def value_names(self) -> list[str]:
        """The names of all that the function returns."""
        return self.responses() + list(self.outputs)


def _check_worst(objective: Objective) -> None:
    worst, bound = objective.worst, objective.bound
    if worst is None:
        return
    if isinstance(worst, bool) or not isinstance(worst, numbers.Real) or not math.isfinite(worst):
        raise InputError(f"objective '{objective.name}': worst should be a finite number, got {quote(worst)}")
    if bound is not None and (worst >= bound if objective.goal == "maximize" else worst <= bound):
        raise InputError(
            f"objective '{objective.name}': no design can beat the bound {bound:g}, so none would be better than"
            f" worst={worst:g}; correct one of them, or the goal"
        )


def _check_list(key: str, entries: object, kind: Any, expected: str, least: int) -> None:
    if not isinstance(entries, list | tuple) or len(entries) < least or not all(isinstance(e, kind) for e in entries):
        raise InputError(f"{key} should be a list of {expected}, got {quote(entries)}")


def check_names(names: Sequence[str]) -> None:
    seen = {"run"}
    for name in names:
        if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
            raise InputError(f"a name should be one line of text with no space at its ends, got {quote(name)}")
        if composed(name) in seen:
            raise InputError(f"the name '{name}' is taken by another column of the results; choose another")
        seen.add(composed(name))
