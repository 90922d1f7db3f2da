"""Which heading of a table stands for which name."""

import re
from collections.abc import Callable, Sequence

from .text import composed, folded

_UNIT = re.compile(r"(?<=\S)\s*(\(.*\)|\[.*\]|\{.*\})$| / .*|, .*| in \S+$")
_OPTUNAS_PREFIX = re.compile(r"^(params|values|constraints|user_attrs)_")
#: A longer cell is prose.
_LONGEST_HEADING = 200
#: Of difflib's ratio. One slip in a word of four letters gives 0.75.
_NEAR = 0.7


def without_unit(heading: str) -> str:
    """`mass` of `mass (kg)`, `mass [kg]`, `mass / kg`, `mass, kg` and `mass in kg`."""
    return heading if len(heading) > _LONGEST_HEADING else _UNIT.sub("", heading, count=1)


def _spelling(text: str) -> str:
    return re.sub(r"(?<=\w)[ _.\n\xa0]+(?=\w)", " ", folded(text))


def _bare(heading: str) -> str:
    return _spelling(without_unit(_OPTUNAS_PREFIX.sub("", folded(heading))))


#: The forms in which a name and a heading are compared. A whole name beats a part of a heading.
_FORMS: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
    (composed, composed),
    (folded, folded),
    (_spelling, _spelling),
    (composed, lambda heading: without_unit(_OPTUNAS_PREFIX.sub("", composed(heading)))),
    (_spelling, _bare),
]


def match_headings(names: Sequence[str], headings: Sequence[str]) -> dict[str, list[int]]:
    """For each name that is there, all the columns that it may be."""
    found: dict[str, list[int]] = {}
    for name_form, heading_form in _FORMS:
        taken = {column for columns in found.values() for column in columns}
        free: dict[str, list[int]] = {}
        for column, heading in enumerate(headings):
            if column not in taken:
                free.setdefault(heading_form(heading), []).append(column)
        found |= {name: free[form] for name in names if name not in found and (form := name_form(name)) in free}
        if len(found) == len(names):
            break
    return found


def resembles(heading: str, name: str) -> bool:
    """Whether it may be the name misspelt, or with further words."""
    import difflib

    heading, name = _bare(heading[:_LONGEST_HEADING]), _spelling(name)
    words, own_words = (set(re.findall(r"\w+", text)) for text in (heading, name))
    is_a_part = bool(words and own_words) and (words <= own_words or own_words <= words)
    return is_a_part or sorted(heading) == sorted(name) or difflib.SequenceMatcher(None, heading, name).ratio() >= _NEAR
