"""Fronts from any tool: a point per line, and runs told apart by blank lines or by a column named run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.numerals import parse_number
from pisa_protocol.inputs.sheets import Row, Sheet
from pisa_protocol.inputs.text import folded

_RUN_COLUMNS = ("run", "set")


class FrontFile(NamedTuple):
    fronts: list[Floats]
    #: Of the objectives, in lower case; empty if the file has no header.
    names: list[str]

    def ordered_like(self, names: list[str]) -> list[Floats]:
        """The fronts, with their columns rearranged if another file has the same names in another order."""
        are_distinct = bool(names) and len(set(names)) == len(names)
        if sorted(names) != sorted(self.names) or not are_distinct:
            return self.fronts
        return [front.take([self.names.index(name) for name in names], axis=1) for front in self.fronts]


def parse_fronts(sheet: Sheet, columns: Sequence[str] | None = None) -> FrontFile:
    """`columns` picks the objectives by name, or by number from 1."""
    header, body = _split_header(sheet)
    rows = [row for row in body if row.cells]
    if not rows:
        raise InputError(f"{sheet.source}: holds no points; write one objective vector per line")
    names = [folded(cell) for cell in header.cells] if header else []
    width = len(names or rows[0].cells)
    run_column = next((names.index(name) for name in _RUN_COLUMNS if name in names), None)
    if columns:
        chosen = [_find_column(sheet, word, names, width) for word in columns]
    else:
        # A column with no name is the row number that pandas and R write.
        named = [index for index in range(width) if index != run_column and (not names or names[index])]
        chosen = [index for index in named if not (names and _holds_remarks(rows, index))]
    if not chosen:
        raise InputError(f"{sheet.source}: has no column of objective values; add one")
    runs: dict[object, list[list[float]]] = {}
    gaps = 0
    for row in body:
        gaps += not row.cells
        if not row.cells or (header and row.cells == header.cells):
            continue
        if len(row.cells) > width or len(row.cells) <= max(*chosen, run_column or 0):
            first = (header or rows[0]).line
            raise InputError(f"{sheet.where(row)}: expected {width} cells as on line {first}, got {len(row.cells)}")
        key = gaps if run_column is None else row.cells[run_column]
        runs.setdefault(key, []).append([sheet.number(row, column) for column in chosen])
    if run_column is None and len(chosen) > 1 and len(runs) > 2 and all(len(points) == 1 for points in runs.values()):
        raise InputError(
            f"{sheet.source}: a blank line after every point makes each a run of its own; remove the blank lines,"
            " or add a header and a column named run"
        )
    return FrontFile([np.array(points) for points in runs.values()], [names[index] for index in chosen if names])


def _is_number(cell: str) -> bool:
    return parse_number(cell, decimal_comma=True) is not None


def _holds_remarks(rows: list[Row], column: int) -> bool:
    cells = [row.cells[column] for row in rows if column < len(row.cells)]
    return any(cells) and all(cell[:1].isalpha() and not _is_number(cell) for cell in cells if cell)


def _split_header(sheet: Sheet) -> tuple[Row | None, list[Row]]:
    """Of the lines before the first number the widest is the header; a title or units may stand around it."""
    texts: list[Row] = []
    for index, row in enumerate(sheet.rows):
        is_index_header = len(row.cells) > 1 and not row.cells[0] and not texts
        if is_index_header or not any(map(_is_number, row.cells)):
            texts += [row] if row.cells else []
            continue
        header = max(texts, key=lambda text: len(text.cells), default=None)
        is_only_a_title = header is not None and len(header.cells) == 1 and len(row.cells) > 1
        if header and not is_only_a_title:
            return header, sheet.rows[index:]
        _refuse_numbered_header(sheet, row)
        return None, sheet.rows[index:]
    return None, []


def _refuse_numbered_header(sheet: Sheet, first: Row) -> None:
    is_counting = len(first.cells) > 1 and first.cells == [str(number) for number in range(len(first.cells))]
    if is_counting and sheet.delimiter == "," and any("." in cell for row in sheet.rows for cell in row.cells):
        raise InputError(
            f"{sheet.where(first)}: this may be a point, or the header that pandas writes for unnamed columns;"
            " write the point with decimals, or name the columns"
        )


def _find_column(sheet: Sheet, word: str, names: list[str], width: int) -> int:
    if folded(word) in names:
        return names.index(folded(word))
    if word.isascii() and word.isdigit() and len(word) < 9 and 1 <= int(word) <= width:
        return int(word) - 1
    raise InputError(
        f"{sheet.source}: no column {quote(word)}; {suggest(word, names or map(str, range(1, width + 1)))}"
    )
