"""The numbers at the end of a program's output."""

import codecs
import re
from pathlib import Path

from pisa_protocol import InputError
from pisa_protocol.errors import quote
from pisa_protocol.inputs.numerals import parse_number
from pisa_protocol.inputs.text import decode

_TAIL_BYTES = 2**20


class EvaluationError(Exception):
    """A design could not be evaluated. `status` is the program's exit status."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


def read_tail(path: Path) -> str:
    """The end of a file that may be a long log, in any encoding."""
    with path.open("rb") as file:
        mark = file.read(2)
        start = max(path.stat().st_size - _TAIL_BYTES, 0) // 2 * 2
        file.seek(start)
        data = file.read(_TAIL_BYTES + 2)
    if start and mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        data = mark + data
    try:
        return decode(data, str(path))
    except InputError:
        return data.decode(errors="replace")


def parse_output(text: str, count: int) -> list[float]:
    """The `count` numbers on the last lines that hold only numbers. Messages before and after are passed over."""
    block: list[str] = []
    for line in reversed(text.splitlines()):
        if _numbers([line], r"[\s;,]+"):
            block.insert(0, line)
        elif block and line.strip():
            break
        if len(block) > count:
            break
    if not block:
        raise EvaluationError(f"expected a line of {count} numbers, got {quote(text.strip()[-200:])}")
    separated = _numbers(block, r"[\s;,]+")
    # 1,5 2,5 can only be two numbers with decimal commas.
    with_commas = _numbers(block, r"[\s;]+")
    numbers = (
        with_commas if len(with_commas) > 1 and not any(re.search(r",(\s|$)", line) for line in block) else separated
    )
    if len(numbers) != count:
        raise EvaluationError(f"expected {count} numbers, got {len(numbers)} in {quote(' / '.join(block))}")
    return numbers


def _numbers(lines: list[str], separator: str) -> list[float]:
    words = [word for line in lines for word in re.split(separator, line) if word]
    numbers = [number for word in words if (number := parse_number(word, decimal_comma=True)) is not None]
    return numbers if len(numbers) == len(words) else []
