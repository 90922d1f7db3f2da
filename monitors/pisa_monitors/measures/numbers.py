"""Numbers as a person writes them. The report's numbers.js does the same."""

import math
from decimal import Decimal

import numpy as np

from pisa_protocol.arrays import Floats

#: Beyond these, the zeros would have to be counted.
LEAST_PLAIN, MOST_PLAIN = 1e-4, 1e12
_ALL_DIGITS = 17


def number_text(value: float, digits: int = 4) -> str:
    """2,200 and 0.00125, but 1.5e-9. No digit before the point is rounded away."""
    if not math.isfinite(value):
        return str(value)
    rounded = float(f"{value:.{digits}g}") + 0.0
    if rounded and not LEAST_PLAIN <= abs(rounded) < MOST_PLAIN:
        mantissa, _, exponent = f"{Decimal(repr(rounded)).normalize():e}".partition("e")
        return f"{mantissa}e{int(exponent)}" if exponent else str(rounded)
    if abs(value) >= 10**digits:
        return f"{value:,.0f}"
    return f"{Decimal(repr(rounded)).normalize():,f}"


def shared_digits(values: Floats) -> int:
    """The leading digits that tell none of them from another, as the first six of 10 MHz give or take 2 Hz."""
    known = values[np.isfinite(values)] / 2  # so that their spread is finite
    spread = float(np.ptp(known)) if len(known) else 0.0
    return max(int(math.log10(np.abs(known).max() / spread)), 0) if spread else 0


def range_text(least: float, most: float, digits: int = 3) -> str:
    """With the digits that it takes to tell the ends apart."""
    if least == most:
        return f"always {number_text(least, digits)}"
    while digits < _ALL_DIGITS and number_text(least, digits) == number_text(most, digits):
        digits += 1
    return f"{number_text(least, digits)} to {number_text(most, digits)}"
