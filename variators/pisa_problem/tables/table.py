"""Reads a table into a header and rows, and records why any line was left out. Every command reads tables here."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence

from pisa_protocol.errors import InputError, quote
from pisa_protocol.inputs.numerals import is_number
from pisa_protocol.inputs.text import folded

from .cells import STATUS_HEADING, Numbers, is_meant_as_a_number, is_missing, state_of, status_of, truth_of
from .headers import Sought, find_header
from .sheets import CELLS, Row, Sheet, read_sheets, readable
from .summaries import check_summaries

MOST_LISTED = 40
PANDAS_HEADER = "the header that pandas writes for unnamed columns"
_RULE = re.compile(r"[-=+|:\s]+")


def read_table(data: bytes, source: str, sought: Sought) -> "Table":
    """Read the table in a file. If a workbook has several sheets, read the one that has the sought columns."""
    sheets = [sheet for sheet in read_sheets(data, source, sought.is_header) if any(row.cells for row in sheet.rows)]
    if len(sheets) < 2:
        return Table(sheets[0] if sheets else Sheet(source, [], CELLS), sought)
    headers = [find_header(sheet, sought).header for sheet in sheets]
    fitting = [sheet for sheet, row in zip(sheets, headers, strict=True) if row and sought.is_header(row.cells)]
    fitting = fitting or [sheet for sheet in sheets if any(sought.is_data(row.cells) for row in sheet.rows)]
    if len(fitting) != 1:
        titles = listed(quote(sheet.title) for sheet in fitting or sheets)
        raise InputError(f"{source}: has the sheets {titles}, and any may be meant; keep one, or save it as CSV")
    table = Table(fitting[0], sought)
    others = listed(quote(sheet.title) for sheet in sheets if sheet is not fitting[0])
    table.remarks.append(f"the sheet {quote(fitting[0].title)} was read, and not {others}")
    return table


class Table:
    def __init__(self, sheet: Sheet, sought: Sought) -> None:
        self.sheet, self._sought = sheet, sought
        self.header, self.comments = find_header(sheet, sought)
        self.remarks: list[str] = []
        #: The first row of text directly under the header, which mostly holds units.
        self.units: Row | None = None
        self._left_out: dict[str, list[int]] = {}
        self.rows = [row for row in sheet.rows if row.cells and not _is_a_rule(row.text)]
        self._leave_out_titles()
        self._leave_out_comments()
        if self.header:
            self._leave_out_units()
            names = self.headings
            self.leave_out(lambda row: "the header again" if row.cells == names and self._is_text(row) else None)
            self._name_row_names(self.header)
        #: A first row 0, 1, 2, which may be pandas' default header. It counts as data unless the caller leaves it out.
        self.numbered_row = self.rows[0] if not self.header and self._begins_as_pandas_would() else None
        self.remarks += check_summaries(sheet, self.rows, sought)
        #: Maps each line number to the count of blank lines, comments and headers up to it. Such gaps separate runs.
        self.gaps = self._count_gaps()

    @property
    def headings(self) -> list[str]:
        return self.header.cells if self.header else []

    def leave_out(self, reason_of: Callable[[Row], str | None]) -> None:
        kept = []
        for row in self.rows:
            if reason := reason_of(row):
                self._left_out.setdefault(reason, []).append(row.line)
            else:
                kept.append(row)
        self.rows = kept

    def check_statuses(self, column: int, label: str, rows: Sequence[Row]) -> None:
        """Refuse an unknown status in `rows` if the column also holds known ones."""
        known = set(filter(status_of, {row.cell(column) for row in self.rows}))
        unknown = [row for row in rows if row.cell(column) and row.cell(column) not in known]
        if unknown and known:
            where, word = self.sheet.where(unknown[0]), quote(readable(unknown[0].cell(column)))
            raise InputError(
                f"{where}: it is not known whether a row with the {label} {word} counts; write ok or failed, or rename"
                " the column"
            )
        # A column with no known status may mean something else, such as a `state` of matter.
        if words := dict.fromkeys(row.cell(column) for row in unknown):
            self.remarks.append(f"took the rows whose {label} is {listed(map(quote, words))} as finished")

    def one_column(self, name: str, columns: list[int]) -> int:
        if self.header and len(columns) > 1:
            both = " and ".join(quote(readable(self.headings[column])) for column in columns[:2])
            raise InputError(f"{self.sheet.where(self.header)}: the column '{name}' appears twice, as {both}; keep one")
        return columns[0]

    def numbers(self, columns: Sequence[int], width: int, texts: Collection[int] = ()) -> Numbers:
        """Check that no row's cells have shifted, and return a reader of `columns`. Rows need `texts` columns too."""
        needed = max([*columns, *texts], default=0) + 1
        narrowest = min((row.width for row in self.rows), default=0)
        filled = max(needed, self._without_notes(width)) if self.sheet.delimiter == " " else 0
        for row in (row for row in self.rows if len(row.cells) != width or row.width > narrowest):
            count, where = len(row.cells), self.sheet.where(row)
            if count > width and not self._has_only_a_side_note(row, width):
                raise InputError(
                    f"{where}: {count} cells, but only {width} columns are known; name the columns in a header, and"
                    " check for decimal commas"
                )
            if self.sheet.delimiter == " " and self.header and row.width < min(filled, width):
                raise InputError(
                    f"{where}: expected {width} cells as on line {self.header.line}, got {row.width}; write NaN for"
                    " an empty cell, and put quotes around a heading with spaces"
                )
            may_have_slipped = self.sheet.delimiter == "," and row.width > narrowest and is_number(row.cell(needed))
            if may_have_slipped and (pair := _split_number(row.cells[: needed + 1])):
                raise InputError(
                    f"{where}: {pair} may be one number, as other rows have fewer cells; write it with a point, or"
                    " give every row all its commas"
                )
        numbers = Numbers(self.sheet, self.rows, columns)
        self.remarks += numbers.remarks
        return numbers

    def account(self) -> str:
        """Tell the user how many rows were taken, which lines were left out, and what else was assumed."""
        left_out = [f"{line_numbers(lines)} ({reason})" for reason, lines in self._left_out.items()]
        parts = [f"took {counted(len(self.rows), 'row')}", *([f"passed over {listed(left_out)}"] if left_out else [])]
        for marked, how in ((self.sheet.hidden, "hidden"), (self.sheet.struck, "struck through")):
            if lines := [row.line for row in self.rows if row.line in marked]:
                parts.append(
                    f"that includes {line_numbers(lines)}, {how} in the workbook; delete a row to leave it out"
                )
        if share := self.sheet.in_per_cent:
            parts.append(f"a cell that shows {100 * share:.15g}% counts as {share:.15g}")
        if self.rows and self.rows[0] is self.numbered_row:
            parts.append(f"line {self.rows[0].line} was taken as a row; remove it if it is {PANDAS_HEADER}")
        return readable("; ".join(parts + self.remarks))

    def _is_text(self, row: Row) -> bool:
        return not all(folded(cell) in self._sought.labels for cell in row.cells)

    def _without_notes(self, width: int) -> int:
        """Return `width` without the final columns of text. In a space-separated row, only these may be missing."""
        full = [row.cells for row in self.rows if len(row.cells) == width]
        while full and width and not any(is_number(cells[width - 1]) for cells in full):
            width -= 1
        return width

    def _has_only_a_side_note(self, row: Row, width: int) -> bool:
        # If a note stands beside the table, a spreadsheet saves the header with an empty cell above the note.
        has_room = self.header and (self.sheet.delimiter == CELLS or row.width == self.header.width)
        return bool(has_room) and not any(map(is_meant_as_a_number, row.cells[width:]))

    def _leave_out_titles(self) -> None:
        header = self.header
        data = (row for row in self.rows if not row.is_marked and self._sought.is_data(row.cells))
        first = header or next(data, None)
        if first is None:
            return
        above = [row for row in self.rows if row.line < first.line and not row.is_marked]
        for row in above:
            if len(row.cells) == len(first.cells) and sum(map(is_number, row.cells)) > 1:
                raise InputError(f"{self.sheet.where(row)}: a row above the header of line {first.line}; move it down")
        self._refuse_second_header(row for row in above if header and row.line == header.line - 1)
        self.rows = above + [row for row in self.rows if row.line >= first.line + bool(header)]
        self.leave_out(lambda row: "a title" if row.line < first.line else None)

    def _leave_out_comments(self) -> None:
        """Leave out comments. A full row starting with `#2` is data, unless the other rows start with plain numbers."""
        starts_with_number = any(is_meant_as_a_number(row.cells[0]) for row in self.rows if not row.is_marked)
        widest = max((len(row.cells) for row in self.rows if not row.is_marked), default=0)
        width, taken = max(len(self.headings), widest), []

        def reason_of(row: Row) -> str | None:
            if not row.is_marked or folded(row.cells[0]) in self._sought.labels:
                return None
            is_whole_row = self.header and row.width >= len(self.headings)
            if is_whole_row and not starts_with_number and re.match(r"#\d|%\S", row.cells[0]):
                taken.append(row.line)
                return None
            return "commented out"

        self.rows = [row for row in self.rows if not row.is_marked or self._may_be_a_row(row, width)]
        self.leave_out(reason_of)
        if taken:
            self.remarks.append(
                f"took {line_numbers(taken)} as data, since a comment would have a space after its # or %"
            )

    def _may_be_a_row(self, comment: Row, width: int) -> bool:
        cells = [comment.cells[0].lstrip("#% "), *comment.cells[1:]]
        if folded(comment.cells[0]) in self._sought.labels:
            return len(cells) >= min(2, width)
        if self.sheet.delimiter == " ":
            words = list(filter(None, cells))
            return len(words) == width and 2 * sum(map(is_number, words)) > width
        return min(2, width) <= len(cells) <= width and self._sought.is_data(cells)

    def _leave_out_units(self) -> None:
        def are_units(row: Row) -> bool:
            if any(state_of(cell) or truth_of(cell) is not None or is_meant_as_a_number(cell) for cell in row.cells):
                return False
            is_data = any(cell and folded(cell) in self._sought.labels for cell in row.cells)
            return not is_data and not all(map(is_missing, row.cells)) and row.cells != self.headings

        units = {row.line: row for row in itertools.takewhile(are_units, self.rows)}
        self._refuse_second_header(units.values())
        if len(units) < len(self.rows):
            self.units = next(iter(units.values()), None)
            self.leave_out(lambda row: "units, or other text under the header" if row.line in units else None)

    def _refuse_second_header(self, rows: Iterable[Row]) -> None:
        # pandas writes two header lines for grouped columns, and neither line names all the columns.
        uses = Counter(self.headings)
        for row in rows:
            pairs = itertools.zip_longest(row.cells, self.headings)
            further = [cell for cell, heading in pairs if cell and (not heading or uses[heading] > 1)]
            has_names = self._sought.columns_in(further) if further else None
            if sum(map(bool, row.cells)) > 1 and (has_names or any(map(STATUS_HEADING.fullmatch, further))):
                raise InputError(f"{self.sheet.where(row)}: this line names columns too; make the header one line")

    def _name_row_names(self, header: Row) -> None:
        """Add an empty heading above a column of row names, for which R writes no heading."""
        width, firsts = len(header.cells) + 1, [row.cells[0] for row in self.rows]
        if width < 3 or header.is_marked or {len(row.cells) for row in self.rows} != {width} or header.width == width:
            return
        are_names = len(set(firsts)) == len(firsts) and all(cell.isdigit() or not is_number(cell) for cell in firsts)
        # The extra cell could also be the last one, so there must be some sign that it is the first.
        are_shown = header.text.startswith(" ") or all(row.text.startswith('"') for row in self.rows)
        may_be_bare = self._sought.has_bare_row_names and not all(
            not is_number(row.cells[-1]) or (self.sheet.delimiter == "," and _split_number(row.cells))
            for row in self.rows
        )
        if are_names and (are_shown or may_be_bare):
            self.header = header._replace(cells=["", *header.cells], width=width)
            self.remarks.append("the first cell of each row was taken as its name, since the header has one cell less")

    def _begins_as_pandas_would(self) -> bool:
        # Below its header 0, 1, pandas writes decimals. A tool that writes a point as 0, 1 would omit them.
        first = self.rows[0].cells if self.rows else []
        if len(first) < 2 or first != [str(number) for number in range(len(first))]:
            return False
        cells = [cell for row in self.rows[1:] for cell in row.cells if is_number(cell)]
        has_decimals = [not cell.lstrip("-").isdigit() for cell in cells]
        if self.sheet.delimiter in (",", CELLS):
            return any(has_decimals)
        return bool(cells) and all(has_decimals) and (self.sheet.delimiter != " " or len(first) > 2)

    def _count_gaps(self) -> dict[int, int]:
        taken = {row.line for row in self.rows}
        counts = itertools.accumulate(
            row.line not in taken and (row.is_marked or not row.cells or row.cells == self.headings)
            for row in self.sheet.rows
        )
        return {row.line: int(count) for row, count in zip(self.sheet.rows, counts, strict=True)}


def _is_a_rule(line: str) -> bool:
    return ("---" in line or "===" in line) and bool(_RULE.fullmatch(line))


def _split_number(cells: list[str]) -> str:
    """Return the last two adjacent cells that may be one number, split at its decimal comma. Return "" if none."""
    pairs = [f"{left},{right}" for left, right in itertools.pairwise(cells) if right[:1].isdigit()]
    return next((pair for pair in reversed(pairs) if re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", pair)), "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(words: Iterable[str]) -> str:
    every = list(words)
    return ", ".join(every[:MOST_LISTED]) + (f" and {len(every) - MOST_LISTED} more" if every[MOST_LISTED:] else "")


def line_numbers(lines: list[int]) -> str:
    """Return a text such as "lines 2-4, 7"."""
    groups = itertools.groupby(enumerate(lines), lambda at: at[1] - at[0])
    stretches = [[line for _, line in group] for _, group in groups]
    words = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in stretches)
    return f"line{'s' * (len(lines) > 1)} {listed(words)}"
