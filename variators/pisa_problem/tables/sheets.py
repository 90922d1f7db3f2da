"""Splits a file into rows of cells, and writes CSV that a spreadsheet will not run as formulas."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pisa_protocol.errors import InputError
from pisa_protocol.inputs.numerals import is_number
from pisa_protocol.inputs.text import STRAY_BYTE, decode_as_it_stands, with_plain_line_ends

from .containers import cells_of, is_text, unpacked

#: This stands in for the delimiter of a workbook or an array, whose cells are already separate.
CELLS = ""
#: What a spreadsheet shows for a formula that failed, in any language, or for a number too wide for its column.
ERROR_CELL = re.compile(r"#(N/?[AVDB]|[¡¿]?[A-ZÀ-ÞА-Я][A-ZÀ-ÞА-Я/0._]+[!?])(?=$|[\s,;])|#{3,}(?=[,;\t])")
#: A header is sought in this many lines, not counting blank lines and comments. Instruments write long preambles.
HEAD_LINES = 200
_TAIL_LINES = 20
_COMMENT_OR_QUOTED = re.compile(r'^[ \t]*[#%].*|(?<![^\n\r,;|\t ])"(?:[^"]++|"")*+"', re.M)
# A spreadsheet that expects semicolons or tabs starts a cell after each of them and each line end, whatever the quotes.
_CELL_START, _BEFORE_FORMULA = r"(?<![^;\t\r\n])", r"""(?=(?:"|[^\S\t\r\n])*[=+\-@'])"""
#: Matches where a formula could start, and so an apostrophe goes. The report's scripts use this and the next pattern.
FORMULA_START = re.compile(rf"{_CELL_START}{_BEFORE_FORMULA}|^(?=[\t\r])")
#: Matches text to be quoted. Python's csv writer would not quote semicolons, tabs or (before 3.11.9) carriage returns.
NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s*[#%]')
_GUARD = re.compile(rf"{_CELL_START}'{_BEFORE_FORMULA}|^'(?=[\t\r])")


def is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith("#") and not ERROR_CELL.match(line)


class Row(NamedTuple):
    line: int
    #: Empty cells at the end are dropped, so a blank line has no cells.
    cells: list[str]
    #: The number of cells, including the empty ones at the end.
    width: int
    #: The line as it stands in the file.
    text: str = ""
    #: Whether the line begins like a comment. Only the rest of the table shows whether it really is one.
    is_marked: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    source: str
    rows: list[Row]
    delimiter: str
    #: Only the sheets of a workbook have titles.
    title: str = ""
    #: The lines that a spreadsheet does not show, because they were hidden or filtered out.
    hidden: frozenset[int] = frozenset()
    #: The number in the first cell that a spreadsheet shows in per cent, if there is one.
    in_per_cent: float | None = None
    #: The lines in which a cell of a spreadsheet is struck through.
    struck: frozenset[int] = frozenset()

    def where(self, row: Row, column: int | None = None) -> str:
        return f"{self.source}, line {row.line}" + ("" if column is None else f", column {column + 1}")


def read_sheets(data: bytes, source: str, is_header: Callable[[list[str]], bool]) -> list[Sheet]:
    """Read text, a workbook or an array, which may be compressed. `is_header` helps to find the delimiter of text."""
    data = unpacked(data, source)
    if is_text(data):
        return [_parse(decode_as_it_stands(data, source), source, is_header)]
    sheets = []
    for title, (rows, hidden, in_per_cent, struck) in cells_of(data, source).items():
        # A spreadsheet that opens our CSV keeps the apostrophes in its cells.
        cleaned = [_row(line, list(map(unguarded, cells)), "\t".join(cells)) for line, cells in enumerate(rows, 1)]
        sheets.append(Sheet(source, cleaned, CELLS, title, hidden, in_per_cent, struck))
    return sheets


def _row(line: int, cells: list[str], text: str) -> Row:
    width = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, width, text, _is_marked(text))


def _is_marked(line: str) -> bool:
    """Return whether the line begins like a comment. After a leading tab, a # may instead begin the second cell."""
    if "#" not in line and "%" not in line:
        return False
    start = line.lstrip(" ")
    return start.startswith("%") or (is_comment(line) and (start[0] == "#" or "\t" not in line.strip()))


def _parse(text: str, source: str, is_header: Callable[[list[str]], bool]) -> Sheet:
    # Where lines end with a plain line feed, a carriage return within quotes belongs to its cell.
    if not re.match(r'(?:[^"\r\n]|"[^"]*")*+\n', text):
        text = with_plain_line_ends(text)
    if declared := re.match(r' *"?sep=([;,\t|])"? *(?=\n|$)', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text, is_header)
    return Sheet(source, list(_split(io.StringIO(text, newline=""), delimiter, source)), delimiter)


def _delimiter(text: str, is_header: Callable[[list[str]], bool]) -> str:
    """Return the delimiter of the header, or else the one that separates the numbers in the last lines."""
    bare = text
    if any(mark in text for mark in '#%"'):
        bare = _COMMENT_OR_QUOTED.sub(lambda found: "x" if found[0][0] == '"' else "", text)
    tail = [line.partition(" #")[0].strip(" \r") for line in list(filter(str.strip, bare.split("\n")))[-_TAIL_LINES:]]
    plain = (line for line in io.StringIO(text, newline="") if line.strip() and not _is_marked(line))
    head = list(itertools.islice(plain, HEAD_LINES))
    used = [mark for mark in ";\t,|" if any(mark in line for line in tail)]
    named = [mark for mark in used if any(mark in line and is_header(split_line(line, mark)) for line in head)]
    if len(named) == 1 and named != ["\t"]:  # a tab may stand for spaces
        return named[0]
    usual = [mark for mark in named or used if 2 * sum(mark in line for line in tail) >= len(tail)]
    # A mark that never stands next to a number is part of the text, and not the delimiter.
    usual = [mark for mark in usual if any(any(map(is_number, line.split(mark))) for line in tail)] or usual
    if ";" in usual:
        return ";"
    spaced = [words for line in tail if len(words := line.split()) > 1 and "," in line]
    if "\t" in usual and not any(",\t" in line for line in tail if not named):
        return "\t"
    has_decimal_commas = any(all(is_number(word) and word[-1] != "," for word in words) for words in spaced)
    if "," in usual and not has_decimal_commas:
        return ","
    return "|" if "|" in usual else " "


def _split(file: Iterable[str], delimiter: str, source: str) -> Iterator[Row]:
    lines, number = iter(file), 1
    for line in lines:
        if '"' not in line or _is_marked(line):
            cells, count = split_line(line, delimiter), 1
        else:
            reader = _reader(itertools.chain([line], lines), delimiter)
            try:
                cells, count = _cleaned(next(reader), delimiter), reader.line_num
            except csv.Error as error:
                raise InputError(f"{source}, line {number}: {error}; check the quotes") from None
        yield _row(number, cells, line)
        number += count


def split_line(line: str, delimiter: str) -> list[str]:
    """Split one line into cells. It may be prose, so quotes that do not pair up are kept as text."""
    if '"' in line:
        try:
            return _cleaned(next(_reader([line], delimiter)), delimiter)
        except csv.Error:
            pass
    return _cleaned(line.split(None if delimiter == " " else delimiter), delimiter)


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _cleaned(raw: list[str], delimiter: str) -> list[str]:
    if delimiter == " " and "#" in raw[1:]:
        raw = raw[: raw.index("#", 1)]
    return [unguarded(cell) if "'" in cell else cell.strip() for cell in raw]


def unguarded(cell: str) -> str:
    """Remove the apostrophes that keep a spreadsheet from running the cell as a formula."""
    return _GUARD.sub("", cell.lstrip()).strip()


def as_cell(text: str) -> str:
    """Return `text` as it would be after being written to one of our tables and read again."""
    return _storable(text).strip()


def _storable(text: str) -> str:
    # A NUL would make the file count as binary data.
    return text.replace("\0", "\N{SYMBOL FOR NULL}")


def readable(text: str) -> str:
    """Replace undecodable bytes by `?`. This suits messages and headings, where the exact letters do not matter."""
    return STRAY_BYTE.sub("?", text)


def format_csv(rows: Iterable[Sequence[object]]) -> str:
    """Return the rows as CSV. Text that a spreadsheet would run gets an apostrophe, which our reader removes."""
    return "".join([(",".join(map(_written, row)) or '""') + "\n" for row in rows])


def format_columns(table: Mapping[str, Sequence[object]]) -> str:
    """Return a table as `format_csv` does. Going by columns is quicker, as most hold only numbers or a few texts."""

    def texts(cells: Sequence[object]) -> Iterable[str]:
        kinds = set(map(type, cells))
        if kinds == {str}:
            return map({cell: _written(cell) for cell in set(cells)}.__getitem__, cells)
        return map(str if kinds <= {int, float} else _written, cells)

    rows = map(",".join, zip(*map(texts, table.values()), strict=True))
    return format_csv([list(table)]) + "".join([(row or '""') + "\n" for row in rows])


def _written(cell: object) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = FORMULA_START.sub("'", _storable(cell))
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text
