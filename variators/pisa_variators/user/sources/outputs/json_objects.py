"""Numbers in JSON, which may be indented or stand among other lines."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from pisa_protocol.errors import quote

from .found import Found, Name, Output, found_in

_START = re.compile(r'\{\s{0,200}"|^\[(?=\s{0,200}[\[{\d-])', re.M)
_FIRST_WINDOW = 1024
_LONGEST_TOKEN = 16  # that an error is reported at the start of, as in -Infinity
_DECODER = json.JSONDecoder(parse_int=float)
_ABSENT = object()


class JsonValues:
    """The JSON objects and lists of an output."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._spans = list(_spans(output.text))

    def last(self, name: Name) -> Found | None:
        """The value under `name`, which may be a dotted path, in the last object that has one.

        Its position lies at the end of that object, and so after whatever looks like a label within it.
        """
        text, first_step = self._output.searchable(match_case=name.match_case), name.word.partition(".")[0]
        for start, end in reversed(self._spans):
            may_hold_it = text.find(first_step, start, end) >= 0 or text.find("\\u", start, end) >= 0
            if not may_hold_it and not _is_index(first_step):
                continue
            values = _look_up(_DECODER.decode(self._output.text[start:end]), name)
            if len(values) > 1:
                fault = f'the JSON has it {len(values)} times; give its path as key, as in key = "result.{name.word}"'
                return Found(None, end - 1, fault=fault)
            if values:
                return _as_found(values[0], end - 1)
        return None

    def key_position(self, name: Name, found: Found) -> int:
        """Where to point a reader: at the key, if the object spells it just once."""
        start = next(start for start, end in reversed(self._spans) if end - 1 == found.position)
        text, key = self._output.searchable(match_case=name.match_case), f'"{name.word.rpartition(".")[2]}"'
        return text.find(key, start, found.position) if text.count(key, start, found.position) == 1 else start


def _spans(text: str) -> Iterator[tuple[int, int]]:
    position = 0
    while opening := _START.search(text, position):
        length, is_valid = _measure(text, opening.start())
        position = opening.start() + max(length, 1)
        if is_valid:
            yield opening.start(), position


def _measure(text: str, start: int) -> tuple[int, bool]:
    """How far the JSON at `start` goes. In growing windows, since an error costs time for all the text before it."""
    size = _FIRST_WINDOW
    while True:
        window = text[start : start + size]
        try:
            return _DECODER.raw_decode(window)[1], True
        except RecursionError:
            return len(window), False
        except json.JSONDecodeError as error:
            ran_out = error.pos >= size - _LONGEST_TOKEN or error.msg.startswith("Unterminated")
            if not ran_out or len(window) < size:
                return error.pos, False
        size *= 4


def _is_index(step: str) -> bool:
    return bool(re.fullmatch(r"-?\d{1,9}", step, re.A))


def _child(parent: Any, name: Name) -> Any:
    if isinstance(parent, dict):
        return next((value for key, value in reversed(parent.items()) if name.is_spelt(key)), _ABSENT)
    if isinstance(parent, list) and _is_index(name.word) and -len(parent) <= int(name.word) < len(parent):
        return parent[int(name.word)]
    return _ABSENT


def _look_up(root: Any, name: Name) -> list[Any]:
    """By its path; or else all values of that name at the least depth that has any."""
    value = root
    for step in name.word.split("."):
        value = _child(value, name._replace(word=step))
    if value is not _ABSENT:
        return [value]
    level = [root]
    while level:
        values = [_child(node, name) for node in level if isinstance(node, dict)]
        if values := [value for value in values if value is not _ABSENT]:
            return values
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if isinstance(child, dict | list)]
    return []


def _as_found(value: Any, position: int) -> Found:
    if isinstance(value, list) and len(value) == 1:  # as R writes a single number
        value = value[0]
    if isinstance(value, str):
        return found_in(value, position)
    if value is None:  # as JavaScript writes NaN
        return Found(math.nan, position)
    if isinstance(value, float | bool):
        return Found(float(value), position)
    return Found(None, position, fault=f"{quote(value)} is no number; give the path of one as key")
