from pisa_protocol.arrays import Floats, Integers

def scan(data: bytes, start: int = 0) -> tuple[Floats, int]:
    """The numbers from `start` on, and the offset of the first word that is none."""

def format_rows(rows: Floats, separator: int = 32) -> bytes:
    """A line per row, with enough digits to read back exactly."""

def split_ids(numbers: Floats, width: int, largest: float) -> tuple[Integers, Floats, int]:
    """Rows of `width` as their first column and the rest, and the first row with no valid id, or -1."""

def locate(wanted: Integers, among: Integers) -> tuple[Integers, int, int]:
    """The place of each wanted id, the first that has none, and the first repeat in `among` (or -1)."""
