"""Text that people write or export: its encoding, its line ends and its numbers."""

import codecs
import re
from pathlib import Path

from pisa_protocol import limits
from pisa_protocol.errors import InputError, quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Fortran writes 1.0D+00, and drops the letter from a three-digit exponent: 1.0-100.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+)|(?<=\.\d|\d\d)([+-]\d{3}))?", re.A | re.I)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.A | re.I)
_COMMA_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.A)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            data = b"" if size > limit else file.read(-1 if size else limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{quote(str(path))} is not a file name") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB; is it the right file?")
    return data


def read_text(path: Path, limit: int = limits.SETTINGS_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), str(path))


def decode(data: bytes, source: str) -> str:
    """UTF-8, -16 or -32 as text with plain line ends. A legacy code page is tolerated in comments only."""
    encoding = _detect_encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{source}: broken {encoding.upper()} text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{source}: holds binary data; save it as plain text")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r\r\n" in text[:4096] else text.replace("\r\n", "\n")
    text = text.replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    return text if text.isascii() else _without_stray_bytes(text, source)


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if 4 * head[1::2].count(0) > len(head):
        return "utf-16-le"
    return "utf-16-be" if 4 * head[::2].count(0) > len(head) else "utf-8"


def _without_stray_bytes(text: str, source: str) -> str:
    stray = re.compile("[\udc80-\udcff]")
    if not stray.search(text):
        return text
    for number, line in enumerate(text.split("\n"), 1):
        found = stray.search(line)
        if found and not re.search(r"(^|\s)(#|//|/\*)", line[: found.start()]):
            raise InputError(f"{source}, line {number}: not UTF-8, and the code page is unknown; save it as UTF-8")
    return stray.sub("?", text)


def parse_number(word: str, *, decimal_comma: bool = False) -> float | None:
    """The number that `word` spells, NaN and infinity included, or None."""
    word = word.strip().replace("\u2212", "-")
    if decimal_comma:
        word = word.replace(",", ".")
    if match := _NUMBER.fullmatch(word):
        mantissa, exponent, bare_exponent = match.groups()
        if bare_exponent and "." not in mantissa:
            return None
        return float(f"{mantissa}e{exponent or bare_exponent or 0}")
    return float(word) if _NOT_FINITE.fullmatch(word) else None


def parse_lone_number(word: str, where: str) -> float:
    """A number with no neighbours to tell what a comma in it means: 0,05 is clear and 1,000 is not."""
    if _COMMA_GROUPED.fullmatch(word.strip()):
        raise InputError(
            f"{where}: {quote(word)} is ambiguous; write {word.replace(',', '')} or {word.replace(',', '.')}"
        )
    number = parse_number(word, decimal_comma=True)
    if number is None:
        raise InputError(f"{where}: expected a number such as 12 or 0.5, got {quote(word)}")
    return number
