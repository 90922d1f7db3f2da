"""Where a table's header is, if it has one."""

from collections.abc import Sequence

from pisa_protocol import InputError
from pisa_protocol.inputs.numerals import is_number
from pisa_protocol.inputs.sheets import CELLS, Row, Sheet

from .roles import Role, role_of


def split_header(sheet: Sheet, columns: Sequence[str] | None) -> tuple[Row | None, list[Row]]:
    """Of the lines before the first number the widest is the header; a title or units may stand around it."""
    texts: list[Row] = []
    for index, row in enumerate(sheet.rows):
        is_index_header = len(row.cells) > 1 and role_of(row.cells[0]) == Role.INDEX and not texts
        is_numbered = "0" in (columns or ()) and _counts_from_0(row) and not texts
        if is_index_header or is_numbered or not any(map(is_number, row.cells)):
            texts += [row] if row.cells else []
            continue
        header, body = max(texts, key=lambda text: len(text.cells), default=None), sheet.rows[index:]
        if header and _has_row_names(header, body):
            return Row(header.line, ["", *header.cells]), body
        is_only_a_title = header is not None and len(header.cells) == 1 and len(row.cells) > 1
        if header and not is_only_a_title:
            return header, body
        _refuse_numbered_header(sheet, row, body[1:])
        return _commented_header(sheet, row), body
    return None, []


def _has_row_names(header: Row, body: list[Row]) -> bool:
    """R writes no heading above them."""
    rows = [row.cells for row in body if row.cells]
    firsts = [row[0] for row in rows]
    are_names = len(set(firsts)) == len(firsts) and all(cell.isdigit() or not is_number(cell) for cell in firsts)
    return len(header.cells) > 1 and are_names and {len(row) for row in rows} == {len(header.cells) + 1}


def _commented_header(sheet: Sheet, first: Row) -> Row | None:
    """numpy puts its header into a comment. Any comment could pass for one, so it has to name an objective."""
    words = sheet.comments.get(first.line - 1, "").replace(",", " ").replace(";", " ").split()
    is_header = len(words) == len(first.cells) and Role.OBJECTIVE in map(role_of, words)
    return Row(first.line - 1, words) if is_header else None


def _counts_from_0(row: Row) -> bool:
    return len(row.cells) > 1 and row.cells == [str(number) for number in range(len(row.cells))]


def _refuse_numbered_header(sheet: Sheet, first: Row, rest: list[Row]) -> None:
    """pandas writes every other number with decimals, which a tool that writes the point (0, 1) so would not."""
    has_decimals = [not cell.lstrip("-").isdigit() for row in rest for cell in row.cells]
    if sheet.delimiter in (",", CELLS):
        may_be_a_header = any(has_decimals)
    else:
        may_be_a_header = bool(has_decimals) and all(has_decimals) and (sheet.delimiter != " " or len(first.cells) > 2)
    if _counts_from_0(first) and may_be_a_header:
        raise InputError(
            f"{sheet.where(first)}: this may be a point, or the header that pandas writes for unnamed columns;"
            f" write the point with decimals, or for a header pass --columns {','.join(first.cells)}"
        )
