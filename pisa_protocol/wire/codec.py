"""Encodes and decodes the classic files. A decoder raises NotYetError for a file that may still be growing."""

import itertools
import re

import numpy as np

from pisa_protocol import limits
from pisa_protocol.arrays import Floats, Integers
from pisa_protocol.errors import NotYetError, ProtocolError, quote

from ._numbers import format_rows, scan, split_ids
from .messages import Config, IdList, Population, State

CLEARED = b"0"
_STATES = {b"%d" % state: state for state in State}


class LineError(ProtocolError):
    """A fault at a known line of a file."""

    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


def line_of_word(data: bytes, index: int) -> int:
    word = next(itertools.islice(re.finditer(rb"\S+", data), index, None), None)
    return data.count(b"\n", 0, word.start() if word else len(data)) + 1


def show(data: bytes) -> str:
    return quote(data[:100].decode(errors="replace"))


def decode_state(data: bytes) -> State | None:
    """Return the state, or None while the file is empty."""
    word = data.strip()
    state = _STATES.get(word)
    if state is None and word:
        raise LineError(f"{show(word)} is no state; write one number from 0 to 11", 1)
    return state


def is_cleared(data: bytes) -> bool:
    return data.strip() == CLEARED


def encode_config(config: Config) -> bytes:
    return f"alpha {config.alpha}\nmu {config.mu}\nlambda {config.lambda_}\ndim {config.dim}\n".encode()


def scan_to_end(data: bytes, start: int = 0) -> Floats:
    """Return the numbers between `start` and END."""
    numbers, stop = scan(data, start)
    rest = data[stop:].split(maxsplit=1)
    if rest[:1] == [b"END"]:
        return numbers
    # The last word of a growing file may be cut anywhere, and a network file system shows holes as NUL.
    is_whole_word = len(rest) > 1 or data[-1:].isspace()
    if rest and is_whole_word and b"\0" not in rest[0]:
        raise LineError(f"expected a number or END, got {show(rest[0])}", data.count(b"\n", 0, stop) + 1)
    raise NotYetError("is empty or cleared" if data.strip() in (b"", CLEARED) else "does not end with END")


def decode_table(data: bytes, width: int, count: int | None, rule: str) -> tuple[Integers, Floats]:
    """Decode a count, rows of `width` numbers that each start with an id, and END. `rule` explains a wrong count."""
    numbers = scan_to_end(data)
    if not len(numbers):
        raise LineError("END comes before the count; start with the count", 1)
    if count is not None and numbers[0] != count:
        raise LineError(f"the count is {numbers[0]:.15g}, expected {count}: {rule}", line_of_word(data, 0))
    if numbers[0] != len(numbers) - 1:
        raise LineError(
            f"END comes after {len(numbers) - 1} numbers, but the count is {numbers[0]:.15g}: {rule}",
            line_of_word(data, len(numbers)),
        )
    ids, rest, bad = split_ids(numbers[1:], width, limits.LARGEST_ID)
    if bad >= 0:
        raise LineError(
            f"{numbers[1 + bad * width]:.15g} is no id; use whole numbers from 0 to {limits.LARGEST_ID}",
            line_of_word(data, 1 + bad * width),
        )
    return ids, rest


def encode_table(ids: Integers, columns: Floats) -> bytes:
    rows = np.empty((len(ids), columns.shape[1] + 1))
    rows[:, 0] = ids
    rows[:, 1:] = columns
    return b"%d\n%bEND" % (rows.size, format_rows(rows))


def decode_population(data: bytes, size: int, dim: int) -> Population:
    rule = f"{size} members with an id and {dim} objectives each, as cfg says"
    count = data[:20].split(maxsplit=1)[0] if data[:20].strip() else b""
    if count.isdigit() and not int(count) % size and 0 < (sent := int(count) // size - 1) != dim:
        rule += f"; if the problem has {sent} objectives, give --objectives {sent}"
    ids, objectives = decode_table(data, dim + 1, size * (dim + 1), rule)
    return Population(ids=ids, objectives=objectives, violations=np.zeros(size))


def encode_ids(ids: Integers) -> bytes:
    return b"%d\n%bEND" % (len(ids), format_rows(ids.astype(np.float64).reshape(-1, 1)))


def decode_ids(data: bytes, count: int | None = None) -> IdList:
    rule = "the number of ids" if count is None else "mu ids, as cfg says"
    return IdList(ids=decode_table(data, 1, count, rule)[0])
