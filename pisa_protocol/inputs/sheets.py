"""Tables of text, as people and spreadsheets save them, and CSV that keeps text as text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pisa_protocol import limits
from pisa_protocol.errors import InputError, quote

from .containers import cells_of, is_text, unpacked
from .numerals import is_number, parse_lone_number, parse_number
from .text import decode, read_bytes

#: The delimiter of a table that was never text.
CELLS = ""
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_COMMA_DECIMAL = re.compile(r"[+-]?(\d*,\d+([ed][+-]?\d+)?)", re.I | re.A)
_CLEAR_COMMA_DECIMAL = re.compile(r"[+-]?(?![1-9]\d{0,2},\d{3}$)\d*,\d+([ed][+-]?\d+)?", re.I | re.A)

# What a spreadsheet shows for a formula that failed, in any language, or for a number too wide for its column.
_ERROR_CELL = re.compile(r"#(N/?[AVDB]|[¡¿]?[A-ZÀ-ÞА-Я][A-ZÀ-ÞА-Я/0._]+[!?])(?=$|[\s,;])|#{3,}(?=[,;\t])")


def is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith("#") and not _ERROR_CELL.match(line)


class Row(NamedTuple):
    """A blank line has no cells."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    source: str
    rows: list[Row]
    delimiter: str
    decimal_comma: bool
    #: The text of each comment line, by its number.
    comments: dict[int, str] = field(default_factory=dict)

    def where(self, row: Row) -> str:
        return f"{self.source}, line {row.line}"

    def number(self, row: Row, column: int) -> float:
        """The finite number in a cell."""
        cell = row.cells[column] if column < len(row.cells) else ""
        where = f"{self.where(row)}, column {column + 1}"
        if _ERROR_CELL.fullmatch(cell):
            raise InputError(f"{where}: {cell} is a spreadsheet's error; mend its formula, or remove the row")
        if self.decimal_comma and "." in cell:
            raise InputError(f"{where}: {quote(cell)} has a point, but other numbers a decimal comma; use one form")
        number = parse_number(cell, decimal_comma=self.decimal_comma)
        if number is None:
            number = parse_lone_number(cell, where)
        if not math.isfinite(number):
            raise InputError(f"{where}: expected a finite number, got {quote(cell)}")
        return number


def read_sheet(path: Path) -> Sheet:
    return sheet_of(read_unpacked(path), str(path))


def read_unpacked(path: Path) -> bytes:
    return unpacked(read_bytes(path, limits.DATA_FILE_BYTES), str(path))


def sheet_of(data: bytes, source: str) -> Sheet:
    """Of text, a workbook or an array."""
    if is_text(data):
        return parse_sheet(decode(data, source), source)
    rows = [
        Row(line, [] if cells and is_comment(f"{cells[0]},") else _without_empty_end(cells))
        for line, cells in enumerate(cells_of(data, source), 1)
    ]
    return Sheet(source, rows, CELLS, decimal_comma=False)


def _without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def parse_sheet(text: str, source: str) -> Sheet:
    """Cells split at semicolons, tabs, commas or spaces. A comment line counts as blank."""
    lines = text.split("\n")
    comments = {number: line.lstrip()[1:].strip() for number, line in enumerate(lines, 1) if is_comment(line)}
    for number in comments:
        lines[number - 1] = ""
    if declared := re.fullmatch(r'"?sep=([;,\t|])"?', lines[0].strip(" ")):
        lines[0], delimiter = "", declared[1]
    else:
        delimiter = _detect_delimiter([line for line in lines if line.strip()][-20:])
    rows = list(_split(lines, delimiter, source))
    commas = (cell for row in rows for cell in row.cells if "," in cell)
    is_decimal = _COMMA_DECIMAL if delimiter == ";" else _CLEAR_COMMA_DECIMAL
    return Sheet(source, rows, delimiter, any(is_decimal.fullmatch(cell) for cell in commas), comments)


def _detect_delimiter(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "x", line.partition(" #")[0]).strip() for line in lines]
    shares = {mark: sum(mark in line for line in bare) for mark in (";", "\t", ",")}
    if 2 * shares[";"] >= max(len(bare), 1):
        return ";"
    spaced = [words for line in bare if len(words := line.split()) > 1 and "," in line]
    if any(all(is_number(word) and word[-1] != "," for word in words) for words in spaced):
        shares[","] = 0
    if 2 * shares["\t"] >= max(len(bare), 1) and not any(",\t" in line for line in bare):
        return "\t"
    return "," if 2 * shares[","] >= max(len(bare), 1) else " "


def _split(lines: list[str], delimiter: str, source: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if delimiter == " " and "#" in cells:
                cells = cells[: cells.index("#")]
            yield Row(reader.line_num, [_unguard(cell) for cell in _without_empty_end(cells)])
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}; check the quotes") from None


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def format_csv(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which `parse_sheet` removes."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell for cell in row]
        for row in rows
    )
    return out.getvalue()
