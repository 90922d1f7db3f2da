"""Reads fronts from a table. Each row is a point, and blank lines or a column separate the runs."""

import functools
import re
from collections.abc import Collection, Sequence

import numpy as np

from pisa_problem.tables.cells import is_a_value, text_at
from pisa_problem.tables.headers import Sought
from pisa_problem.tables.headings import match_headings
from pisa_problem.tables.sheets import CELLS, Row
from pisa_problem.tables.table import PANDAS_HEADER, Table, read_table
from pisa_protocol import InputError
from pisa_protocol.inputs.numerals import is_number, parse_number
from pisa_protocol.inputs.text import composed

from .columns import Columns
from .feasibility import check_open_constraints, leave_out_invalid
from .found import FrontFile
from .roles import Role, role_of

#: A column of numbers with at most this many values may be a setting, such as a population's size.
FEW_VALUES = 10


def parse_fronts(data: bytes, source: str, wanted: Sequence[str] | None = None, our_dim: int = 0) -> FrontFile:
    """Read the fronts in a table. `wanted` picks the objectives by name, or by numbers counted from 1."""
    names = [word for word in wanted or () if not word.isdigit() or "0" in (wanted or ())]
    columns_in, suffices = functools.partial(_columns_in, names), functools.partial(_suffices, names)
    table = read_table(data, source, Sought(columns_in, suffices, has_bare_row_names=True))
    if not any(is_number(cell) for row in table.rows for cell in row.cells):
        raise InputError(f"{source}: holds no points; write one objective vector per line")
    if table.numbered_row:
        _refuse_numbered_header(table, table.numbered_row)
    columns, every_row = Columns(table, our_dim), table.rows
    _refuse_another_order(columns)
    chosen = [columns.find(word) for word in wanted or ()]
    if not chosen:
        columns.keep_two_objectives()
    leave_out_invalid(columns, chosen)
    if table.rows:
        chosen = chosen or columns.objectives()
        table.leave_out(functools.partial(_why_no_point, table, chosen))
    if not table.rows:
        raise InputError(
            f"{source}: none of its evaluations is complete and feasible: {table.account()}. If a column that rules"
            " them out is an objective, name all the objectives with --columns"
        )
    check_open_constraints(columns, chosen, are_chosen=bool(wanted))
    _refuse_several_problems(columns)
    run_column, label_column = columns.first(Role.RUN, Role.SEED), columns.first(Role.ALGORITHM)
    algorithms = _runs(columns, every_row, chosen, run_column, label_column)
    others = sorted(set(range(columns.width)) - {*chosen, run_column, label_column})
    table.remarks += [
        f"the rows of all values of {columns.label(column)} are pooled; if it tells problems, algorithms or runs apart,"
        " name it problem, algorithm or run, and give no other column such a name"
        for column in others
        if _may_group_the_rows(columns, column, [own for own in (label_column, run_column) if own is not None])
    ]
    table.remarks += _remarks_on_joined_batches(columns, label_column, run_column)
    reading = f"objectives {columns.listing(chosen)}" + (f"; left out {columns.listing(others)}" if others else "")
    return FrontFile(
        {
            label: [np.reshape(points, (-1, len(chosen))) for points in runs.values()]
            for label, runs in algorithms.items()
        },
        [columns.names[column] for column in chosen if columns.names],
        f"{reading}; {table.account()}",
        words=[columns.words[column] for column in chosen if columns.words],
        run_numbers={} if run_column is None else {label: _as_numbers(runs) for label, runs in algorithms.items()},
    )


def _as_numbers(runs: Collection[str]) -> list[int]:
    """Return the runs' names as numbers, or none unless all are plain whole numbers."""
    return list(map(int, runs)) if all(re.fullmatch("0|[1-9][0-9]{0,17}", run) for run in runs) else []


def _remarks_on_joined_batches(columns: Columns, label_column: int | None, run_column: int | None) -> list[str]:
    """Point out a run that begins a second time, since files that were joined may each count their runs from 1."""
    # In a log, the ids may count within each generation.
    table, index_column = (
        columns.table,
        None if columns.tool or columns.having(Role.RECORD) else columns.first(Role.INDEX),
    )
    parts: dict[tuple[str, str], int] = {}
    indices: set[tuple[tuple[str, str], str]] = set()
    last = None
    for row in table.rows:
        part, label = table.gaps[row.line], "" if label_column is None else row.cell(label_column)
        run = label, str(part) if run_column is None else row.cell(run_column)
        index = "" if index_column is None else row.cell(index_column)
        if (parts.setdefault(run, part) != part and run != last) or (index and (run, index) in indices):
            return [
                f"a run seems to begin again in line {row.line}, but its rows are pooled; if these are different runs,"
                " give each its own number in a column named run"
            ]
        indices.add((run, index))
        last = run
    return []


def _may_group_the_rows(columns: Columns, column: int, keys: list[int]) -> bool:
    """Return whether a column of texts, or of few numbers, splits the runs further. A tool's columns do not."""
    if columns.tool or columns.roles[column] not in (Role.UNKNOWN, Role.ALGORITHM, Role.RUN, Role.SEED):
        return False
    rows = columns.table.rows
    texts = {row.cell(column) for row in rows}
    runs, parts = ({tuple(map(row.cell, own)) for row in rows} for own in (keys, [*keys, column]))
    return len(runs) < len(parts) <= len(rows) / 2 and (len(texts) <= FEW_VALUES or not any(map(is_number, texts)))


def _columns_in(names: list[str], headings: list[str]) -> dict[str, list[int]]:
    """Return the columns that the user named or whose role is known. A line with numbers is seldom a header."""
    named = match_headings(names, headings)
    if any(map(is_number, headings)) and role_of(headings[0]) != Role.INDEX:
        return named if len(named) == len(headings) else {}
    known = [column for column, heading in enumerate(headings) if heading and role_of(heading) != Role.UNKNOWN]
    return {headings[column]: [column] for column in known} | named


def _suffices(names: list[str], found: Collection[str]) -> bool:
    return all(name in found for name in names) if names else Role.OBJECTIVE in map(role_of, found)


def _refuse_numbered_header(table: Table, first: Row) -> None:
    """Refuse a first row 0, 1, 2 if the rest of its run suggests that it is pandas' header, and not a point."""
    for row in (row for row in table.rows[1:] if table.gaps[row.line] == table.gaps[first.line]):
        numbers = [parse_number(cell, decimal_comma=True) for cell in row.cells]
        steps = [number - own for own, number in enumerate(numbers) if number is not None]
        if steps and any(steps) and (min(steps) >= 0 or max(steps) <= 0):
            sign = f"no front holds both it and line {row.line}"
        elif any(cell.endswith(".0") for cell in row.cells):
            sign = f"line {row.line} writes whole numbers with decimals"
        else:
            continue
        raise InputError(
            f"{table.sheet.where(first)}: this may be a point, or {PANDAS_HEADER}, as {sign}; write the point"
            f" with decimals, or for a header pass --columns {','.join(first.cells)}"
        )


def _why_no_point(table: Table, chosen: list[int], row: Row) -> str | None:
    if row.width <= max(chosen) and table.sheet.delimiter != CELLS:
        first = table.header or table.rows[0]
        raise InputError(
            f"{table.sheet.where(row)}: expected {len(first.cells)} cells as on line {first.line}, got {row.width}"
        )
    for cell in map(row.cell, chosen):
        if not cell[-1:].isdigit() and not is_a_value(cell):
            return "an objective has no value"
    return None


def _runs(
    columns: Columns, every_row: list[Row], chosen: list[int], run_column: int | None, label_column: int | None
) -> dict[str, dict[str, list[list[float]]]]:
    """Group the points by algorithm and run. A run with no valid row stays empty, and counts against its algorithm."""
    table, sheet = columns.table, columns.table.sheet
    keys = [column for column in (label_column, run_column) if column is not None]
    numbers, taken = table.numbers(chosen, columns.width, keys), {row.line for row in table.rows}
    algorithms: dict[str, dict[str, list[list[float]]]] = {}
    for row in every_row:
        if blank := [column for column in keys if not row.cell(column)]:
            if row.line in taken:
                raise InputError(f"{sheet.where(row)}: {columns.label(blank[0])} is empty; fill it in on every line")
            continue
        label = "" if label_column is None else composed(text_at(sheet, row, label_column))
        run = str(table.gaps[row.line]) if run_column is None else composed(row.cell(run_column)).removesuffix(".0")
        points = algorithms.setdefault(label, {}).setdefault(run, [])
        if row.line in taken:
            points.append([numbers.at(row, column) for column in chosen])
    runs = [points for runs in algorithms.values() for points in runs.values()]
    has_gaps = run_column is None and len(runs) > max(2, len(algorithms))
    if has_gaps and not columns.is_ours and len(chosen) > 1 and all(len(points) <= 1 for points in runs):
        raise InputError(
            f"{sheet.source}: a blank line after every point makes each a run of its own; remove the blank lines,"
            " or add a header and a column named run"
        )
    return algorithms


def _refuse_another_order(columns: Columns) -> None:
    sheet, names = columns.table.sheet, list(columns.names or columns.words)
    for row in (row for row in sheet.rows if row.is_marked):
        words = re.split(r"[\s,;]+", row.text.strip().lstrip("#% "))
        if words != names and sorted(words) == sorted(names):
            raise InputError(f"{sheet.where(row)}: names the columns in another order; keep one order in a file")


def _refuse_several_problems(columns: Columns) -> None:
    column, table = columns.first(Role.PROBLEM), columns.table
    if column is not None and len({composed(row.cell(column)) for row in table.rows}) > 1:
        raise InputError(f"{table.sheet.source}: {columns.label(column)} names several problems; keep the rows of one")
