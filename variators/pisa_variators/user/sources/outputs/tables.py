"""Numbers under a table's header. The last row counts."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from pisa_protocol.inputs.numerals import is_ambiguous, is_number

from .found import Found, Name, Output, found_in

LONGEST_LINE = 100_000
LINES_BEFORE_FIRST_ROW = 4  # rules, units and blank lines
_GAPS, _SPACES = "  ", " "
_DELIMITERS = (";", "|", "\t", ",", _GAPS, _SPACES)
_RULE = re.compile(r"[\s|+:=_*#~-]*")
_UNIT = re.compile(r" ?(?:\[[^\[\]]{0,20}\]|\([^()]{0,20}\))$")
_SPACE_BEFORE_UNIT = re.compile(r" (?=[\[(])")
# Quick looks that spare most lines of a long log a close one.
_DIGIT_BELOW = re.compile(r"(?:\n[^\n\d]{0,999}){0,4}\n[^\n]{0,999}?(?:\d|nan|inf)", re.I)
_LINE_WITHOUT_NUMBER = re.compile(r"\n(?![^\n]{0,999}?(?<![\w\[(])\d)")
_LAST_ROWS = 20


def is_rule(line: str) -> bool:
    """Also a blank line."""
    return bool(_RULE.fullmatch(line))


def last_in_table(output: Output, name: Name, all_names: Sequence[Name], start: int = 0) -> Found | None:
    """From the last table after `start` that has a column `name`."""
    end = len(output.text)
    while (position := name.last_before(output, end, start)) >= 0:
        end, line_end = output.line_span(position)
        may_be_a_header = line_end - end <= LONGEST_LINE and _DIGIT_BELOW.match(output.text, line_end)
        if may_be_a_header and (found := _under(output, end, line_end, name, all_names)):
            return found
    return None


def _under(output: Output, start: int, end: int, name: Name, all_names: Sequence[Name]) -> Found | None:
    line = output.text[start:end].lstrip("#% ")
    for delimiter in _DELIMITERS:
        if delimiter != _SPACES and delimiter not in line:
            continue
        header = _header_cells(line, delimiter)
        columns = [column for column, cell in enumerate(header) if _is_headed(cell, name)]
        if not columns or any(map(is_number, header)) or not (last := _last_row(output, end + 1, header, delimiter)):
            continue
        position, row = last
        if len(columns) > 1:
            return Found(None, start, fault="the header has this name twice")
        if len(row) < len(header):
            return Found(None, position, fault="the table's last row is cut short")
        has_decimal_commas = delimiter == ";" or any("," in cell and not is_ambiguous(cell) for cell in row)
        # From the right: pandas and R put a row's number before the columns, with no name above it.
        found = found_in(row[columns[0] - len(header)], position, has_decimal_commas=has_decimal_commas)
        named = sum(any(_is_headed(cell, other) for other in all_names) for cell in header)
        return found._replace(is_in_table=True, is_doubtful=named < 2)
    return None


def _is_headed(cell: str, name: Name) -> bool:
    return name.is_spelt(cell) or name.is_spelt(_UNIT.sub("", cell))


def _header_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _GAPS:
        return [cell.strip("\"' ") for cell in line.split(_GAPS) if cell.strip()]
    return _cells(_SPACE_BEFORE_UNIT.sub("", line) if delimiter == _SPACES else line, delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter in (_GAPS, _SPACES):
        return [cell.strip("\"'") for cell in line.split()]
    line = line.strip(" ").removesuffix(delimiter)
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _lines(output: Output, start: int) -> Iterator[tuple[int, str]]:
    return ((position, line) for position, line in output.lines_from(start) if len(line) <= LONGEST_LINE)


def _near_the_end_of_the_numbers(text: str, start: int) -> int:
    """The start of one of the last lines that follow `start` without a break. Only a break can end a table."""
    gap = _LINE_WITHOUT_NUMBER.search(text, start)
    position = gap.start() if gap else len(text)
    for _ in range(_LAST_ROWS):
        position = text.rfind("\n", start, position)
        if position < 0:
            return start
    return position + 1


def _numeric_columns(row: list[str]) -> list[int]:
    return [column for column, cell in enumerate(row) if is_number(cell)]


def _last_row(output: Output, start: int, header: list[str], delimiter: str) -> tuple[int, list[str]] | None:
    lines = _lines(output, start)
    for position, line in itertools.islice(lines, LINES_BEFORE_FIRST_ROW + 1):
        first = _cells(line, delimiter)
        is_numbered = len(first) == len(header) + 1 > 2 and first[0].isdigit() and delimiter in (_GAPS, _SPACES)
        if (len(first) == len(header) or is_numbered) and any(map(is_number, first)):
            last = position, first
            break
        if not is_rule(line) and not all(cell.startswith(("[", "(")) or cell == "-" for cell in first):
            return None
    else:
        return None
    numeric = _numeric_columns(first)
    follows_a_row, follows_a_gap = True, False
    later, later_line = next(output.lines_from(_near_the_end_of_the_numbers(output.text, position)))
    later_row = _cells(later_line, delimiter)
    if len(later_row) == len(first) and _numeric_columns(later_row) == numeric:
        last, lines = (later, later_row), _lines(output, later + len(later_line) + 1)
    for position, line in lines:
        row = _cells(line, delimiter)
        if is_rule(line):
            follows_a_row, follows_a_gap = False, True
            continue
        numbers = _numeric_columns(row)
        is_full = len(row) == len(first)
        is_row = is_full and (numbers == numeric or (follows_a_row and numbers[:1] == numeric[:1]))
        is_cut_short = follows_a_row and delimiter in ";,|\t" and 1 < len(row) < len(header) and bool(numbers)
        is_another_header = is_full and not numbers and not row[0].endswith(":")
        if is_row or is_cut_short:
            last = position, row
        elif follows_a_gap or is_another_header:
            break
        # Any other line is a warning in the middle of the table.
        follows_a_row, follows_a_gap = is_row, False
    return last
