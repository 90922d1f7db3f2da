"""The designs that a user asks about, from a file or from Python, as rows of numbers."""

import math
import numbers
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from pisa_problem.definition.columns import as_words
from pisa_problem.definition.signature import plain_value
from pisa_problem.definition.space import Space
from pisa_problem.definition.variables import Labelled, Permutation, Variable
from pisa_problem.tables.cells import loosely
from pisa_problem.tables.headings import match_headings
from pisa_problem.tables.table import listed
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.text import composed

from .design_table import DesignTable

#: One design's cells by column. A cell without a value is left out.
_Cells = Mapping[str, Any]


def designs_in_file(data: bytes, source: str, space: Space) -> tuple[Floats, str]:
    """Return the designs in a table, and a note that tells the user how it was read."""
    found = DesignTable(data, source, space, is_query=True)
    table = found.table
    if not table.rows:
        raise InputError(f"{source}: holds no design; add a row with {listed(space.header.variables)}")
    for key in match_headings([key for case in space.header.cases[:1] for key in case], table.headings):
        table.remarks.append(f"the column '{key}' is ignored, since a design always stands for all of its load cases")
    numbers = found.numbers()
    cells = [found.design(row, numbers) for row in table.rows]
    return _rows(space, cells, lambda row: f"{table.sheet.where(table.rows[row])}: "), f"{source}: {table.account()}"


def designs_in_python(given: Any, declared: Space, space: Space, others: Collection[str]) -> tuple[Floats, bool]:
    """Return the designs, and whether a single one was given. A single design may also have the keys in `others`.

    `declared` has the user's own objects, and `space` is that of the journal.
    """
    if hasattr(given, "to_dict"):
        given = given.to_dict("records") if given.ndim == 2 else given.to_dict()
    is_one = isinstance(given, Mapping)
    if is_one and (batch := _as_batch(given, declared)) is not None:
        # The picked design of a vectorised problem is a batch of one, and counts as a single design.
        given, is_one = batch, declared.header.vectorized and len(batch) == 1
    elif is_one:
        given = [given]
    if not isinstance(given, Sequence) or not all(isinstance(design, Mapping) for design in given):
        raise InputError(f"design: expected a dict by name, a list of those, or a DataFrame, got {quote(given)}")
    names = [*(variable.name for variable in declared.variables), *space.header.variables]
    for name in given[0].keys() - {*names, *others} if is_one else ():
        raise InputError(f"design: there is no variable {quote(name)}; {suggest(str(name), names)}")
    cells = [_cells_of(design, declared) for design in given]
    return _rows(space, cells, lambda row: "design: " if is_one else f"design {row}: "), is_one


def _as_batch(given: Mapping[str, Any], space: Space) -> list[dict[str, Any]] | None:
    """Split a dict of columns into one dict for each row. Return None if it has no column."""
    own = {name: variable for variable in space.variables for name in (*variable.columns, variable.name)}
    are_columns = {name: _is_a_column(name, value, own[name]) for name, value in given.items() if name in own}
    sizes = {len(given[name]) for name, is_a_column in are_columns.items() if is_a_column}
    if len(sizes) > 1:
        raise InputError(f"design: its columns have {min(sizes)} and {max(sizes)} values; give each the same number")
    if not sizes:
        return None
    shared = {name: value for name, value in given.items() if name not in own or not are_columns[name]}
    columns = {name: list(given[name]) for name, is_a_column in are_columns.items() if is_a_column}
    return [shared | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _is_a_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _is_a_column(name: str, value: Any, variable: Variable) -> bool:
    if not _is_a_list(value):
        return False
    first = next(iter(value), None)
    if isinstance(variable, Permutation):
        return not _is_a_choice(first, variable) and (isinstance(first, str) or _is_a_list(first))
    if variable.objects:
        return not _is_a_choice(value, variable)
    return name in variable.columns or _is_a_list(first)


def _is_a_choice(value: object, variable: Variable) -> bool:
    return any(own is value or repr(own) == repr(plain_value(value)) for own in variable.objects.values())


def _cells_of(design: Mapping[str, Any], space: Space) -> _Cells:
    cells = {name: plain_value(value) for name, value in design.items()}
    for variable in (variable for variable in space.variables if variable.name in cells):
        value = design[variable.name] if _is_a_choice(design[variable.name], variable) else cells[variable.name]
        if isinstance(variable, Permutation) and _is_a_list(value):
            cells[variable.name] = as_words([variable.cell_of(plain_value(item)) for item in value])
        elif isinstance(variable, Labelled):
            cells[variable.name] = variable.cell_of(value.item() if isinstance(value, np.generic) else value)
        elif variable.columns != [variable.name]:
            if not _is_a_list(value) or len(value) != len(variable.columns):
                raise InputError(f"design: '{variable.name}' needs {len(variable.columns)} values, got {quote(value)}")
            cells |= dict(zip(variable.columns, value, strict=True))
    return {name: cell for name, cell in cells.items() if not (isinstance(cell, float) and math.isnan(cell))}


def _rows(space: Space, designs: Sequence[_Cells], where: Callable[[int], str]) -> Floats:
    """Encode the designs without checking bounds. An inactive variable gets its idle value, whatever its cell holds."""
    owners, columns = space.owners, space.positions
    rows, _ = space.rows(
        {name: [_cell(variable, own.get(name)) for own in designs] for name, variable in owners.items()}
    )
    for name, column in columns.items():
        if space.lower[column] == space.upper[column]:
            rows[[own.get(name) is None for own in designs], column] = space.lower[column]
    if space.conditional:
        rows = np.where(space.activity.inactive(rows), space.activity.idle, rows)
    for row, column in np.argwhere(~np.isfinite(rows))[:1].tolist():
        name = next(name for name, start in reversed(columns.items()) if start <= column)
        raise InputError(where(row) + _fault(owners[name], name, designs[row].get(name)))
    return rows


def _cell(variable: Variable, given: object) -> str | float | None:
    if given is None:
        return None
    if not variable.texts:
        return float(given) if isinstance(given, numbers.Real) else None
    text = composed(str(given))
    if isinstance(variable, Permutation) or text in variable.texts:
        return text
    alike = [label for label in variable.texts if loosely(label) == loosely(text)]
    return alike[0] if len(alike) == 1 else text


def _fault(variable: Variable, name: str, given: object) -> str:
    if given is None or (isinstance(given, str) and not given):
        return f"the variable '{name}' has no value; add it"
    if isinstance(variable, Permutation):
        return f"'{name}' should name each item once, got {quote(given)}"
    if variable.texts:
        return f"'{name}' cannot be {quote(given)}; {suggest(str(given), variable.texts)}"
    return f"'{name}' should be a finite number, got {quote(given)}"
