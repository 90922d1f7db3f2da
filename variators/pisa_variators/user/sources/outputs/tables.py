"""Numbers under a table's header. The last row counts."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pisa_protocol.inputs.numerals import is_ambiguous, is_number

from .found import BRACKETED_UNIT, Fit, Found, Name, Output, as_key, found_in, shape_of, unit_in

LONGEST_LINE = 100_000
LINES_BEFORE_FIRST_ROW = 4  # rules, units and blank lines
#: Spaces, where OpenFOAM also puts brackets around the components of a vector, in the header as in the rows.
_VECTORS = "\t("
_GAPS, _SPACES = "  ", " "
_DELIMITERS = (_VECTORS, ";", "|", "\t", ",", _GAPS, _SPACES)
_RULE = re.compile(r"[\s|+:=_*#~-]*")
#: What a program puts in a column of numbers: a gap, an overflow, or a number with a factor, such as 1.K.
_STAND_IN = re.compile(r"[*?-]*|n/?a|none|null|[-+]?\.?\d.*", re.I)
_WORD_WITH_UNIT = re.compile(r"\S+(?: [\[(]\S*)*")
# Quick looks that spare most lines of a long log a close one.
_NOT_ASSIGNED = r"""(?![^\W_]|["']?[ \t]{0,80}+[=:][ \t]{0,80}+[-+.\d\[])"""
_RULE_OR_UNITS = r"""\n[ \t|+:=_*#~,;"-]{0,999}+(?:[\[(].{0,999}+|(?=\n))"""
_DIGIT_BELOW = rf"(?:{_RULE_OR_UNITS}){{0,4}}\n(?:[^\n\d]{{0,999}}+\d|.{{0,999}}nan|.{{0,999}}inf).{{0,999}}+"
_LINE_WITHOUT_NUMBER = r"\n(?![^\n]{0,999}?(?<![\w\[(])\d)"
_DIGITS = r"[-+]?\d++\.?\d*+(?:[eE][-+]?\d++)?"
_LAST_ROWS = 20


class _Row(NamedTuple):
    position: int
    cells: list[str]


def is_rule(line: str) -> bool:
    """Also a blank line."""
    return bool(_RULE.fullmatch(line))


def in_tables(output: Output, name: Name, all_names: Sequence[Name], start: int = 0) -> Iterator[Found]:
    """The readings from the end back to `start`, or to the last table that is surely one and has this very column."""
    in_any_case = Name.of(name.word)
    line = f".{{0,{LONGEST_LINE}}}"
    header = rf"^(?={line}{in_any_case.as_pattern()}{_NOT_ASSIGNED}){line}+(?=({_DIGIT_BELOW}))"
    shapes, headers = set(), set()
    for match in output.matches(header, in_any_case, start):
        shape = shape_of(output.text[match.start() : match.end(1)])
        if shape not in shapes and match[0] not in headers:
            shapes.add(shape)
            readings = _under(output, match.start(), match.end(), name, all_names)
            headers |= {match[0]} if readings else set()
            yield from readings
            if any(not found.label for found in readings):
                return


def _under(output: Output, start: int, end: int, name: Name, all_names: Sequence[Name]) -> list[Found]:
    """The readings under one line, with the first delimiter that makes it a header."""
    line = output.text[start:end].lstrip("#% ")
    for delimiter in (delimiter for delimiter in _DELIMITERS if delimiter in line or delimiter == _SPACES):
        header = _header_cells(line, delimiter)
        if any(map(is_number, header)) or not (first := _first_row(output, end + 1, header, delimiter)):
            continue
        if all("=" in cells or (len(cells) == 2 and cells[0].endswith(":")) for cells in (header, first.cells)):
            continue  # Two settings, such as `goal: cost` above `steps: 100`.
        whole = [column for column, cell in enumerate(header) if name.is_spelt(cell)]
        columns = whole or [column for column, cell in enumerate(header) if _is_headed(cell, name)]
        if not columns:
            if len(first.cells) == len(header) > 1 and not re.search(r"\d\s+[-+.\d]", " | ".join(first.cells)):
                return []  # These are its columns, and the name is only a word in one of them.
            continue
        if first.cells[0] == header[0] != "":
            return []  # A matrix, such as that of a fit's correlations, has the same names down its side.
        if len(whole) > 1:
            return [Found(None, start, fault="the header has this name twice")]
        last = _last_row(output, first, header, delimiter)
        is_doubtful = sum(any(_is_headed(cell, other) for other in all_names) for cell in header) < 2
        fault = _fault_of(last.cells, first.cells)
        if delimiter in (_GAPS, _SPACES):
            above, below = output.text[start:end], output.text[slice(*output.line_span(first.position))]
            may_be_prose = (is_doubtful or _GAPS in line) and not _is_aligned(below, above, delimiter)
            if may_be_prose and _is_a_sentence(first.cells, is_alone=last == first):
                return []
            if _is_shifted_left(below, above, header[-1]) and not is_number(first.cells[0]):
                fault = "its rows have names, and fewer numbers than the header has columns; give a pattern"
        # Such a line is no earlier page of a table with another header, but its rival.
        may_be_a_sentence = last == first and is_doubtful and delimiter == _SPACES and len(header) > 1
        return [
            # From the right: pandas and R put a row's number before the columns, with no name above it.
            (Found(None, last.position, fault=fault) if fault else _in(last, column - len(header), delimiter))._replace(
                fit=Fit.WHOLE if whole and not is_doubtful else Fit.PART,
                label=line if may_be_a_sentence else "" if whole else header[column].lower(),
                setting="" if whole else as_key(header[column]),
                unit=unit_in(header[column]),
                is_in_table=True,
                is_doubtful=is_doubtful,
            )
            for column in columns
        ]
    return _under_no_one_column(output, start, end, name)


def _in(row: _Row, column: int, delimiter: str) -> Found:
    has_decimal_commas = delimiter == ";" or any("," in cell and not is_ambiguous(cell) for cell in row.cells)
    return found_in(row.cells[column], row.position, has_decimal_commas=has_decimal_commas)


def _is_shifted_left(row: str, header: str, last_heading: str) -> bool:
    """Nothing stands above its first word, and nothing below the last heading."""
    first_word = row.split()[0]
    return header[: row.index(first_word) + len(first_word)].isspace() and len(row.rstrip()) <= header.rfind(
        last_heading
    )


def _fault_of(last: list[str], first: list[str]) -> str:
    if len(last) != len(first):
        return "the table's last row is cut short, or has more cells than the first"
    numeric, words = _numeric_columns(first), _words_for_numbers(last, first)
    if numeric[0] in words or 2 * len(words) >= len(numeric):
        return "the table's last line may be a row, a total or a message; give a pattern"
    return ""


def _under_no_one_column(output: Output, start: int, end: int, name: Name) -> list[Found]:
    """A table that cannot be read must not leave the word to an earlier one."""
    header = _header_cells(output.text[start:end], _GAPS)
    row = output.text[end + 1 : output.line_span(end + 1)[1]].split()
    if not any(map(name.is_spelt, header)) or any(map(is_number, header)) or min(len(header), len(row)) < 2:
        return []
    fault = f"a header has it, but its words do not match the {len(row)} numbers below; give a pattern"
    return [Found(None, start, fault=fault, fit=Fit.PART, is_doubtful=True)] if all(map(is_number, row)) else []


def _is_a_sentence(row: list[str], *, is_alone: bool) -> bool:
    """Such as `After 4 iterations it converged`, which may have as many words as the header above it."""
    is_mostly_words = len(row) > 2 and 2 * len(_numeric_columns(row)) <= len(row)
    return is_mostly_words and (is_alone or _has_a_label(row))


def _is_aligned(row: str, header: str, delimiter: str) -> bool:
    """Both have gaps between their cells, or each word starts or ends under a heading's start or end."""
    if delimiter == _GAPS and _GAPS in row.strip():
        return True
    edges = {edge for word in re.finditer(r"\S+", header) for edge in word.span()}
    return all(edges.intersection(word.span()) for word in re.finditer(r"\S+", row))


def _is_headed(cell: str, name: Name) -> bool:
    return name.is_spelt(cell) or name.is_spelt(BRACKETED_UNIT.sub("", cell))


def _header_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _GAPS:
        return [cell.strip("\"' ") for cell in line.split(_GAPS) if cell.strip()]
    if delimiter == _SPACES:
        return [cell.strip("\"'") for cell in _WORD_WITH_UNIT.findall(line)]
    return _cells(line, delimiter)


def _cells(line: str, delimiter: str, width: int = 0) -> list[str]:
    """`width` is the header's."""
    if delimiter == _GAPS and len(line.split()) > width:
        cells = _header_cells(line, _GAPS)
        if len(cells) == width and not any(" " in cell and all(map(is_number, cell.split())) for cell in cells):
            return cells  # with spaces in some text
    if delimiter == _VECTORS:
        return [cell.strip("()") for cell in line.split()] if _VECTORS in line else []
    if delimiter in (_GAPS, _SPACES):
        return [cell.strip("\"'") for cell in line.split()]
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    if len(cells) != width and line.rstrip(" ").endswith(delimiter):  # it closes the line, and opens no empty cell
        cells.pop()
    return [cell.strip() for cell in cells]


def _lines(output: Output, start: int) -> Iterator[tuple[int, str]]:
    return ((position, line) for position, line in output.lines_from(start) if len(line) <= LONGEST_LINE)


def _lines_before_a_break(output: Output, first: _Row, delimiter: str) -> Iterator[tuple[int, str]]:
    """A few, backwards. Only a rule or a header of as many cells can end a table, so earlier rows need no look."""
    start, further = first.position, len(first.cells) - 1
    mark = r" \t" if delimiter in (_VECTORS, _GAPS, _SPACES) else re.escape(delimiter)
    enough_cells = rf"(?:[^\n{mark}]*+[{mark}]){{{further}}}"
    pattern = rf"{_LINE_WITHOUT_NUMBER}(?=[^\w\n]*+(?:[\n_]|\Z)|{enough_cells})"
    if all(map(is_number, first.cells)):  # a blank line before another such row is no break
        pattern += rf"(?!\n{{1,3}} *+{_DIGITS}(?:[{mark}] *+{_DIGITS}){{{further}}}\n)"
    end = found.start() if (found := re.compile(pattern).search(output.text, start)) else len(output.text)
    for _ in range(_LAST_ROWS):
        if (before := output.text.rfind("\n", start, end)) < 0:
            return
        yield before + 1, output.text[before + 1 : end]
        end = before


def _numeric_columns(row: list[str]) -> list[int]:
    return [column for column, cell in enumerate(row) if is_number(cell)]


def _words_for_numbers(row: list[str], first: list[str]) -> list[int]:
    """The columns that have a number in the `first` row, but here neither a number nor a stand-in for one."""
    cells = {column: row[column] for column in _numeric_columns(first)}
    return [column for column, cell in cells.items() if not is_number(cell) and not _STAND_IN.fullmatch(cell)]


def _first_row(output: Output, start: int, header: list[str], delimiter: str) -> _Row | None:
    for position, line in itertools.islice(_lines(output, start), LINES_BEFORE_FIRST_ROW + 1):
        row = _cells(line, delimiter, len(header))
        is_numbered = len(row) == len(header) + 1 > 2 and row[0].isdigit() and delimiter in (_GAPS, _SPACES)
        if (len(row) == len(header) or is_numbered) and any(map(is_number, row)):
            return _Row(position, row)
        if not is_rule(line) and not all(cell.startswith(("[", "(")) or cell == "-" for cell in row):
            break
    return None


def _counts_on(above: list[str], row: list[str]) -> bool:
    """Whether it is the next row by its number, whatever cells it lacks or adds."""
    counts = [int(cells[0]) for cells in (above, row) if len(cells) > 2 and re.fullmatch("[0-9]{1,18}", cells[0])]
    return len(counts) == 2 and counts[0] + 1 == counts[1] and is_number(row[1])


def _lacks_cells(row: list[str], first: list[str], delimiter: str) -> bool:
    """Whether it is a row at all, and one that is cut short or has blanks."""
    numbers, numeric = _numeric_columns(row), _numeric_columns(first)
    if not numbers or not 1 < len(row) < len(first):
        return False
    has_more_words = len(row) - len(numbers) > len(first) - len(numeric)
    is_a_message = numbers[0] != numeric[0] or has_more_words or _has_a_label(row)
    return not is_a_message or delimiter not in (_GAPS, _SPACES)


def _has_a_label(row: list[str]) -> bool:
    return any("=" in cell or cell.endswith(":") for cell in row)


def _last_row(output: Output, first: _Row, header: list[str], delimiter: str) -> _Row:
    last, numeric = first, _numeric_columns(first.cells)
    for position, line in _lines_before_a_break(output, first, delimiter):
        row = _cells(line, delimiter, len(header))
        if len(row) == len(first.cells) and _numeric_columns(row) == numeric:
            last = _Row(position, row)
            break
    follows_a_row, follows_a_gap = True, False
    for position, line in _lines(output, output.line_span(last.position)[1] + 1):
        all_overflow = follows_a_row and re.fullmatch(r"\s*\*+(?:\s+\*+)+\s*", line)
        if is_rule(line) and not all_overflow:
            follows_a_row, follows_a_gap = False, True
            continue
        row = _cells(line, delimiter, len(header))
        numbers, is_full = _numeric_columns(row), len(row) == len(first.cells)
        is_row = is_full and (numbers == numeric or (follows_a_row and _may_be_a_row(row, first.cells)))
        is_cut_short = follows_a_row and _lacks_cells(row, first.cells, delimiter)
        is_another_header = is_full and not numbers and not row[0].endswith(":")
        if is_row or is_cut_short or (not follows_a_gap and _counts_on(last.cells, row)):
            last = _Row(position, row)
        elif follows_a_gap or is_another_header:
            break
        # Any other line is a warning in the middle of the table.
        follows_a_row, follows_a_gap = is_row, False
    return last


def _may_be_a_row(row: list[str], first: list[str]) -> bool:
    """It starts like one, or has a word such as `Total` before several numbers."""
    numeric, words = _numeric_columns(first), _words_for_numbers(row, first)
    return any(row) and (numeric[0] not in words or (len(words) == 1 and len(numeric) > 2))
