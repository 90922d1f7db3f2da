"""Find the rows below a table's header, and the last of them. A "rule" here is a line such as `-----`."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pisa_problem.tables.headings import is_a_unit
from pisa_protocol.errors import quote
from pisa_protocol.inputs.numerals import is_number, parse_number
from pisa_variators.user.sources.outputs.found import NAME_THE_ROW, Name, Output, as_setting

LONGEST_LINE = 100_000
LINES_BEFORE_FIRST_ROW = 4  # rules, units and blank lines
#: This delimiter means spaces, with OpenFOAM's brackets around the components of a vector in header and rows.
VECTORS = "\t("
GAPS, SPACES = "  ", " "
BARS = "|\u2502\u2503\u2551"
RULE_MARKS = r"|+:=_*#~\u2500-\u257f-"
_RULE = re.compile(rf"[\s{RULE_MARKS}]*")
#: A program may put these in a column of numbers: a gap, dots, an overflow, or a number with a factor, such as 1.K.
_STAND_IN = re.compile(r"[*?.\u2026\u22ee-]*|n/?a|none|null|[-+]?\.?\d.*", re.I)
_TOUCHING = r"\d-\.?\d|\.\d++\.\d|\d\*{3}|\*{3}-?\d|\d-?(?:NaN|Inf)"
_MARK = re.compile(r" *[*>!] *(?=[-+.]?\d)")
_ROWS_LEFT_OUT = re.compile(r"omitted \d+ (?:row|entr)|\d+ (?:more (?:row|item|line)|rows? omitted)")
_ELLIPSIS = re.compile(r"\s*(?:\.{2,3}|[\u2026\u22ee])\s*")
_COUNT = re.compile("[0-9]{1,18}")
_LINES_NEAR_A_ROW = 50  # This many lines below a row are examined closely. Further on, only plain rows count.
_MOST_KNOWN_MESSAGES = 20
_WORD_WITH_UNIT = re.compile(r"\S+(?: [\[(]\S*)*")
SET_OFF = "it stands below a ruled line, as a total does, and was taken for the last row"


class Row(NamedTuple):
    position: int
    cells: list[str]
    #: Why this row cannot safely be taken as the last one.
    fault: str = ""
    #: What else could have been the last row, for a note.
    passed_over: str = ""


def is_rule(line: str) -> bool:
    """Return whether the line is blank or holds only the marks of a rule."""
    return bool(_RULE.fullmatch(line))


def with_plain_bars(line: str) -> str:
    return line if line.isascii() else re.sub(f"[{BARS}]", "|", line)


def between_gaps(line: str) -> list[str]:
    return [cell.strip("\"' ") for cell in line.split(GAPS) if cell.strip()]


def cells_of(line: str, delimiter: str, width: int = 0) -> list[str]:
    """Split a line into cells. `width` is the number of cells in the header."""
    if delimiter == VECTORS:
        return [cell.strip("()") for cell in line.split()] if VECTORS in line else []
    if delimiter in (GAPS, SPACES):
        return _words(line, delimiter, width)
    line = with_plain_bars(line)
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    if len(cells) != width and line.rstrip(" ").endswith(delimiter):  # A final delimiter starts no empty cell.
        cells.pop()
    return [cell.strip() for cell in cells]


def header_cells(line: str, delimiter: str) -> list[str]:
    line = with_plain_bars(line).lstrip("#% ")
    if delimiter == GAPS:
        return between_gaps(line)
    if delimiter == SPACES:
        return [cell.strip("\"'") for cell in _WORD_WITH_UNIT.findall(line)]
    return cells_of(line, delimiter)


def remark_on_counting(header: str, row: str) -> str:
    """Return a remark if a row may have as many cells as its header only because a blank hides among them.

    That needs a heading with nothing below it, and a heading of several words that may really be two headings.
    """
    if GAPS not in header.strip() or GAPS not in row.strip() or "\t" in header + row:
        return ""
    headings = list(re.finditer(r"[^\s#%]\S*(?: \S+)*", header))
    spans = [(max(heading.start() - 1, 0), heading.end() + 1) for heading in headings]
    below = [row[start:end].split() for start, end in spans]
    may_be_two = any(
        len(words) > 1 and len(header_cells(heading[0], SPACES)) > 1
        for heading, words in zip(headings, below, strict=True)
    )
    blank = next((heading[0] for heading, words in zip(headings, below, strict=True) if not words), "")
    if not (may_be_two and blank):
        return ""
    return f"nothing stands under {quote(blank)}, but the cells were counted as if none were blank"


def are_units(cells: list[str], *, may_be_bare: bool = True) -> bool:
    def is_one(cell: str) -> bool:
        return cell.startswith(("[", "(")) or cell == "-" or (may_be_bare and is_a_unit(cell) and not is_number(cell))

    return all(map(is_one, cells))


def _words(line: str, delimiter: str, width: int) -> list[str]:
    words = [word.strip("\"'") for word in line.split()]
    if delimiter == GAPS and len(words) > width:
        cells = between_gaps(line)
        if len(cells) == width and not any(" " in cell and all(map(is_number, cell.split())) for cell in cells):
            return cells  # Some text cells contain spaces.
    if len(words) < width:
        cells = re.sub(r"(?<=\d)(?=-\d*+\.\d)", " ", line).split()
        if len(cells) == width and all(map(is_number, cells)):
            return cells  # a minus fills the first place of its field, as in Fortran
    return words


def numeric_columns(row: list[str]) -> list[int]:
    return [column for column, cell in enumerate(row) if is_number(cell)]


def has_a_label(row: list[str]) -> bool:
    return any("=" in cell or cell.endswith(":") for cell in row)


def _lines(output: Output, start: int) -> Iterator[tuple[int, str]]:
    return ((position, line) for position, line in output.lines_from(start) if len(line) <= LONGEST_LINE)


def first_row(
    output: Output, header_line: str, start: int, width: int, delimiter: str, *, bare_units: bool = False
) -> Row | None:
    """Return the first complete row from `start` on, or None if no table begins there."""
    short: list[str] = []
    for position, line in itertools.islice(_lines(output, start), LINES_BEFORE_FIRST_ROW + 1):
        row = cells_of(line, delimiter, width)
        is_numbered = len(row) == width + 1 > 2 and row[0].isdigit() and delimiter in (GAPS, SPACES)
        if (len(row) == width or is_numbered) and any(map(is_number, row)):
            return Row(position, row) if not short or is_next(short[0], row[0]) else None
        has_units = are_units(row, may_be_bare=bare_units)
        # pandas names its index in a padded line of its own.
        names_the_index = len(row) == 1 and line.endswith(" ") and len(line) == len(header_line)
        if 1 < len(row) < width and all(map(is_number, row)):
            short = row  # an iteration 0 has no step yet
        elif not (is_rule(line) or has_units or names_the_index):
            break
    return None


def _counts_on(above: list[str], row: list[str]) -> bool:
    """Return whether the number in the first cell makes `row` the next row, whatever cells it lacks or adds."""
    return min(len(above), len(row)) > 2 and is_next(above[0], row[0]) and is_number(row[1])


def is_next(count: str, following: str) -> bool:
    return bool(_COUNT.fullmatch(count) and _COUNT.fullmatch(following)) and int(count) + 1 == int(following)


def _steps_on(previous: str, last: str, following: str) -> float:
    """Return the step to `following` as a multiple of the step before, or 0 if the column was not rising."""
    before, now, then = (parse_number(cell, decimal_comma=True) for cell in (previous, last, following))
    if before is None or now is None or then is None or (previous.isdigit() and last.isdigit() and "." in following):
        return 0
    if now <= before:
        return 0
    return 1 if is_next(last, following) else (then - now) / (now - before)


class Rows:
    """A table's rows from `first` on. Messages may stand between them, so it ends only where no further row follows.

    `elsewhere` holds the wanted names that the table's header lacks.
    """

    def __init__(
        self, output: Output, first: Row, header: list[str], delimiter: str, elsewhere: Sequence[Name]
    ) -> None:
        self._output, self._first, self._width, self._delimiter = output, first, len(header), delimiter
        self._header, self._elsewhere = header, elsewhere
        self._numeric = numeric_columns(first.cells)
        self._form = self._as_pattern()

    def last(self) -> Row:
        previous = last = self._first
        # A long log repeats its messages, so those that have proved harmless join the pattern that skips rows.
        known: list[str] = []
        run = re.compile(f"(?:{self._form})*+")
        while True:
            plain = run.match(self._output.text, self._output.next_line_start(last.position))
            if plain and plain.end() > plain.start():
                previous, last = self._last_two(plain.end(), last)
            row, messages = self._next(last)
            if not row:
                return self._at_the_foot(last, messages)
            if ending := self._ending(previous, last, row, messages):
                return ending if ending.position > last.position else self._at_the_foot(ending, messages)
            between = self._output.text[self._output.next_line_start(last.position) : row.position]
            message = re.sub(r"\d+", r"\\d+", re.escape(between)) if len(messages) < _LINES_NEAR_A_ROW else ""
            if message and message not in known and len(known) < _MOST_KNOWN_MESSAGES:
                known.append(message)
                run = re.compile(f"(?:(?:{'|'.join(known)})?{self._form})*+")
            previous, last = last, row

    def up_to(self, last: Row) -> Iterator[Row]:
        """Yield every row up to `last`, which is the result of the method `last`."""
        row, plain = self._first, re.compile(self._form)
        while row.position < last.position:
            yield row
            start = self._output.next_line_start(row.position)
            if match := plain.match(self._output.text, start):
                row = self._judged(start, cells_of(match[0][:-1], self._delimiter, self._width))
                continue
            following, messages = self._next(row)
            row = following or last
            if any(_ELLIPSIS.match(line) or _ROWS_LEFT_OUT.search(line) for line in messages):
                yield Row(start, [], "the table is shortened; have all of it printed")
        yield last

    def _as_pattern(self) -> str:
        """Return a pattern for a line that has numbers in the same columns as the first row."""
        is_spaced = self._delimiter in (VECTORS, GAPS, SPACES)
        marks = BARS if self._delimiter == "|" else self._delimiter
        comma = "" if self._delimiter == "," else ","
        number = rf"[-+(\"]?+(?:\.?\d[\d.{comma}]*+(?:[eEdD][-+]?\d++)?+|(?i:nan|inf))[)\"]?+"
        text, gap = (r"\S++", r"[ \t]++") if is_spaced else (rf"[^{marks}\n]*+", rf" *+[{marks}] *+")
        cells = gap.join(number if is_number(cell) else text for cell in self._first.cells)
        return rf"[ \t]*+{cells}[ \t]*+\n" if is_spaced else rf" *+{cells}(?:{gap})? *+\n"

    def _last_two(self, end: int, earlier: Row) -> tuple[Row, Row]:
        """Return the last two of the rows from `earlier` up to the position `end`."""
        rows: list[Row] = []
        while len(rows) < 2 and end > earlier.position:
            start = self._output.line_span(end - 1)[0]
            cells = cells_of(self._output.text[start : end - 1], self._delimiter, self._width)
            if not rows or self._is_plain(cells):
                rows.append(self._judged(start, cells))
            end = start
        return rows[1] if len(rows) > 1 else earlier, rows[0]

    def _is_plain(self, cells: list[str]) -> bool:
        return len(cells) == len(self._first.cells) and numeric_columns(cells) == self._numeric

    def _words_for_numbers(self, cells: list[str]) -> list[int]:
        """Return the columns that have a number in the first row, but here neither a number nor a stand-in."""
        return [at for at in self._numeric if not is_number(cells[at]) and not _STAND_IN.fullmatch(cells[at])]

    def _judged(self, position: int, cells: list[str]) -> Row:
        if len(cells) != len(self._first.cells):
            fault = "the table's last row is cut short, has cells that touch, or has more cells than the first"
            return Row(position, cells, f"{fault}; {NAME_THE_ROW}")
        words = self._words_for_numbers(cells)
        is_wordy = self._numeric[0] in words or 2 * len(words) >= len(self._numeric)
        fault = f"the table's last line may be a row, a total or a message; {NAME_THE_ROW}"
        return Row(position, cells, fault if is_wordy else "")

    def _next(self, last: Row) -> tuple[Row | None, list[str]]:
        """Return the next line that is a row, however garbled, and the messages before it."""
        messages: list[str] = []
        end = self._output.next_line_start(last.position)
        above = self._output.text[last.position : end - 1]
        for position, line in itertools.islice(_lines(self._output, end), _LINES_NEAR_A_ROW):
            cells = cells_of(line, self._delimiter, self._width)
            is_spoilt = self._is_garbled(line, cells, above, messages) or self._ends_in_a_row(position, line, last)
            if is_spoilt or (not is_rule(line) and self._is_row(cells, last, messages)):
                return self._judged(position, cells), messages
            messages.append(line)
            end = position + len(line)
        text = self._output.text
        far = re.compile(rf"\n(?={self._form[:-2]}$)", re.M).search(text, end)
        if not far:
            return None, messages
        line = self._output.whole_line(far.end())
        messages += text[max(end, far.start() - LONGEST_LINE) : far.start()].split("\n")[1:]
        return self._judged(far.end(), cells_of(line, self._delimiter, self._width)), messages

    def _is_garbled(self, line: str, cells: list[str], above: str, messages: list[str]) -> bool:
        """Return whether the line is a row that has a mark, or whose fields have overflowed or touch each other."""
        if is_rule(line):
            return not messages and bool(re.fullmatch(r"\s*\*+(?:\s+\*+)+\s*", line))
        if mark := _MARK.match(line):
            return self._is_plain(cells_of(line[mark.end() :], self._delimiter, self._width))
        if len(cells) >= len(self._first.cells) or not re.search(_TOUCHING, line):
            return False
        has_only_numbers = re.fullmatch(r"(?:[-+\d.\s*]|(?<=\d)[eEdD]|NaN|Inf(?:inity)?)*+", line)
        if has_only_numbers and re.search(r"[.*]", line):
            return not messages or len(line) == len(above)
        return len(line) == len(above) and not messages and not has_a_label(cells) and "." in line

    def _ends_in_a_row(self, position: int, line: str, last: Row) -> bool:
        """Return whether the next row stands behind a message, as it does if that was printed without a line end."""
        count = last.cells[0] if last.cells else ""
        found = re.match(r"\W*+[^\W\d]\D*+(\d++)", line)
        if not (found and is_next(count, found[1])) or self._width < 2:
            return False
        # Two numbers after a word are as likely a summary, as in `elapsed 3 0.2`.
        if len(self._numeric) < 3 and not re.search(r"\.\.\.|(?i:warning)", line[: found.start(1)]):
            return False
        is_a_row = self._is_plain(cells_of(line[found.start(1) :], self._delimiter, self._width))
        following = self._output.text[position + len(line) : position + 2 * len(line)]
        return is_a_row and not re.match(rf"\s*{found[1]}\b", following)

    def _is_row(self, cells: list[str], last: Row, messages: list[str]) -> bool:
        numbers, is_apart = numeric_columns(cells), any(map(is_rule, messages[-1:]))
        if numbers == self._numeric and len(numbers) > 1 and not messages:
            return True  # A remark may follow the numbers.
        if len(cells) != len(self._first.cells):
            return (not messages and self._lacks_cells(cells)) or (not is_apart and _counts_on(last.cells, cells))
        words = self._words_for_numbers(cells)
        is_a_total = len(words) == 1 and len(self._numeric) > 2
        if not messages:
            return any(cells) and (self._numeric[0] not in words or is_a_total)
        is_under_a_rule = all(line.strip() and is_rule(line) for line in messages)
        return (bool(numbers) and not words) or (is_a_total and is_under_a_rule) or _counts_on(last.cells, cells)

    def _lacks_cells(self, cells: list[str]) -> bool:
        """Return whether the cells are a row that is cut short or has blanks, and not a message."""
        numbers, first = numeric_columns(cells), self._first.cells
        if not numbers or not 1 < len(cells) < len(first):
            return False
        has_more_words = len(cells) - len(numbers) > len(first) - len(self._numeric)
        is_a_message = numbers[0] != self._numeric[0] or has_more_words or has_a_label(cells)
        return not is_a_message or self._delimiter not in (GAPS, SPACES)

    def _ending(self, previous: Row, last: Row, row: Row, messages: list[str]) -> Row | None:
        """Return the row at which the table ends, or None if `row` surely continues the table."""
        headers = list(filter(None, map(self._as_header, messages)))
        is_apart = any(is_rule(above) and not is_rule(line) for above, line in itertools.pairwise(messages))
        if not (headers or is_apart):
            return None
        before, now, then = (next(filter(None, line.cells), "") for line in (previous, last, row))
        is_second = previous.position == last.position
        steps = _steps_on(before, now, then)
        if math.isclose(steps, 1, rel_tol=0.01) or (is_second and is_next(now, then)):
            return None
        if len(row.cells) != len(last.cells) and not is_apart:
            return row  # The row is garbled, and its fault says so.
        if any(name.heads(cell) for header in headers for cell in header for name in self._elsewhere):
            return last
        # One row shows no step yet, and the count need not stand first.
        rises = is_second and len(last.cells) > 2 and bool(_COUNT.fullmatch(now) and _COUNT.fullmatch(then))
        has_a_count = any(map(is_next, last.cells, row.cells)) and not is_second
        may_go_on = 0 < steps <= 2 or (not is_apart and (steps > 0 or has_a_count or (rises and int(then) > int(now))))
        if may_go_on and headers[-1:] == [self._header]:
            return None  # The rows are a further page, with steps of varying size.
        if may_go_on or any("warning" in line.lower() for line in messages[-3:]):
            fault = f"the rows after a message may go on with the table, or be another; {NAME_THE_ROW}"
            return row._replace(fault=fault)
        later = self._output.cite(row.position)
        return last._replace(passed_over=f"later numbers were taken for another table ({later})")

    def _as_header(self, line: str) -> list[str]:
        """Return the line's cells if it may be a header, and otherwise []."""
        cells = cells_of(line, self._delimiter, self._width)
        is_full = len(cells) == len(self._first.cells) and not is_rule(line)
        return cells if is_full and not numeric_columns(cells) and not cells[0].endswith(":") else []

    def _at_the_foot(self, last: Row, below: list[str]) -> Row:
        """Return the last row, with any fault or remark that the lines around it call for."""
        if any(map(_ROWS_LEFT_OUT.search, below[:2])):
            return last._replace(fault="the table is shortened; have all of it printed")
        if any(map(_ELLIPSIS.fullmatch, below[:1])):
            return last._replace(passed_over="the dots below were not taken for rows that are left out")
        if self._is_set_off(last):
            return last._replace(passed_over=SET_OFF)
        rules = list(itertools.takewhile(is_rule, below))
        for line in below[len(rules) :][:1] if "".join(rules).strip() else ():
            cells = cells_of(line, self._delimiter, self._width)
            if "=" not in line and len(numeric_columns(cells)) >= max(len(self._numeric) - 1, 1):
                return last._replace(
                    passed_over=f"{quote(line.strip())}, below the ruled line, was not taken for a row"
                )
        if summary := self._named_row_among(below):
            return last._replace(passed_over=summary)
        return last

    def _named_row_among(self, below: list[str]) -> str:
        """Return a remark about a further row that has a name and the table's numbers, such as one of averages."""
        count = len(self._numeric) - is_number(self._first.cells[0])
        for line in (line for line in below if not is_rule(line)):
            cells = list(filter(None, cells_of(line, self._delimiter)))
            if has_a_label(cells) or not numeric_columns(cells):
                break
            name = list(itertools.takewhile(lambda cell: not is_number(cell), cells))
            numbers = cells[len(name) :]
            # One number after some words is mostly a message, unless the rows have names too.
            if name and len(numbers) == count >= 1 + is_number(self._first.cells[0]) and all(map(is_number, numbers)):
                setting = as_setting("row", " ".join(name))
                return f"{quote(' '.join(cells))}, further down, was not taken for a row (to take it, set {setting})"
        return ""

    def _is_set_off(self, last: Row) -> bool:
        """Return whether a rule sets off the last row, unlike the rows before, and the row is not the next step."""
        start = max(self._first.position, last.position - LONGEST_LINE)
        lines = [line for line in self._output.text[start : last.position].split("\n") if line.strip()]
        if [is_rule(line) for line in lines[-3:]] != [False, False, True]:
            return False
        if is_number(last.cells[0]) and self._as_header(lines[-2]):
            return False  # the only row of a further page
        firsts = [next(iter(cells_of(line, self._delimiter, self._width)), "") for line in lines[-3:-1]]
        # A log may have a rule after every tenth step.
        return len(last.cells) < 2 or not math.isclose(_steps_on(firsts[0], firsts[1], last.cells[0]), 1, rel_tol=0.01)
