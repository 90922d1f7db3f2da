"""Reads one measured series from a table."""

import functools
from pathlib import Path

import numpy as np

from pisa_problem.tables.cells import STATUS_HEADING, is_missing, status_of
from pisa_problem.tables.headers import Sought
from pisa_problem.tables.headings import match_headings, without_unit
from pisa_problem.tables.sheets import Row, readable
from pisa_problem.tables.table import Table, counted, read_table
from pisa_problem.tables.verdicts import flag_approves, is_a_flag, kind_of_verdict
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import Response
from pisa_protocol.errors import suggest
from pisa_protocol.inputs.text import folded


def series_in(data: bytes, response: Response) -> tuple[str, str, Floats, Floats, tuple[str, str], str]:
    """Return the fields of a `Measured`."""
    source, along = Path(str(response.against)).name, str(response.along)
    # A program's own label, such as v(out), is an unlikely heading, so the response's name serves too.
    names = list(dict.fromkeys([response.key or response.name, response.name]))
    sought = Sought(
        lambda headings: match_headings([along, *names], headings), lambda found: along in found and len(found) > 1
    )
    table = read_table(data, source, sought)
    columns = sought.columns_in(table.headings)
    name, *others = [name for name in names if name in columns] or names[:1]
    if others and columns[others[0]] != columns[name]:
        raise InputError(
            f"{source}: both '{name}' and '{others[0]}' could be the measured column of '{response.name}'; rename the"
            " other column, or give the value another name"
        )
    for lacking in (own for own in (along, name) if own not in columns):
        where = table.sheet.where(table.header) if table.header else source
        fix = suggest(lacking, map(readable, table.headings)) if table.header else "name the columns in a header"
        raise InputError(f"{where}: no column '{lacking}'; {fix}")
    places = [table.one_column(own, columns[own]) for own in (along, name)]
    for column, heading in enumerate(table.headings):
        if column not in places:
            table.leave_out(functools.partial(_marked_as_bad, table, column, heading))
    numbers = table.numbers(places, len(table.headings))
    table.leave_out(lambda row: "a gap" if any(is_missing(row.cell(place)) for place in places) else None)
    if not table.rows:
        raise InputError(f"{source}: no row has numbers under both '{along}' and '{name}'")
    points, values = (np.array([numbers.at(row, place) for row in table.rows]) for place in places)
    below = [table.units.cell(place).strip("()[]") if table.units else "" for place in places]
    first, second = (_unit_of(table.headings[place]) or unit for place, unit in zip(places, below, strict=True))
    note = (
        f"{source}, column '{name}': {account}"
        if (account := table.account()) != f"took {counted(len(points), 'row')}"
        else ""
    )
    return source, along, points, values, (first, second), note


def _marked_as_bad(table: Table, column: int, heading: str, row: Row) -> str | None:
    cell, kind = row.cell(column), kind_of_verdict(folded(heading))
    if kind in ("true if good", "true if bad") and is_a_flag(cell):
        is_good = flag_approves(table.sheet, row, column, heading, is_true_if_good=kind == "true if good")
    else:
        is_good = not (STATUS_HEADING.fullmatch(heading) and status_of(cell) == "failed")
    return None if is_good else f"{heading} is {cell}"


def _unit_of(heading: str) -> str:
    return heading.removeprefix(without_unit(heading)).removeprefix(" in ").strip(" ()[]{},/")
