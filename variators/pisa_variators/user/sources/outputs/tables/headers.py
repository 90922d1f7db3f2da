"""Find the table headers that hold a name, and read the numbers under them."""

import bisect
import re
from collections.abc import Iterator, Sequence

from pisa_protocol.inputs.numerals import is_number
from pisa_variators.user.sources.outputs.found import (
    NAME_THE_ROW,
    Fit,
    Found,
    Line,
    Name,
    Output,
    as_key,
    shape_of,
    unit_in,
)

from .columns import Column, Table, in_row
from .rows import (
    GAPS,
    LONGEST_LINE,
    RULE_MARKS,
    SPACES,
    VECTORS,
    Rows,
    are_units,
    between_gaps,
    cells_of,
    first_row,
    has_a_label,
    header_cells,
    numeric_columns,
    remark_on_counting,
    with_plain_bars,
)
from .ruled_columns import ruled_cells

_DELIMITERS = (VECTORS, ";", "|", "\t", ",", GAPS, SPACES)
# These patterns rule out most lines of a long log quickly, before any is examined closely.
_NOT_ASSIGNED = r"""(?![^\W_]|["']?[ \t]{0,80}+[=:][ \t]{0,80}+[-+.\d\[])"""
_RULE_OR_UNITS = rf"""\n[ \t,;"{RULE_MARKS}]{{0,999}}+(?:[\[(].{{0,999}}+|(?:\w{{1,80}}+ {{1,999}}+)?(?=\n))"""
_WORDS_ALONE = r"\n[^\n\d]{1,999}+(?=\n)"
_BLANK_CELLS = "its table has blank cells; name one row with row"
_A_DIGIT = r"\n(?:[^\n\d]{0,999}+\d|.{0,999}nan|.{0,999}inf).{0,999}+"


def _headers(output: Output, name: Name, start: int = 0, *, bare_units: bool) -> Iterator[re.Match[str]]:
    """Yield the lines that may be a header with this name, from the end back to `start`."""
    in_any_case = Name.of(name.word)
    line = f".{{0,{LONGEST_LINE}}}"
    no_row = f"{_RULE_OR_UNITS}|{_WORDS_ALONE}" if bare_units else _RULE_OR_UNITS
    below = f"(?:{no_row}){{0,4}}{_A_DIGIT}"
    header = rf"^(?={line}{in_any_case.as_pattern()}{_NOT_ASSIGNED}){line}+(?=({below}))"
    return output.matches(header, in_any_case, start)


def in_every_table(output: Output, name: Name, all_names: Sequence[Name]) -> list[Found]:
    """Return the readings of `name` in every row of every table. Further pages belong to the same table."""
    tables: list[tuple[str, Found]] = []
    spans: list[tuple[int, int]] = []
    for start, stop in reversed([match.span() for match in _headers(output, name, bare_units=True)]):
        is_new = not spans or start > spans[-1][1]
        for last in _under(output, start, stop, name, all_names, bare_units=True) if is_new else ():
            spans.append((start, last.position))
            tables.append((output.text[start:stop], last))
    # A page of one row is not a sentence if a longer page has the same header.
    sure = {_without_units(header): last.label for header, last in tables if not may_be_a_sentence(last, name)}
    readings, labels = list[Found](), dict[str, str]()
    for header, last in tables:
        label = sure.get(_without_units(header), last.label) if may_be_a_sentence(last, name) else last.label
        labels[header] = label
        floor = output.next_line_start(readings[-1].position) if readings else 0
        for row in last.column(floor) if last.column else [last]:
            readings.append(row._replace(fit=last.fit, label=label, setting=last.setting, is_in_table=True))
    for header, label in labels.items():
        readings += [found._replace(label=label) for found in _unread_pages(output, header, spans)]
    return readings


def may_be_a_sentence(found: Found, name: Name) -> bool:
    """Return whether the reading's header may be a sentence. Its label is then that whole line."""
    return found.is_in_table and bool(found.label) and not Name.of(name.word).heads(found.label)


def _without_units(line: str) -> str:
    return " ".join(re.sub(r"\[.*?\]|\(.*?\)", "", line).lstrip("#% ").split())


def _unread_pages(output: Output, header: str, spans: list[tuple[int, int]]) -> Iterator[Found]:
    for match in re.finditer(rf"^{re.escape(header)}$(?=\s*+\S)", output.text, re.M):
        place = bisect.bisect(spans, (match.start(), len(output.text)))
        if not place or match.start() > spans[place - 1][1]:
            fault = f"the first row under this header cannot be read; {NAME_THE_ROW}"
            yield Found(None, match.start(), fault=fault, is_in_table=True)


def in_tables(
    output: Output, name: Name, all_names: Sequence[Name], start: int = 0, *, bare_units: bool = False
) -> Iterator[Found]:
    """Yield each table's last value, from the end back to `start` or to a sure table with exactly this column.

    With `bare_units`, a line of units below a header needs no brackets.
    """
    shapes, headers = set(), set()
    for match in _headers(output, name, start, bare_units=bare_units):
        shape = shape_of(output.text[match.start() : match.end(1)])
        if shape not in shapes and match[0] not in headers:
            shapes.add(shape)
            readings = _under(output, match.start(), match.end(), name, all_names, bare_units=bare_units)
            headers |= {match[0]} if readings else set()
            yield from readings
            if any(not found.label for found in readings):
                return


def _under(
    output: Output, start: int, end: int, name: Name, all_names: Sequence[Name], *, bare_units: bool
) -> list[Found]:
    """Return the readings under one line, split by the first delimiter that makes the line a header."""
    above = output.text[start:end]
    line = with_plain_bars(above).lstrip("#% ")
    for delimiter in (delimiter for delimiter in _DELIMITERS if delimiter in line or delimiter == SPACES):
        header = header_cells(line, delimiter)
        if any(map(is_number, header)):
            continue
        first = first_row(output, above, end + 1, len(header), delimiter, bare_units=bare_units)
        if not first or _are_settings(header, first.cells):
            continue
        whole = [column for column, cell in enumerate(header) if name.is_spelt(cell)]
        columns = whole or [column for column, cell in enumerate(header) if name.heads(cell)]
        if not columns:
            if len(first.cells) == len(header) > 1 and not re.search(r"\d\s+[-+.\d]", " | ".join(first.cells)):
                return []  # These are its columns, and the name is only a word in one of them.
            continue
        if first.cells[0] == header[0] != "":
            return []  # A matrix, such as that of a fit's correlations, has the same names down its side.
        if len(whole) > 1:
            return [Found(None, start, fault="the header has this name twice")]
        elsewhere = [other for other in all_names if not any(map(other.heads, header))]
        rows = Rows(output, first, header, delimiter, elsewhere)
        last = rows.last()
        is_doubtful = sum(any(other.heads(cell) for other in all_names) for cell in header) < 2
        fault = last.fault
        is_alone = last.position == first.position
        if delimiter in (GAPS, SPACES):
            below = output.whole_line(first.position)
            may_be_prose = (is_doubtful or GAPS in line) and not _is_aligned(below, above, delimiter)
            if may_be_prose and _is_a_sentence(first.cells, is_alone=is_alone):
                return []
            last = last._replace(passed_over=last.passed_over or remark_on_counting(above, below))
            if _has_blank_cells(output, Line(start, above), below, name):
                fault = _BLANK_CELLS
            if _is_shifted_left(below, above, header[-1]) and not is_number(first.cells[0]):
                fault = f"its rows have names, and fewer numbers than the header has columns; {NAME_THE_ROW}"
        if len(first.cells) > len(header) and any(cell.endswith(",") for cell in first.cells):
            fault = "its rows hold pairs of numbers, as for complex values; have the magnitude or one part printed"
        # A line that may be a sentence gets a label of its own, so it rivals another table instead of being its log.
        may_be_words = is_alone and is_doubtful and delimiter == SPACES and len(header) > 1
        table = Table(Line(start, above), header, delimiter, rows, first, last)
        # Columns count from the right, since pandas and R put a row's number first, with no name above it.
        places = [column - len(header) for column in columns]
        between = (cells_of(own, delimiter, len(header)) for own in output.text[end : first.position].split("\n"))
        units = next((own for own in between if len(own) == len(header) and are_units(own)), [""] * len(header))
        return [
            (Found(None, last.position, fault=fault) if fault else in_row(last, place, delimiter))._replace(
                fit=Fit.WHOLE if whole and not is_doubtful else Fit.PART,
                label=line if may_be_words else "" if whole else header[place].lower(),
                setting="" if whole else as_key(header[place]),
                unit=unit_in(header[place]) or units[place].strip("[]()"),
                passed_over=last.passed_over,
                is_in_table=True,
                is_doubtful=is_doubtful,
                column=Column(output, table, name, place).readings if fault == last.fault else None,
            )
            for place in places
        ]
    return _under_no_one_column(output, start, end, name)


def _are_settings(header: list[str], row: list[str]) -> bool:
    """Return whether the lines are settings and no table, such as `goal: cost` or `cost  1.5 kg` above `steps: 9`."""
    if len(header) == 2 and is_number(header[1].partition(" ")[0]) and not is_number(row[0]):
        return True
    return all("=" in cells or (len(cells) == 2 and cells[0].endswith(":")) for cells in (header, row))


def _is_shifted_left(row: str, header: str, last_heading: str) -> bool:
    """Return whether nothing stands above the row's first word, and nothing below the last heading."""
    first_word = row.split()[0]
    has_no_heading = header[: row.index(first_word) + len(first_word)].isspace()
    return has_no_heading and len(row.rstrip()) <= header.rfind(last_heading)


def _has_blank_cells(output: Output, header: Line, row: str, name: Name) -> bool:
    """Return whether a ruled line shows a column `name`, and blanks in `row`. Counting its cells would then mislead."""
    rule = output.whole_line(output.next_line_start(header.position))
    headings, cells = ruled_cells(header.text, rule), ruled_cells(row, rule)
    if not (headings and cells and any(map(name.heads, headings)) and numeric_columns(cells)):
        return False
    return any(heading and not cell for heading, cell in zip(headings, cells, strict=True))


def _under_no_one_column(output: Output, start: int, end: int, name: Name) -> list[Found]:
    """Return a fault if the header has the name but does not fit its row, so that no earlier value is taken."""
    below_the_rule = output.whole_line(output.next_line_start(end + 1))
    if _has_blank_cells(output, Line(start, output.text[start:end]), below_the_rule, name):
        return [Found(None, start, fault=_BLANK_CELLS, fit=Fit.PART, is_in_table=True, is_doubtful=True)]
    header = between_gaps(output.text[start:end])
    row = output.text[end + 1 : output.line_span(end + 1)[1]].split()
    if not any(map(name.is_spelt, header)) or any(map(is_number, header)) or min(len(header), len(row)) < 2:
        return []
    fault = f"a header has it, but its words do not match the {len(row)} numbers below; {NAME_THE_ROW}"
    return [Found(None, start, fault=fault, fit=Fit.PART, is_doubtful=True)] if all(map(is_number, row)) else []


def _is_a_sentence(row: list[str], *, is_alone: bool) -> bool:
    """Return whether the row is prose, such as `After 4 iterations it converged`, that happens to fit the header."""
    is_mostly_words = len(row) > 2 and 2 * len(numeric_columns(row)) <= len(row)
    return is_mostly_words and (is_alone or has_a_label(row))


def _is_aligned(row: str, header: str, delimiter: str) -> bool:
    """Return whether both lines have gaps between cells, or each word lines up with an edge of a heading."""
    if delimiter == GAPS and GAPS in row.strip():
        return True
    edges = {edge for word in re.finditer(r"\S+", header) for edge in word.span()}
    return all(edges.intersection(word.span()) for word in re.finditer(r"\S+", row))
