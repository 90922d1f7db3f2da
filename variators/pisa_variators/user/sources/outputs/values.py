"""Read the value after a label, which has to be one complete number with at most a unit."""

import re

from pisa_protocol.errors import quote

from .found import Found, found_in
from .suffixes import SET_SUFFIXES

#: Python and JavaScript print these where a computation has given no real number.
NO_REAL_NUMBER = r"(?i:none|null|undefined)|\(?[-+.\deE]{1,60}+j\)?"
_INDEX_OF_R = re.compile(r"\A\[1\] +(?=\S)")
_WRAPPED = re.compile(r"""(?:(?:np\.\w+|array|tensor)\(\[?|\[) ?([^\s,\])]+) ?[\])]+|["']([^"']+)["']""")
_NUMBER = re.compile(
    r"[+\-\u2212]?(?:(?:nan|inf(?:inity)?)\b|(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[edq][+\-\u2212]?\d+|(?<=\d)[+-]\d{3}\b)?)",
    re.I | re.A,
)
#: A count in brackets, as in `1.5 (3)`, is no unit.
_UNIT = re.compile(r" ?(?![(\[]\d+[)\]])([^\s\d,;)\]}=:][^\s,;)\]}=:]{0,11})(?=[\s,;)\]}]|$)")
_SCALE_FACTORS = {*"fpnu\u00b5\u03bcmkKMGT", "meg", "Meg", "MEG"}

# This matches a further number, unless that starts the next label, a time or a unit: 2nd mode = 1, 12:30, 1/s.
_NEXT = (
    r"""\s*["'\[]?[+\-\u2212]?(?:\.?\d(?!\w*\s*[=:]|\d*(?:st|nd|rd|th|D) |(?<= 1)/[^\W\d])|(?i:nan|inf)\b(?!\s*[=:]))"""
)
_UP_TO = r"\s*(?:\.{2,3}|[\u2026\u2013\u2192~]|[-=]{1,2}>|to\b)"
_LINK = rf"(?:\s*(?:[,;]|\*\*|[-+*/^x\u00d7\u00b7\u2212\u2220])|{_UP_TO}|\s(?!\s*\[))"
#: If any of these follows some digits, the digits were not the whole value.
_GOES_ON = re.compile(
    "|".join(
        [
            r"[.,:/'_+=-]?\d|(?i:[a-z]+(?![23]\b)\d|x[a-f]|b\d|[ed][+-]?$)",  # 1,234.5  12:30  1m30s  0x1F  8.0b2  1.2e
            _LINK + _NEXT,  # 1 2  1, 2  1 / 3  1 - 2  1 + 2i  2*350  1.5 x 10^3
            r"[ij]\b|\s*[-+\u2212]\s*[ij](?:\b(?!\s*[=:])|\d)|\*[\w%(]|\s*[-+]?\s*%(?:i|pi|e)\b",  # 2i  1 + j2  2*pi
            rf"\s*(?P<unit>[^\s\d,;]+?){_LINK}{_NEXT}[\d.]*\s*(?P=unit)(?!\w)",  # 1 m, 2 m  1%-2%
            r"#[A-Z]|\(\d+\)[eEdD][+-]?\d|-$",  # -1.#IND from Windows  1.234(5)e3  3.5-
            r"\s*[a-z]+\(\d",  # 3 sqrt(2)
            r"\*{4}",  # a field of Fortran's that touches the next, which has overflown
            r"\s*(?:\[ *\d+\]|\(\w+\))\s+[-+.\deE]+ *[\[(]",  # 4 [3] 8.2 [3]  1 (top) 2 (bottom)
            r" [a-z] (?:\+ \S|- [\d.]+$)| (?:[+*] [a-z]\w*+|- [a-z]\b)(?!\s*[=:])",  # 2 x + 1  1 + x
            r"(?: [eE] ?[+-]?|[ED] )\d++(?!\s*[=:])",  # 1.5 E-20  1.0 e 6  0.15E 03
            rf"\s*\w+{_UP_TO}{_NEXT}",  # 900 ms ... 1.2 s
            r"\s*(?:d|days?|h|hrs?|hours?|m|mins?|minutes?|ft|lb)\b,? +\d[\d.]*[ :]?[\dhmsio]",  # 1 min 30 s  5 ft 3 in
        ]
    )
)
_TOLERANCE = re.compile(r"\s*(?:\u00b1|\+/?-).*")
_HEXADECIMAL = re.compile(r"\d++(?!(?:d|cd|db|DB)\b)(?:[a-f][a-f\d]*+|[A-F][A-F\d]++)(?![\w/])")
_SPELT_UNIT = r"(?:milli|micro|kilo|centi)?(?:second|sec|minute|hour|day|meter|metre|gram|degree|volt|watt|byte)s?\b"
_WHAT_IS_COUNTED = rf" +(?i:(?:per|of|its|dof)\b|(?!{_SPELT_UNIT})[a-z]{{4}})"
#: A number with words of its own is not part of a list: `3.5, 12 iterations`, or for _RATE `29  9.7 per second`.
_COUNT = re.compile(rf"(?:[,;] +|\s\s+)\d+{_WHAT_IS_COUNTED}")
#: After decimals, one space cannot be a thousands separator.
_COUNT_AFTER_DECIMALS = re.compile(rf" \d+{_WHAT_IS_COUNTED}")
_RATE = re.compile(rf"\s\s+[\d.]+(?: *[%kKM])?{_WHAT_IS_COUNTED}")


def _is_before_a_count(number: str, rest: str) -> bool:
    closer = _RATE if number.isdigit() else _COUNT_AFTER_DECIMALS if "." in number else None
    return bool(_COUNT.match(rest) or (closer and closer.match(rest)))


def value_of(words: str, position: int) -> Found:
    shown = quote(words[:40])
    words = _INDEX_OF_R.sub("", words)
    if wrapped := _WRAPPED.match(words):
        is_first_of_several = re.match(rf"[,;]?{_NEXT}", words[wrapped.end() :])
        words = "" if is_first_of_several else (wrapped[1] or wrapped[2]).strip()
    number = _NUMBER.match(words)
    rest = _TOLERANCE.sub("", words[number.end() :]) if number else ""
    if number and _is_before_a_count(number[0], rest):
        return found_in(number[0], position)._replace(passed_over="the next number was taken for another quantity")
    if not number or _GOES_ON.match(rest) or (number[0].isdigit() and _HEXADECIMAL.match(words)):
        fault = f"{shown} is not one plain number; for a part of it, give a pattern"
        return Found(None, position, fault=fault, is_doubtful=not re.search(r"[\d*]", shown))
    unit = match[1].rstrip(".") if (match := _UNIT.match(rest)) else ""
    if unit in _SCALE_FACTORS and rest.startswith(unit):
        fault = f"the {unit} in {quote(number[0] + unit)} may be a unit or a factor"
        return Found(None, position, fault=f"{fault}; for a factor, {SET_SUFFIXES}; if it is a unit, give a pattern")
    return found_in(number[0], position)._replace(unit=unit)
