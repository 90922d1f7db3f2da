"""Designs with their values in a table: a `history`, or the sheet that `pisa tell` takes."""

import difflib
from typing import NamedTuple

from pisa_protocol import InputError
from pisa_protocol.components.variator import Cell
from pisa_protocol.errors import quote
from pisa_protocol.inputs.containers import unpacked
from pisa_protocol.inputs.sheets import Row, Sheet, sheet_of
from pisa_protocol.journal.table import free_name

from .design_tables import _free_columns, _match_columns
from .layout import Layout
from .problem import Problem

_BLANK = ("", "nan", "na")
_FAILED = "failed"
_OUR_COLUMNS = ("id", "status", "error", "run", "generation", "seconds", "folder")


class Measurement(NamedTuple):
    """A design and what was measured of it, as somebody wrote them down."""

    #: For a message, as in "lab.csv, line 3".
    where: str
    id: int | None
    #: By column: a number, or the text of a choice or an order. A cell that says nothing is left out.
    design: dict[str, Cell]
    #: By name. One that is not known is left out.
    values: dict[str, float]
    #: Why it failed, if the row says that it did.
    error: str | None = None


class Measurements(NamedTuple):
    rows: list[Measurement]
    notes: list[str]


def read_measurements(data: bytes, source: str, layout: Layout, problem: Problem, *, has_ids: bool) -> Measurements:
    """With `has_ids` the column `id` is ours, and may stand in for the variables. Otherwise it is passed over.

    Only the form of the cells is checked here, and not whether the problem allows them.
    """
    sheet = sheet_of(unpacked(data, source), source)
    own = [*layout.column_names(), *problem.value_names()]
    ours = {free_name(name, own): name for name in _OUR_COLUMNS}
    rows = [row for row in sheet.rows if row.cells]
    matches = [_match_columns(sheet, row, [*own, *ours]) for row in rows[:5]]
    place = max(range(len(matches)), key=lambda index: len(matches[index]), default=0)
    columns, most, notes = {name: index for index, name in enumerate(own)}, len(own), []
    if matches and matches[place]:
        header, columns, rows = rows[place], matches[place], rows[place + 1 :]
        most, unused = len(header.cells), [c for i, c in enumerate(header.cells) if c and i not in columns.values()]
        needed = [name for name in _free_columns(layout) if name not in layout.earlier_cells]
        needed = [] if has_ids and free_name("id", own) in columns else needed
        for name in (name for name in [*needed, *problem.responses()] if name not in columns):
            if nearest := difflib.get_close_matches(name, unused, n=1):
                raise InputError(f"{sheet.where(header)}: no column '{name}'; did you mean '{nearest[0]}'?")
            if name in needed or not columns.keys() & set(problem.value_names()):
                raise InputError(f"{sheet.where(header)}: no column '{name}'; add it")
        if unused and has_ids:
            notes.append(f"{source}: the column(s) {', '.join(map(quote, unused))} were not stored")
    labelled = set(layout.labels())
    found = []
    for row in rows:
        if len(row.cells) > most:
            raise InputError(f"{sheet.where(row)}: {len(row.cells)} cells, but only {most} columns are known")
        cells = {name: row.cells[column] if column < len(row.cells) else "" for name, column in columns.items()}
        given = {name for name, cell in cells.items() if cell.lower() not in _BLANK}
        record = {ours[name]: cells[name] for name in given & ours.keys()}
        if record.get("status") == "replaced":
            continue
        failed = {name for name in problem.value_names() if name in given and cells[name].lower() == _FAILED}
        design: dict[str, Cell] = {
            name: cells[name] if name in labelled else _number(sheet, row, columns[name])
            for name in layout.column_names()
            if name in given or (name in labelled and name in cells and cells[name] in ["", *layout.labels()[name]])
        }
        values = {name: sheet.number(row, columns[name]) for name in problem.value_names() if name in given - failed}
        error = record.get("error") or ("told as failed" if failed or record.get("status") == _FAILED else None)
        number = int(sheet.number(row, columns[free_name("id", own)])) if has_ids and "id" in record else None
        found.append(Measurement(sheet.where(row), number, design, values, error))
    return Measurements(found, notes)


def _number(sheet: Sheet, row: Row, column: int) -> float:
    truth = {"false": 0, "true": 1}.get(row.cells[column].lower())
    return sheet.number(row, column) if truth is None else truth
