"""Numbers as people, spreadsheets and programs spell them."""

import re

from pisa_protocol.errors import InputError, quote

# Fortran writes 1.0D+00, and drops the letter from a three-digit exponent: 1.0-100.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+)|(?<=\.\d|\d\d)([+-]\d{3}))?", re.A | re.I)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.A | re.I)
_COMMA_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.A)


def parse_number(word: str, *, decimal_comma: bool = False) -> float | None:
    """The number that `word` spells, NaN and infinity included, or None."""
    word = word.strip().replace("\u2212", "-")
    if decimal_comma:
        word = word.replace(",", ".")
    if word[-1:].isdigit() and word.isascii() and "_" not in word:
        try:  # most are plain, and this is four times as fast
            return float(word)
        except ValueError:
            pass
    if match := _NUMBER.fullmatch(word):
        mantissa, exponent, bare_exponent = match.groups()
        if bare_exponent and "." not in mantissa:
            return None
        return float(f"{mantissa}e{exponent or bare_exponent or 0}")
    return float(word) if _NOT_FINITE.fullmatch(word) else None


def is_number(word: str) -> bool:
    """With a decimal point or a decimal comma."""
    return parse_number(word, decimal_comma=True) is not None


def is_ambiguous(word: str) -> bool:
    """Whether its comma may be a decimal one or may group thousands."""
    return bool(_COMMA_GROUPED.fullmatch(word.strip()))


def parse_lone_number(word: str, where: str) -> float:
    """A number with no neighbours to tell what a comma in it means: 0,05 is clear and 1,000 is not."""
    if is_ambiguous(word):
        raise InputError(
            f"{where}: {quote(word)} is ambiguous; write {word.replace(',', '')} or {word.replace(',', '.')}"
        )
    number = parse_number(word, decimal_comma=True)
    if number is None:
        raise InputError(f"{where}: expected a number such as 12 or 0.5, got {quote(word)}")
    return number
