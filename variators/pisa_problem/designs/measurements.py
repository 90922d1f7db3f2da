"""Designs with their values in a table: a `history`, or the sheet that `pisa tell` takes."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from pisa_problem.definition.columns import COUNT_NAME, free_name, measured_name
from pisa_problem.definition.space import Space
from pisa_problem.journal.pooling import are_copies
from pisa_problem.tables.cells import (
    Numbers,
    is_a_value,
    is_missing,
    loosely,
)
from pisa_problem.tables.headings import match_headings
from pisa_problem.tables.sheets import Row
from pisa_problem.tables.table import listed
from pisa_protocol import InputError
from pisa_protocol.components.variator import Cell
from pisa_protocol.errors import quote
from pisa_protocol.inputs.text import folded

from .design_table import DesignTable
from .row_outcomes import Outcomes

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", re.I | re.A)


class Measurement(NamedTuple):
    """A design and what was measured of it, as somebody wrote them down."""

    #: The place for a message to name, such as "lab.csv, line 3".
    where: str
    id: int | None
    #: Each variable's number, or the text of its choice or order. A cell without a value is left out.
    design: dict[str, Cell]
    #: The measured values by name. A value that is not known is left out.
    values: dict[str, float]
    #: Why the evaluation failed, if the row says that it did.
    error: str | None = None
    #: How far each number may lie from the one that it was rounded from, by name.
    margins: Mapping[str, float] = {}
    is_withdrawn: bool = False


class Measurements(NamedTuple):
    rows: list[Measurement]
    notes: list[str]
    #: The names of the values that have a column.
    columns: list[str]


def read_measurements(
    data: bytes, source: str, space: Space, dim: int, *, has_ids: bool, further: Sequence[str] = ()
) -> Measurements:
    """Read a table's designs and values. The form of the cells is checked, but not whether the problem allows them.

    With `has_ids`, the column `id` holds the ids from `pisa ask`, and may stand in for the variables. Otherwise that
    column is ignored. The `further` columns are read as values too.
    """
    scoring, responses = space.scoring, space.header.responses
    names = [*scoring.measured, *further]
    id_name = free_name("id", [*space.header.variables, *names]) if has_ids else ""
    objectives = dim if names[:dim] == responses[:dim] else 0
    found = DesignTable(data, source, space, names, objectives, id_name)
    inputs = {scoring.names[at] for column in range(dim, len(responses)) for at in scoring.inputs[column]}
    has_constraints = len(responses) > dim and inputs <= found.columns.keys()
    table, outcomes = found.table, Outcomes(found, names, set(scoring.names) - set(names), has_constraints)
    if COUNT_NAME in outcomes.others and any(measured_name(name) in outcomes.others for name in scoring.needed):
        raise InputError(
            f"{source}: holds the estimates of a noisy run, which are no measurements; give that run's folder as the"
            " history, or the table of pisa export without --front"
        )
    if all(f"{name} {end}" in outcomes.others for name in scoring.needed or names for end in ("low", "high")):
        table.remarks.append("pisa predict writes such columns low and high, and its values are no measurements")
    if space.header.cases:
        _refuse_a_row_per_case(found, outcomes, list(space.header.cases[0]), scoring.needed or names)
    _check_value_columns(found, outcomes, names, scoring.needed or names, has_ids)
    columns = {name: found.columns[name] for name in names if name in found.columns}
    outcomes.check_statuses()
    table.leave_out(lambda row: None if has_ids and outcomes.is_withdrawn(row) else outcomes.why_left_out(row))
    if outcomes.is_ours and not has_ids:
        table.leave_out(_copies_of_earlier_work(table.rows, list(found.columns.values())))
    numbers, rows = found.numbers(outcomes.columns), []
    compared = {*columns, *(space.number_columns if has_ids else ())}
    numeric = {name: at for name, at in found.columns.items() if name in compared}
    margins = {name: _margins([row.cell(at) for row in table.rows]) for name, at in numeric.items()}
    for place, row in enumerate(table.rows):
        values = {name: numbers.at(row, column) for name, column in columns.items() if is_a_value(row.cell(column))}
        error = failure.message if (failure := outcomes.failure(row)) else None
        number = _id(found, row, found.columns.get(id_name), numbers)
        own = {name: column[place] for name, column in margins.items()}
        design, is_withdrawn = found.design(row, numbers), outcomes.is_withdrawn(row)
        rows.append(Measurement(table.sheet.where(row), number, design, values, error, own, is_withdrawn))
    table.remarks += outcomes.remarks()
    if not (has_ids or outcomes.is_ours) and "id" in map(folded, table.headings) and "id" not in found.columns:
        table.remarks.append("its ids were not kept, and pisa export shows the new ones")
    return Measurements(rows, [f"{source}: {table.account()}"], list(columns))


def _margins(cells: list[str]) -> list[float]:
    """Return half a unit of the last digit of each number in a column.

    A writer may drop zeros at the end. So a number has at least three digits, unless no cell has that many decimals.
    """
    numbers = [
        Decimal(found[0].replace(",", ".")) if (found := _PLAIN_NUMBER.fullmatch(cell)) else None for cell in cells
    ]
    last_digits = [None if number is None else int(number.as_tuple().exponent) for number in numbers]
    finest = min((last for last in last_digits if last is not None), default=0)
    margins = []
    for number, last in zip(numbers, last_digits, strict=True):
        if number is None or last is None:
            margins.append(0.0)
            continue
        own = min(last, number.adjusted() - 2) if number else -400
        margins.append(10.0 ** (max(own, finest) if finest < 0 else own) / 2)
    return margins


def _copies_of_earlier_work(rows: list[Row], columns: list[int]) -> Callable[[Row], str | None]:
    """Return a filter for the history that several runs share. Our export begins with the run and the generation."""
    earlier = [row for row in rows if loosely(row.cell(1)) == 0]
    flags = are_copies((row.cell(0), tuple(map(row.cell, columns))) for row in earlier)
    lines = {row.line for row in itertools.compress(earlier, flags)}
    return lambda row: "earlier work that another run has too" if row.line in lines else None


def _refuse_a_row_per_case(found: DesignTable, outcomes: Outcomes, keys: list[str], needed: list[str]) -> None:
    lacking = [name for name in needed if name not in found.columns]
    for places in match_headings(keys, outcomes.others).values() if lacking else ():
        raise InputError(
            f"{found.where_header()}: the column {quote(outcomes.others[places[0]])} gives each case a row; give each"
            f" design one row, with the columns {listed(map(quote, lacking))}"
        )


def _check_value_columns(
    found: DesignTable, outcomes: Outcomes, names: list[str], responses: list[str], has_ids: bool
) -> None:
    table = found.table
    if not table.header:
        needed = list(found.columns)[: found.columns[responses[-1]] + 1]
        if table.rows and max(row.width for row in table.rows) < len(needed):
            where = table.sheet.where(table.rows[0])
            raise InputError(f"{where}: expected cells for {listed(needed)}; name the columns in a header")
        return
    found.refuse_near_misses(responses, [] if outcomes.is_ours else outcomes.others)
    lacking = listed(quote(name) for name in responses if name not in found.columns)
    if not found.columns.keys() & set(names) and not (has_ids and outcomes.columns):
        raise InputError(f"{found.where_header()}: no column {lacking}; give the columns of the values these headings")
    if lacking and not has_ids:
        table.remarks.append(f"no column {lacking}, so its rows are partial")


def _id(found: DesignTable, row: Row, column: int | None, numbers: Numbers) -> int | None:
    if column is None or is_missing(row.cell(column)):
        return None
    if (number := numbers.at(row, column)) % 1 or number < 0:
        where = f"{found.table.sheet.where(row)}, column {column + 1}"
        raise InputError(
            f"{where}: expected an id as `pisa ask` gave it, a whole number, got {quote(row.cell(column))}"
        )
    return int(number)
