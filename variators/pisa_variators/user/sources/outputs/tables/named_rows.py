"""Read a cell of the rows that have a given name, by its column's heading or by its place."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from pisa_problem.tables.headings import without_unit
from pisa_protocol.errors import quote
from pisa_protocol.inputs.numerals import is_number, parse_number
from pisa_variators.user.sources.outputs.found import Found, Line, Name, Output, lowered, unit_in

from .columns import in_row
from .rows import (
    BARS,
    GAPS,
    LONGEST_LINE,
    SPACES,
    Row,
    cells_of,
    header_cells,
    is_rule,
    remark_on_counting,
    with_plain_bars,
)
from .ruled_columns import ruled_cells

_MOST_HEADER_LINES = 6
_START = rf"""^[ {BARS}"']*+"""
#: A row's number or time may stand before its name, and an empty cell may too.
_LEAD = r"""(?:(?P<lead>[-+]?\.?\d[\d.eE+-]*+|(?=[,;\t]))(?:["']? *+[,;\t|\u2502]|[ ])[ "']*+)??"""
_NUMBER = r"[-+]?\.?\d[\d.eEdD+-]*+"
_END_OF_THE_NAME = rf"""["']?(?= *+[,;\t{BARS}]| |[:=]|\.\.\.)"""
_SIGN = re.compile(r"(?: ?\.){3,}+| *+[:=]")
_FRAMED_TITLE = re.compile(r" *+[-=*]{3,}+(?: \w\S*+)++ [-=*]{3,}+ *+")
_AROUND_A_CELL = "\"'[](),;"
_WORD, _CELL = re.compile(r"\S+"), re.compile(r"\S+(?: \S+)*")


class _NamedRow(NamedTuple):
    line: Line
    #: The cells from the start of the row. The name is one cell, however many words it has.
    cells: list[str]
    #: The index of the name among the cells.
    name_at: int
    delimiter: str
    #: Where each cell lies in the line, if spaces part them.
    spans: list[tuple[int, int]]

    def may_have_a_longer_name(self) -> bool:
        """Return whether a word follows the name after one space, as `tip` follows `wing` in `wing tip  5`."""
        if not self.spans or not self.cells[self.name_at + 1][:1].isalpha():
            return False
        is_close = self.spans[self.name_at + 1][0] - self.spans[self.name_at][1] == 1
        return is_close and not is_number(self.cells[self.name_at + 1])


class _Header(NamedTuple):
    #: The lines of text, from the top down.
    lines: list[str]
    #: The line directly below them, which may be a ruled line.
    below: str


def in_named_rows(output: Output, row_name: str, column: Name | int) -> Iterator[Found]:
    """Yield a reading for each row of this name whose table has the column, in the order of the output."""
    header, floor = _Header([], ""), 0
    for row in _rows_named(output, row_name):
        if row.may_have_a_longer_name() and GAPS in row.line.text.strip():
            continue  # Where gaps part the cells, one space does not.
        if isinstance(column, int):
            yield from () if row.may_have_a_longer_name() else [_by_place(row, column)]
            continue
        # The search stops at the previous row of this name, whose header then holds for this one too.
        header = _header_above(output, row.line.position, floor) or header
        floor = output.next_line_start(row.line.position)
        if found := _by_strokes(row, header, column) or _by_heading(row, header.lines, column):
            yield found


def _rows_named(output: Output, row_name: str) -> list[_NamedRow]:
    """Return the rows with this name. Another letter case counts only if the name's own is absent."""
    number = parse_number(row_name)
    name = _NUMBER if number is not None else " +".join(map(re.escape, row_name.split()))
    pattern = rf"{_START}{_LEAD if number is None else ''}(?P<name>{name}){_END_OF_THE_NAME}"
    for flags in (re.M, re.M | re.I):
        matches = re.finditer(pattern, output.text, flags)
        own = (match for match in matches if number is None or parse_number(match["name"]) == number)
        if rows := [row for match in own if (row := _split(output, match))]:
            return rows
    return []


def _split(output: Output, match: re.Match[str]) -> _NamedRow | None:
    line = Line(match.start(), output.whole_line(match.start()))
    if len(line.text) > LONGEST_LINE:
        return None
    text, end = with_plain_bars(line.text), match.end() - line.position
    if mark := re.match(r" *([,;\t|])", text[end:]):
        cells, name = cells_of(text, mark[1]), match["name"]
        # Spaces may have parted a number from the name, in a line that is no row of this kind.
        return _NamedRow(line, cells, cells.index(name), mark[1], []) if name in cells[:2] else None
    named = [group for group in ("lead", "name") if match.groupdict().get(group)]
    spans = [(match.start(group) - line.position, match.end(group) - line.position) for group in named]
    sign = _SIGN.match(text, end)
    spans += [word.span() for word in _WORD.finditer(text, sign.end() if sign else end)]
    cells = [text[start:stop].strip(_AROUND_A_CELL) for start, stop in spans]
    return _NamedRow(line, cells, len(named) - 1, SPACES, spans) if len(cells) > len(named) else None


def _cell(row: _NamedRow, place: int) -> Found:
    return in_row(Row(row.line.position, row.cells), place, row.delimiter)._replace(is_in_table=True)


def _fault(row: _NamedRow, fault: str) -> Found:
    return Found(None, row.line.position, fault=fault, is_in_table=True)


def _by_place(row: _NamedRow, column: int) -> Found:
    count = len(row.cells) - row.name_at - 1
    if column > count:
        return _fault(row, f"its row has only {count} cell(s)")
    following = row.cells[row.name_at + column + 1] if column < count else ""
    return _cell(row, row.name_at + column)._replace(unit=following if following.isalpha() else "")


def _is_a_row(line: str) -> bool:
    """Return whether a cell of the line starts with a number. That is not so for a heading such as `Mode 1`."""
    cells = re.split(r"[,;\t|]|  +", with_plain_bars(line).strip())
    words = [word for cell in cells for word in cell.split()[:1]] if len(cells) > 1 else line.split()
    return any(is_number(word.strip("\"'")) for word in words) or bool(re.search(r" [-+]?\d*\.\d+ *$", line))


def header_line_above(output: Output, position: int) -> str:
    header = _header_above(output, output.line_span(position)[0], 0)
    return header.lines[-1] if header else ""


def _header_above(output: Output, position: int, floor: int) -> _Header | None:
    """Return the nearest lines of text above a row. They end at a blank line or a row."""
    lines, below = (line.text for line in output.lines_above(position, floor)), ""
    while (nearest := next(lines, None)) is not None and (is_rule(nearest) or _is_a_row(nearest)):
        below = nearest
    from_the_text = itertools.chain([nearest or ""], lines)
    paragraph = itertools.takewhile(lambda line: line.strip() and not _is_a_row(line), from_the_text)
    texts = (
        line for line in paragraph if len(line) <= LONGEST_LINE and not (is_rule(line) or _FRAMED_TITLE.fullmatch(line))
    )
    header = list(itertools.islice(texts, _MOST_HEADER_LINES))[::-1]
    return _Header(header, below) if header else None


def _by_strokes(row: _NamedRow, header: _Header, name: Name) -> Found | None:
    """Return the row's cell under `name`, if a ruled line shows that column. Other cells may then be blank."""
    cells = ruled_cells(row.line.text, header.below)
    if not cells or not row.spans or row.may_have_a_longer_name():
        return None
    upwards = (ruled_cells(line, header.below) or [] for line in reversed(header.lines))
    lines = list(itertools.takewhile(bool, upwards))[::-1]
    stacks = [list(filter(None, stack)) for stack in zip(*lines, strict=True)]
    places = [(at, own) for at, stack in enumerate(stacks) for own in list(filter(name.heads, _joined(stack)))[:1]]
    if len(places) != 1:
        return None
    ((at, heading),) = places
    if not cells[at]:
        return _fault(row, f"its row has no cell under {quote(name.spelling)}")
    unit = "" if any(map(name.is_spelt, _joined(stacks[at]))) else unit_in(heading)
    found = _cell(row._replace(cells=[cell.strip(_AROUND_A_CELL) for cell in cells]), at)
    return found._replace(unit=unit or unit_in(name.spelling))


def _by_heading(row: _NamedRow, header: list[str], name: Name) -> Found | None:
    """Return the row's cell under `name`, or None if its table has no such column."""
    text = "\n".join(header) if name.match_case else lowered("\n".join(header))
    if not all(re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text) for word in name.word.split()):
        return None
    stacks = _headings(row, header)
    if stacks is None:
        fault = "its row has other cells than the header has columns; count its place with column, as in column = 1"
        return None if row.may_have_a_longer_name() else _fault(row, fault)
    others = [(at, stack) for at, stack in enumerate(stacks) if at != row.name_at]
    whole = [(at, name.spelling) for at, stack in others if any(map(name.is_spelt, _joined(stack)))]
    places = whole or [(at, own) for at, stack in others for own in list(filter(name.heads, _joined(stack)))[:1]]
    if len(places) > 1:
        choices = " or ".join(f"column = {at - row.name_at} for {quote(' '.join(stacks[at]))}" for at, _ in places[:3])
        return _fault(row, f"{len(places)} columns have this heading; give more of it as key, or set {choices}")
    if places:
        is_counted = bool(row.spans) and stacks == [[cell] for cell in header_cells(header[-1], GAPS)]
        remark = remark_on_counting(header[-1], row.line.text) if is_counted else ""
        return _cell(row, places[0][0])._replace(unit=unit_in(places[0][1]), passed_over=remark)
    is_blank = any(name.heads(cell) for line in header for cell in _CELL.findall(line)) and GAPS in header[-1].strip()
    return _fault(row, f"its row has no cell under {quote(name.spelling)}") if is_blank else None


def _joined(stack: list[str]) -> Iterator[str]:
    """Yield the names of a column whose heading has several lines: each run of them, also without units."""
    for start, end in itertools.combinations(range(len(stack) + 1), 2):
        yield " ".join(stack[start:end])
        yield " ".join([*map(without_unit, stack[start : end - 1]), stack[end - 1]])


def _headings(row: _NamedRow, header: list[str]) -> list[list[str]] | None:
    """Return the lines of each cell's heading, by counting cells or by what stands above it. None if neither fits."""
    counted = [cells for line in header if (cells := _by_count(row, line))]
    by_count = [list(filter(None, stack)) for stack in zip(*counted, strict=True)] or None
    if not row.spans or GAPS not in row.line.text.strip():
        return by_count
    by_alignment, spans = _by_alignment(row, header), row.spans[row.name_at + 1 :]
    words = [word.span() for line in header for word in _WORD.finditer(line)]
    starts, ends = {start for start, _ in words}, {end for _, end in words}
    is_flush = all(start in starts or end in ends for start, end in spans)
    # Lines with different numbers of cells make a header only by their alignment.
    is_stacked = len({len(_CELL.findall(line)) for line in header if GAPS in line.strip()}) > 1
    return (by_alignment or by_count) if is_flush or is_stacked else (by_count or by_alignment)


def _by_count(row: _NamedRow, line: str) -> list[str] | None:
    """Return a heading for each cell of the row, if the line has that many."""
    if not row.spans:
        cells = cells_of(line.lstrip("#% "), row.delimiter, len(row.cells))
        return cells if len(cells) == len(row.cells) else None
    # pandas and R leave the place above a row's first cell blank.
    blanks = [""] if line[: row.spans[0][0] + 1].isspace() and not row.may_have_a_longer_name() else []
    choices = [header_cells(line, delimiter) for delimiter in (GAPS, SPACES)]
    fitting = [] if line[: row.spans[0][1]].isspace() else choices
    return next((cells for cells in fitting + [blanks + own for own in choices] if len(cells) == len(row.cells)), None)


def _by_alignment(row: _NamedRow, header: list[str]) -> list[list[str]] | None:
    """Return what stands above each cell, or None if a cell after the name has nothing of its own above it."""
    stacks: list[list[str]] = [[] for _ in row.spans]
    for line in header:
        words = list(_WORD.finditer(line))
        for cell in _CELL.finditer(line):
            under = [at for at, span in enumerate(row.spans) if _overlap(span, cell.span())]
            own = [word for word in words if _overlap(word.span(), cell.span())] if len(under) > 1 else []
            for at in under:
                # One space may part two headings. But a heading with a unit, or one word, may span several columns.
                above = [word[0] for word in own if _overlap(word.span(), row.spans[at])]
                stacks[at].append(" ".join(above) if above and not unit_in(cell[0]) else cell[0])
    # In a table that is not aligned, several cells lie under one heading.
    is_shared = len(header) == 1 and any(own and own == other for own, other in itertools.pairwise(stacks))
    return stacks if all(stacks[row.name_at + 1 :]) and not is_shared else None


def _overlap(span: tuple[int, int], other: tuple[int, int]) -> bool:
    return span[0] < other[1] and other[0] < span[1]
