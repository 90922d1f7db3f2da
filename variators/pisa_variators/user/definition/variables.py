"""The kinds of variables."""

import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np

from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import quote

_LARGEST_EXACT_INTEGER = 2**50


def _check_size(name: str, size: object) -> None:
    if not isinstance(size, numbers.Integral) or not 1 <= int(size) <= limits.VARIABLES:
        raise InputError(f"variable '{name}': size should be from 1 to {limits.VARIABLES}, got {quote(size)}")


@dataclass(frozen=True)
class Real:
    """A number from `min` to `max`; equal bounds make a constant. The function gets a float.

    With `size` it gets an array of the shape (size,), and each bound may be one number or `size` of them.

    >>> Real("widths", 0.1, [1, 2, 3], size=3).bounds()
    (array([0.1, 0.1, 0.1]), array([1., 2., 3.]))
    """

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
    """A whole number from `min` to `max`, both included. The function gets an int, or an array of (size,).

    >>> Integer("teeth", 12, 60).max
    60
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        bounds = np.concatenate(self.bounds())
        if (bounds % 1).any() or np.abs(bounds).max() > _LARGEST_EXACT_INTEGER:
            raise InputError(f"variable '{self.name}': needs whole bounds up to 2^50, got {self.min}, {self.max}")


@dataclass(frozen=True)
class Binary:
    """0 or 1. The function gets an int, or an array of the shape (size,).

    >>> Binary("packed", size=20).size
    20
    """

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
    """One of `choices`, which have no order. The function gets the choice itself.

    >>> Categorical("metal", ["steel", "bronze"]).choices
    ['steel', 'bronze']
    """

    name: str
    choices: Sequence[Any]

    def __post_init__(self) -> None:
        _check_labels(self.name, "choices", self.choices)


@dataclass(frozen=True)
class Permutation:
    """An order of `items`; a number n stands for 0 to n - 1. The function gets a list of the items.

    >>> list(Permutation("tour", 4).labels())
    [0, 1, 2, 3]
    """

    name: str
    items: int | Sequence[Any]

    def __post_init__(self) -> None:
        if isinstance(self.items, numbers.Integral):
            _check_size(self.name, self.items)
        _check_labels(self.name, "items", self.labels())

    def labels(self) -> Sequence[Any]:
        return range(self.items) if isinstance(self.items, int | np.integer) else self.items


Variable: TypeAlias = Real | Binary | Categorical | Permutation
