"""Mixed variables as one row of numbers: to the user's values and columns, and back."""

import numbers
import shlex
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Flags, Floats
from pisa_protocol.components.variator import Cell, Columns
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.numerals import parse_number

from .variables import Binary, Categorical, Integer, Permutation, Real, Variable


class Part(NamedTuple):
    """A variable and its place in the row. Choices and items are stored as their indices."""

    variable: Variable
    span: slice
    labels: Sequence[Any] | None
    is_vector: bool

    def column_names(self) -> list[str]:
        if not self.is_vector or self.labels is not None:
            return [self.variable.name]
        return [f"{self.variable.name}{number}" for number in range(1, self.span.stop - self.span.start + 1)]


def _bounds(variable: Variable) -> tuple[Floats, Floats]:
    if isinstance(variable, Real):
        return variable.bounds()
    if isinstance(variable, Binary):
        size, options = variable.size or 1, 2
    elif isinstance(variable, Categorical):
        size, options = 1, len(variable.choices)
    else:
        size = options = len(variable.labels())
    return np.zeros(size), np.full(size, options - 1.0)


class Layout:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self.parts: list[Part] = []
        self.width = 0
        bounds = []
        for variable in variables:
            bounds.append(_bounds(variable))
            span = slice(self.width, self.width + len(bounds[-1][0]))
            self.width = span.stop
            if self.width > limits.VARIABLES:
                raise InputError(f"variables: at most {limits.VARIABLES:,} values in all; lower their sizes")
            if isinstance(variable, Real | Binary):
                self.parts.append(Part(variable, span, None, variable.size is not None))
            elif isinstance(variable, Categorical):
                self.parts.append(Part(variable, span, variable.choices, is_vector=False))
            else:
                self.parts.append(Part(variable, span, variable.labels(), is_vector=True))
        self.lower, self.upper = (np.concatenate(side) for side in zip(*bounds, strict=True))

    def columns_of(self, kind: Any) -> Flags:
        sizes = [part.span.stop - part.span.start for part in self.parts]
        return np.repeat([isinstance(part.variable, kind) for part in self.parts], sizes)

    def column_names(self) -> list[str]:
        return [name for part in self.parts for name in part.column_names()]

    def _typed(self, part: Part, designs: Floats) -> np.ndarray[Any, Any]:
        genes = designs[:, part.span]
        is_real = isinstance(part.variable, Real) and not isinstance(part.variable, Integer)
        return genes.copy() if is_real else genes.astype(np.int64)

    def arrays(self, designs: Floats) -> dict[str, Any]:
        """The arguments of a vectorised function."""
        arguments = {}
        for part in self.parts:
            values = self._typed(part, designs)
            if part.labels is not None:
                is_plain = len({type(label) for label in part.labels}) == 1 and np.isscalar(part.labels[0])
                values = (np.array(part.labels) if is_plain else np.fromiter(part.labels, object))[values]
            arguments[part.variable.name] = values if part.is_vector else values[:, 0]
        return arguments

    def arguments(self, design: Floats) -> dict[str, Any]:
        """The arguments for one design: Python's own types, and an array for a vector of numbers."""
        arguments = {}
        for part in self.parts:
            values: Any = self._typed(part, design[None])[0]
            if part.labels is not None:
                values = [part.labels[index] for index in values.tolist()]
            elif not part.is_vector:
                values = values.tolist()
            arguments[part.variable.name] = values if part.is_vector else values[0]
        return arguments

    def describe(self, designs: Floats) -> Columns:
        columns: Columns = {}
        for part in self.parts:
            values = self._typed(part, designs)
            if part.labels is None:
                columns.update(zip(part.column_names(), values.T.tolist(), strict=True))
            else:
                rows = [[part.labels[index] for index in row] for row in values.tolist()]
                columns[part.variable.name] = [as_words(row) if part.is_vector else _as_cell(row[0]) for row in rows]
        return columns

    def encode(self, cell_of: Callable[[str, bool], Any]) -> Floats:
        """The row of a design. `cell_of(column name, wants a number)` gives a cell, or None if there is none."""
        row = self.lower.copy()
        for part in self.parts:
            for offset, name in enumerate(part.column_names(), part.span.start):
                cell = cell_of(name, part.labels is None)
                low, high = self.lower[offset], self.upper[offset]
                if cell is None and low < high:
                    raise InputError(f"the variable '{name}' has no value; add it")
                if cell is None:
                    continue
                if part.labels is not None:
                    row[part.span] = _label_indices(part, part.labels, cell)
                    continue
                is_whole = isinstance(part.variable, Integer | Binary)
                if not isinstance(cell, int | float) or not low <= cell <= high or (is_whole and cell % 1):
                    kind = "a whole number" if is_whole else "a number"
                    raise InputError(f"'{name}' should be {kind} from {low:g} to {high:g}, got {quote(cell)}")
                row[offset] = cell
        return row

    def parse(self, design: object) -> Floats:
        """The row of a decoded JSON design: an object by name, or a list of all columns."""
        names = self.column_names()
        if isinstance(design, list) and len(design) == len(names):
            design = dict(zip(names, design, strict=True))
        if not isinstance(design, dict):
            raise InputError(f"expected an object by name, or a list of {len(names)} values, got {quote(design)}")
        cells = dict(design)
        for part in self.parts:
            if part.is_vector and part.labels is None and isinstance(cells.get(part.variable.name), list):
                values = cells.pop(part.variable.name)
                cells.update({f"{part.variable.name}{number}": value for number, value in enumerate(values, 1)})
        for key in cells.keys() - set(names):
            raise InputError(f"unknown variable {quote(key)}; {suggest(key, names)}")
        return self.encode(lambda name, _: cells.get(name))

    def contains(self, design: Floats) -> bool:
        return bool(((self.lower <= design) & (design <= self.upper)).all())


def as_words(values: Sequence[object]) -> str:
    return " ".join(
        shlex.quote(word) if len(word.split()) != 1 or set(word) & set("'\"\\") else word for word in map(str, values)
    )


def _as_cell(label: object) -> Cell:
    if isinstance(label, numbers.Real) and not isinstance(label, bool):
        return int(label) if isinstance(label, numbers.Integral) else float(label)
    return str(label)


def _label_indices(part: Part, labels: Sequence[Any], cell: Any) -> list[int]:
    name = part.variable.name
    words = cell if isinstance(cell, list) else [cell]
    if isinstance(part.variable, Permutation) and isinstance(cell, str):
        try:
            words = shlex.split(cell)
        except ValueError:
            raise InputError(f"'{name}' has an open quote in {quote(cell)}; close it") from None
    exact = {str(label).strip(): index for index, label in enumerate(labels)}
    indices = [exact[str(word)] if str(word) in exact else _loose_index(name, str(word), exact) for word in words]
    if len(indices) != part.span.stop - part.span.start or len(set(indices)) < len(indices):
        raise InputError(
            f"'{name}' should name {'each item once' if part.is_vector else 'one choice'}, got {quote(cell)}"
        )
    return indices


def _loose_index(name: str, word: str, exact: dict[str, int]) -> int:
    """A spreadsheet changes case, and writes 2.0 as 2 or 2,0."""

    def loosely(text: str) -> object:
        number = parse_number(text, decimal_comma=True)
        return text.casefold() if number is None else number

    matches = [index for label, index in exact.items() if loosely(label) == loosely(word)]
    if len(matches) != 1:
        raise InputError(f"'{name}' cannot be {quote(word)}; {suggest(word, exact)}")
    return matches[0]
