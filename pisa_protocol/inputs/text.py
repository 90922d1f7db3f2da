"""Text that people write or export: its encoding and its line ends."""

import codecs
import re
import unicodedata
from pathlib import Path

from pisa_protocol import limits
from pisa_protocol.errors import InputError, quote

STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    text = with_plain_line_ends(decode_as_it_stands(data, source))
    return text if text.isascii() else _without_stray_bytes(text, source)


def decode_as_it_stands(data: bytes, source: str) -> str:
    """With its own line ends, and a lone surrogate for each byte of a legacy code page."""
    encoding = _detect_encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{source}: broken {encoding.upper()} text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{source}: holds binary data; save it as plain text")
    return text.lstrip("\ufeff").rstrip("\x1a")


def with_plain_line_ends(text: str) -> str:
    if "\r\r\n" in text[:4096]:  # from writing CRLF to a file that Windows translates again
        text = re.sub(r"\r+\n", "\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if 4 * head[1::2].count(0) > len(head):
        return "utf-16-le"
    return "utf-16-be" if 4 * head[::2].count(0) > len(head) else "utf-8"


def _without_stray_bytes(text: str, source: str) -> str:
    if not STRAY_BYTE.search(text):
        return text
    for number, line in enumerate(text.split("\n"), 1):
        found = STRAY_BYTE.search(line)
        if found and not re.search(r"(^|\s)(#|//|/\*)", line[: found.start()]):
            raise InputError(f"{source}, line {number}: not UTF-8, and the code page is unknown; save it as UTF-8")
    return STRAY_BYTE.sub("?", text)


def composed(text: str) -> str:
    """`text` with each accent joined to its letter; macOS and some editors store them apart."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def folded(text: str) -> str:
    """The form in which names are compared when letter case does not matter."""
    return composed(text).casefold()
