"""Read numbers by their position, from the last lines of an output that hold only numbers: the "bare line"."""

import itertools
import re
from typing import NamedTuple

from pisa_protocol.errors import quote
from pisa_protocol.inputs.numerals import is_number, parse_number
from pisa_variators.user.sources.simulator import EvaluationError

from .found import Line, Output
from .tables.rows import is_rule
from .values import NO_REAL_NUMBER

_TAIL = 2**20
_ANY_SEPARATOR = r"[\s;,]+"
#: This matches Fortran's fixed-width fields when they touch or overflow, but not a date or a version.
_GARBLED = re.compile(r"\d-\d*+\.\d|\.\d{4,}+\.\d|\d\*{4}|\.\d\S{0,30}+\s++\*{4}|(?<!\*)\*{4,}+\s*+-?\d*+\.\d")


class NoBareLineError(EvaluationError):
    """The output has no usable bare line. `has_numbers` means that it has one, which may not hold the results."""

    def __init__(self, message: str, *, has_numbers: bool = False) -> None:
        super().__init__(message)
        self.has_numbers = has_numbers


class BareLine(NamedTuple):
    values: list[float]
    #: The position of each value's line.
    positions: list[int]
    #: Whether the numbers stand under a header of as many words, or under `name =`.
    has_header: bool
    #: Whether the same header stands above other rows too, which makes this the last page of a long table.
    ends_a_long_table: bool


def last_bare_line(output: Output, count: int) -> BareLine:
    """Return the last `count` bare numbers, on one line or several. Messages before and after them are skipped."""
    texts = output.text[-_TAIL:].splitlines(keepends=True)
    positions = itertools.accumulate(map(len, texts), initial=max(len(output.text) - _TAIL, 0))
    lines = [Line(position, text.strip()) for position, text in zip(positions, texts, strict=False) if text.strip()]
    while lines and not _holds_only_numbers(lines[-1]):
        if _is_garbled(line := lines.pop()):
            fault = f"the numbers in {quote(line.text)} touch or have overflown; have them printed in wider fields"
            raise NoBareLineError(fault, has_numbers=True)
        words = _words(line, _ANY_SEPARATOR)
        # A lone None is more likely what Python prints for a function that returns nothing.
        if len(words) == count > 1 and all(is_number(word) or re.fullmatch(NO_REAL_NUMBER, word) for word in words):
            raise NoBareLineError(f"{quote(line.text)} holds a value that is no real number", has_numbers=True)
    block: list[Line] = []
    while lines and _holds_only_numbers(lines[-1]) and len(block) <= count:
        block.insert(0, lines.pop())
    if not block:
        raise NoBareLineError(f"expected a line of {count} numbers, and found none")
    numbers = _numbers(block, _ANY_SEPARATOR)
    # 1,5 2,5 can only be two numbers with decimal commas.
    with_commas = _numbers(block, r"[\s;]+")
    if len(with_commas) > 1 and not any(re.search(r",(\s|$)", line.text) for line in block):
        numbers = with_commas
    if len(numbers) != count:
        shown = " / ".join(line.text for line in block)
        raise NoBareLineError(f"expected {count} numbers, got {len(numbers)} in {quote(shown)}")
    above = [line for line in lines if not is_rule(line.text)]
    has_header = len(block) == 1 and bool(above) and _is_header(above[-1], count)
    return BareLine(
        [value for _, value in numbers],
        [position for position, _ in numbers],
        has_header or (bool(above) and above[-1].text.endswith(" =")),
        has_header and _heads_several_rows(above[-1], above),
    )


def _words(line: Line, separator: str) -> list[str]:
    return [word for word in re.split(separator, line.text) if word]


def _holds_only_numbers(line: Line) -> bool:
    words = _words(line, _ANY_SEPARATOR)
    return bool(words) and all(map(is_number, words))


def _is_garbled(line: Line) -> bool:
    return bool(re.fullmatch(r"[-+\d.eEdD*\s]+", line.text) and _GARBLED.search(line.text))


def _numbers(lines: list[Line], separator: str) -> list[tuple[int, float]]:
    """Return each word's number after the position of its line, or [] if any word is not a number."""
    numbers = []
    for line in lines:
        for word in _words(line, separator):
            number = parse_number(word, decimal_comma=True)
            if number is None:
                return []
            numbers.append((line.position, number))
    return numbers


def _is_header(line: Line, count: int) -> bool:
    words = _words(line, _ANY_SEPARATOR)
    return len(words) == count and not any(map(is_number, words)) and not line.text.endswith((":", "."))


def _heads_several_rows(header: Line, lines: list[Line]) -> bool:
    count = len(_words(header, _ANY_SEPARATOR))
    return any(
        line.text == header.text and all(len(_numbers([row], _ANY_SEPARATOR)) == count for row in rows)
        for line, *rows in zip(lines, lines[1:], lines[2:], strict=False)
    )
