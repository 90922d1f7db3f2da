"""Numbers after a label: `gain = 1.2e1 dB`, `gain: 12`, or a line that is just `gain 12`."""

import re

from pisa_protocol.errors import quote

from .found import Found, Name, Output, found_in

# Every repeat is bounded, so that one attempt costs the same in any text.
_UNIT_OF_LABEL = r"""["']?(?:[ \t]{0,80}(?:\[[^\]\n]{0,20}\]|\([^)\n]{0,20}\)))?"""
_ASSIGNED = re.compile(rf"{_UNIT_OF_LABEL}[ \t.]{{0,200}}(?::=|=>|->|=(?!=)|:(?!:))[ \t]{{0,200}}([^\n]{{0,200}})")
_BESIDE = re.compile(
    rf"{_UNIT_OF_LABEL}[ \t,;|]{{1,200}}([^\s,;|]{{1,40}}(?:,\d{{1,40}})?(?: ?[^\s\d,;|]\S{{0,12}})?)[ \t|]{{0,200}}$",
    re.M,
)
_LINE_START = re.compile(r"""(?:^|\n)[ \t|"']*\Z""")
_BELOW = re.compile(r"\s{1,200}(\S{1,40})[ \t]{0,200}$", re.M)
_WRAPPED = re.compile(r"""(?:(?:np\.\w+|array|tensor)\()?\[? ?([^\s,\])]+) ?[\])]|["']([^"']+)["']""")
_NUMBER = re.compile(
    r"[+\-\u2212]?(?:(?:nan|inf(?:inity)?)\b|(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[edq][+\-\u2212]?\d+|(?<=\d)[+-]\d{3}\b)?)",
    re.I | re.A,
)
# What follows shows that the digits so far were not the whole value: 1,234.5  1 234  12:30  1/3  1m30s  0x1F  1.2e
_GOES_ON = re.compile(
    r"[.,:/'_+-]\d|[ \xa0\u202f]\d{3}(?:[.,]\d|\s|$)|[a-z]+(?![23]\b)\d|x[a-f]|[ed][+-]?$|[+-]?\d", re.I
)
_UNIT = re.compile(r" ?([^\s\d,;)\]}=:][^\s,;)\]}=:]{0,11})(?=[\s,;)\]}]|$)")
_SCALE_FACTORS = {*"fpnu\u00b5\u03bcmkKMGT", "meg", "Meg", "MEG"}


def last_labelled(output: Output, name: Name) -> Found | None:
    end = len(output.text)
    while (position := name.last_before(output, end)) >= 0:
        if found := _after(output.text, position, position + len(name.word)):
            return found
        end = position + len(name.word) - 1
    return None


def _after(text: str, position: int, end: int) -> Found | None:
    if assigned := _ASSIGNED.match(text, end):
        if assigned[1].strip():
            return _value(assigned[1].strip(), position)
        # Octave and MATLAB print the value below its name. Without a number there, this is a heading.
        below = _BELOW.match(text, assigned.end())
        found = _value(below[1], position) if below else None
    else:
        beside = _BESIDE.match(text, end)
        starts_line = beside and _LINE_START.search(text, max(position - 80, 0), position)
        found = _value(beside[1], position) if beside and starts_line else None
    return found if found and found.value is not None else None


def _value(words: str, position: int) -> Found:
    if wrapped := _WRAPPED.match(words):
        words = (wrapped[1] or wrapped[2]).strip()
    number = _NUMBER.match(words)
    rest = words[number.end() :] if number else ""
    if not number or _GOES_ON.match(rest):
        return Found(None, position, fault=f"{quote(words[:40])} is not one plain number")
    unit = match[1].rstrip(".") if (match := _UNIT.match(rest)) else ""
    if unit in _SCALE_FACTORS and rest.startswith(unit):
        fault = f"the {unit} in {quote(number[0] + unit)} may be a unit or a factor; if it is a unit, give a pattern"
        return Found(None, position, fault=fault)
    return found_in(number[0], position)._replace(unit=unit)
