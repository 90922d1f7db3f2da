"""How a user describes a problem: variables, objectives, constraints and a function."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pisa_protocol import InputError, Objective, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import quote

_LARGEST_EXACT_INTEGER = 2**50


def _check_size(name: str, size: object) -> None:
    if not isinstance(size, numbers.Integral) or not 1 <= int(size) <= limits.VARIABLES:
        raise InputError(f"variable '{name}': size should be from 1 to {limits.VARIABLES}, got {quote(size)}")


@dataclass(frozen=True)
class Real:
    """A number from `min` to `max`; equal bounds make a constant. With `size`, a vector of them."""

    name: str
    min: float | Sequence[float]
    max: float | Sequence[float]
    _: KW_ONLY
    size: int | None = None

    def __post_init__(self) -> None:
        _check_size(self.name, 1 if self.size is None else self.size)
        try:
            lower, upper = self.bounds()
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"variable '{self.name}': min and max should be numbers, or `size` of them") from None
        if not ((lower >= -1e300) & (lower <= upper) & (upper <= 1e300)).all():
            raise InputError(f"variable '{self.name}': needs finite bounds with min <= max, got {self.min}, {self.max}")

    def bounds(self) -> tuple[Floats, Floats]:
        return np.full(self.size or 1, self.min, np.float64), np.full(self.size or 1, self.max, np.float64)


@dataclass(frozen=True)
class Integer(Real):
    """A whole number from `min` to `max`, both included."""

    def __post_init__(self) -> None:
        super().__post_init__()
        bounds = np.concatenate(self.bounds())
        if (bounds % 1).any() or np.abs(bounds).max() > _LARGEST_EXACT_INTEGER:
            raise InputError(f"variable '{self.name}': needs whole bounds up to 2^50, got {self.min}, {self.max}")


@dataclass(frozen=True)
class Binary:
    """0 or 1. With `size`, a vector of them."""

    name: str
    _: KW_ONLY
    size: int | None = None

    def __post_init__(self) -> None:
        _check_size(self.name, 1 if self.size is None else self.size)


def _check_labels(name: str, key: str, labels: Sequence[object]) -> None:
    if isinstance(labels, str) or not len(labels) or len({str(label).strip() for label in labels}) < len(labels):
        raise InputError(f"variable '{name}': {key} should be a list of distinct values, got {quote(labels)}")


@dataclass(frozen=True)
class Categorical:
    """One of `choices`, which have no order."""

    name: str
    choices: Sequence[Any]

    def __post_init__(self) -> None:
        _check_labels(self.name, "choices", self.choices)


@dataclass(frozen=True)
class Permutation:
    """An order of `items`; a number n stands for 0 to n - 1."""

    name: str
    items: int | Sequence[Any]

    def __post_init__(self) -> None:
        if isinstance(self.items, numbers.Integral):
            _check_size(self.name, self.items)
        _check_labels(self.name, "items", self.labels())

    def labels(self) -> Sequence[Any]:
        return range(self.items) if isinstance(self.items, int | np.integer) else self.items


Variable: TypeAlias = Real | Binary | Categorical | Permutation


@dataclass(frozen=True)
class Problem:
    """A problem of your own.

    `function` takes each variable as a keyword argument. It returns the objectives and then the
    constraints, or a dict of them by name. A constraint holds when its value is at most 0.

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
    constraints: Sequence[str] = ()
    _: KW_ONLY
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
        _check_list("constraints", self.constraints, str, "names", 0)
        if len(self.objectives) > limits.OBJECTIVES:
            raise InputError(f"objectives: at most {limits.OBJECTIVES}, got {len(self.objectives)}")
        for objective in self.goals():
            if objective.goal not in ("minimize", "maximize") or not math.isfinite(objective.bound or 0):
                raise InputError(
                    f"objective '{objective.name}': needs the goal minimize or maximize and a finite bound"
                )
        check_names([variable.name for variable in self.variables] + self.responses())
        if self.batch_size < 1 or self.retries < 0 or (self.timeout is not None and not self.timeout > 0):
            raise InputError("batch_size should be at least 1, retries at least 0, and timeout above 0")

    def goals(self) -> list[Objective]:
        return [Objective(entry) if isinstance(entry, str) else entry for entry in self.objectives]

    def responses(self) -> list[str]:
        """The names of what the function returns."""
        return [objective.name for objective in self.goals()] + list(self.constraints)


def _check_list(key: str, entries: object, kind: Any, expected: str, least: int) -> None:
    if not isinstance(entries, list | tuple) or len(entries) < least or not all(isinstance(e, kind) for e in entries):
        raise InputError(f"{key} should be a list of {expected}, got {quote(entries)}")


def check_names(names: Sequence[str]) -> None:
    seen = {"run"}
    for name in names:
        if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
            raise InputError(f"a name should be one line of text with no space at its ends, got {quote(name)}")
        if name in seen:
            raise InputError(f"the name '{name}' is taken by another column of the results; choose another")
        seen.add(name)
