"""Fronts in a table: a point per row, with runs told apart by blank lines or by a column."""

from collections.abc import Sequence

import numpy as np

from pisa_protocol import InputError
from pisa_protocol.inputs.numerals import parse_number
from pisa_protocol.inputs.sheets import Row, Sheet

from .columns import Columns, cell_at
from .found import FrontFile
from .header import split_header
from .roles import Role, is_optunas, is_our_export

_SUMMARIES = ("total", "sum", "mean", "average", "median")
_OPTUNAS_CONSTRAINTS = "system_attrs_constraints"


def parse_fronts(sheet: Sheet, wanted: Sequence[str] | None = None) -> FrontFile:
    """`wanted` picks the objectives by name, or by number from 1."""
    header, body = split_header(sheet, wanted)
    names = header.cells if header else []
    listed = [row for row in body if row.cells and row.cells != names]
    if not listed:
        raise InputError(f"{sheet.source}: holds no points; write one objective vector per line")
    rows = _valid_rows(Columns(sheet, names, listed), listed)
    if not rows:
        raise InputError(f"{sheet.source}: none of its evaluations is complete and feasible")
    columns = Columns(sheet, names, rows)
    chosen = [columns.find(word) for word in wanted] if wanted else columns.objectives()
    _refuse_several_problems(sheet, columns, rows)
    _refuse_summary(sheet, rows[-1])
    run_column, label_column = columns.first(Role.RUN, Role.SEED), columns.first(Role.ALGORITHM)
    algorithms: dict[str, dict[object, list[list[float]]]] = {}
    gaps, valid_lines = 0, {row.line for row in rows}
    for row in body:
        gaps += not row.cells
        if row.line not in valid_lines:
            continue
        if len(row.cells) > columns.width or len(row.cells) <= max(*chosen, run_column or 0):
            first = (header or rows[0]).line
            raise InputError(
                f"{sheet.where(row)}: expected {columns.width} cells as on line {first}, got {len(row.cells)}"
            )
        label = "" if label_column is None else cell_at(row, label_column)
        if label_column is not None and not label:
            raise InputError(f"{sheet.where(row)}: no {columns.label(label_column)}; fill it in on every line")
        run = gaps if run_column is None else row.cells[run_column]
        algorithms.setdefault(label, {}).setdefault(run, []).append([sheet.number(row, column) for column in chosen])
    runs = [points for runs in algorithms.values() for points in runs.values()]
    has_gaps = run_column is None and len(runs) > max(2, len(algorithms))
    if has_gaps and len(chosen) > 1 and all(len(points) == 1 for points in runs):
        raise InputError(
            f"{sheet.source}: a blank line after every point makes each a run of its own; remove the blank lines,"
            " or add a header and a column named run"
        )
    others = [column for column in range(columns.width) if column not in (*chosen, run_column, label_column)]
    reading = f"objectives {columns.listing(chosen)}"
    reading += f"; left out {columns.listing(others)}" if others else ""
    reading += (
        f"; passed over {len(listed) - len(rows)} unfinished or infeasible rows" if len(rows) < len(listed) else ""
    )
    return FrontFile(
        {label: list(map(np.array, runs.values())) for label, runs in algorithms.items()},
        [names[column] for column in chosen if names],
        reading,
        is_a_log=is_optunas(names) or is_our_export(names),
    )


def _valid_rows(columns: Columns, rows: list[Row]) -> list[Row]:
    names = columns.names
    if is_our_export(names):
        return [row for row in rows if cell_at(row, columns.roles.index(Role.STATUS)) == "ok"]
    if not is_optunas(names):
        return rows
    rows = [row for row in rows if cell_at(row, names.index("state")).endswith("COMPLETE")]
    constraints = [at for at, name in enumerate(names) if name.startswith((_OPTUNAS_CONSTRAINTS, "constraints_"))]
    return [row for row in rows if all(_holds(cell_at(row, column)) for column in constraints)]


def _holds(constraints: str) -> bool:
    """Optuna's, as in (0.5, -2.0): each has to be at most 0."""
    return all((parse_number(word) or 0) <= 0 for word in constraints.strip("()[]").split(","))


def _refuse_several_problems(sheet: Sheet, columns: Columns, rows: list[Row]) -> None:
    column = columns.first(Role.PROBLEM)
    if column is not None and len({cell_at(row, column) for row in rows}) > 1:
        raise InputError(f"{sheet.source}: {columns.label(column)} names several problems; keep the rows of one")


def _refuse_summary(sheet: Sheet, last: Row) -> None:
    if last.cells[0].lower().rstrip(":") in _SUMMARIES:
        raise InputError(
            f"{sheet.where(last)}: '{last.cells[0]}' looks like a summary, and not a point; remove the row"
        )
