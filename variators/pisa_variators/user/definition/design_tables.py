"""Designs in a CSV file or a workbook, such as an earlier front.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import suggest
from pisa_protocol.inputs.sheets import Row, Sheet, read_sheet
from pisa_protocol.inputs.text import composed, folded

from .layout import Layout
from .written_designs import encode_design


def read_designs(path: Path, layout: Layout) -> Floats:
    return parse_designs(read_sheet(path), layout)


def parse_designs(sheet: Sheet, layout: Layout) -> Floats:
    table = DesignTable(sheet, layout)
    return np.array([table.design(row) for row in table.rows])


class DesignTable:
    """Columns are found by the header's names, and others are ignored. With no header they come in order.

    `required` and `optional` name further columns, which follow the variables.
    """

    def __init__(
        self, sheet: Sheet, layout: Layout, required: Sequence[str] = (), optional: Sequence[str] = ()
    ) -> None:
        self._sheet, self._layout = sheet, layout
        names = [*layout.column_names(), *required, *optional]
        self.rows = [row for row in sheet.rows if row.cells]
        self.columns, self._most = {name: index for index, name in enumerate(names)}, len(names)
        # A title may stand above the header.
        matches = [_match_columns(sheet, row, names) for row in self.rows[:5]]
        place = max(range(len(matches)), key=lambda index: len(matches[index]), default=0)
        if matches and matches[place]:
            header, self.columns, self.rows = self.rows[place], matches[place], self.rows[place + 1 :]
            self._most = len(header.cells)
            for name in (name for name in [*_free_columns(layout), *required] if name not in self.columns):
                raise InputError(f"{sheet.where(header)}: no column '{name}'; {suggest(name, header.cells)}")
        if not self.rows:
            raise InputError(f"{sheet.source}: holds no design; add a row with {', '.join(names[:10])}")

    def design(self, row: Row) -> Floats:
        return _design(self._sheet, row, self.columns, self._most, self._layout)


def _free_columns(layout: Layout) -> list[str]:
    """Those of constants need not be given."""
    spans = [span for part in layout.parts for span in _spans(part.span, len(part.column_names()))]
    pairs = zip(layout.column_names(), spans, strict=True)
    return [name for name, span in pairs if (layout.lower[span] < layout.upper[span]).any()]


def _spans(span: slice, columns: int) -> list[slice]:
    return [span] if columns == 1 else [slice(index, index + 1) for index in range(span.start, span.stop)]


def _match_columns(sheet: Sheet, row: Row, names: list[str]) -> dict[str, int]:
    columns, cells, taken = {}, list(map(composed, row.cells)), set(map(composed, names))
    for name in names:
        found = [index for index, cell in enumerate(cells) if cell == composed(name)]
        if not found:
            found = [index for index, cell in enumerate(cells) if folded(cell) == folded(name) and cell not in taken]
        if len(found) > 1:
            raise InputError(f"{sheet.where(row)}: the column '{name}' appears twice; keep one")
        if found:
            columns[name] = found[0]
    return columns


def _design(sheet: Sheet, row: Row, columns: dict[str, int], most: int, layout: Layout) -> Floats:
    if len(row.cells) > most:
        raise InputError(
            f"{sheet.where(row)}: {len(row.cells)} cells, but only {most} columns are known;"
            " name the columns in a header, and check for decimal commas"
        )

    def cell_of(name: str, is_number: bool) -> object:
        column = columns.get(name)
        if column is None:
            return None
        if not is_number:
            # Empty cells at the end of a row are gone, and a choice may be empty.
            return row.cells[column] if column < len(row.cells) else ""
        if column >= len(row.cells):
            return None
        truth = {"false": 0, "true": 1}.get(row.cells[column].lower())
        return sheet.number(row, column) if truth is None else truth

    try:
        return encode_design(layout, cell_of)
    except InputError as error:
        raise error if str(error).startswith(sheet.source) else type(error)(f"{sheet.where(row)}: {error}") from None
