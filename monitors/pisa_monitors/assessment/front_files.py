"""Fronts from any tool: a point per line, and runs told apart by blank lines or by a column named run."""

from collections.abc import Sequence

import numpy as np

from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import quote, suggest
from pisa_protocol.sheets import Row, Sheet
from pisa_protocol.text import parse_number

_RUN_COLUMNS = ("run", "set")


def parse_fronts(sheet: Sheet, columns: Sequence[str] | None = None) -> list[Floats]:
    """`columns` picks the objectives by name, or by number from 1."""
    header, body = _split_header(sheet)
    rows = [row for row in body if row.cells]
    if not rows:
        raise InputError(f"{sheet.source}: holds no points; write one objective vector per line")
    names = [cell.casefold() for cell in header.cells] if header else []
    width = len(names or rows[0].cells)
    run_column = next((names.index(name) for name in _RUN_COLUMNS if name in names), None)
    # A column with no name is the row number that pandas and R write.
    chosen = [index for index in range(width) if index != run_column and (not names or names[index])]
    chosen = [_find_column(sheet, word, names, width) for word in columns] if columns else chosen
    if not chosen:
        raise InputError(f"{sheet.source}: has no objective column; add one beside the run")
    runs: dict[object, list[list[float]]] = {}
    gaps = 0
    for row in body:
        gaps += not row.cells
        if not row.cells or (header and row.cells == header.cells):
            continue
        if len(row.cells) > width or len(row.cells) <= max(*chosen, run_column or 0):
            raise InputError(
                f"{sheet.where(row)}: expected {width} cells as on line {(header or rows[0]).line},"
                f" got {len(row.cells)}"
            )
        key = gaps if run_column is None else row.cells[run_column]
        runs.setdefault(key, []).append([sheet.number(row, column) for column in chosen])
    if run_column is None and len(chosen) > 1 and len(runs) > 2 and all(len(points) == 1 for points in runs.values()):
        raise InputError(
            f"{sheet.source}: a blank line after every point makes each a run of its own; remove the blank lines,"
            " or add a header and a column named run"
        )
    return [np.array(points) for points in runs.values()]


def _split_header(sheet: Sheet) -> tuple[Row | None, list[Row]]:
    """The header is the last line with no number before the first with one; a title may precede it."""
    header = None
    for index, row in enumerate(sheet.rows):
        is_index_header = len(row.cells) > 1 and not row.cells[0] and header is None
        if not is_index_header and any(parse_number(cell, decimal_comma=True) is not None for cell in row.cells):
            is_title = header and len(header.cells) == 1 < len(row.cells)
            return None if is_title else header, sheet.rows[index:]
        header = row if row.cells else header
    return None, []


def _find_column(sheet: Sheet, word: str, names: list[str], width: int) -> int:
    if word.casefold() in names:
        return names.index(word.casefold())
    if word.isascii() and word.isdigit() and len(word) < 9 and 1 <= int(word) <= width:
        return int(word) - 1
    raise InputError(
        f"{sheet.source}: no column {quote(word)}; {suggest(word, names or map(str, range(1, width + 1)))}"
    )
