"""Read numbers from JSON, which may be indented or stand among other lines."""

import bisect
import json
import math
import re
from collections.abc import Iterator
from typing import Any

from pisa_protocol.errors import quote

from .found import Found, Name, Output, as_key, found_in, shape_of

_START = re.compile(r'[{\[](?:(?<=\{)\s{0,200}"|(?<=^\[)(?=\s{0,200}[\[{\d-]))', re.M)
_WHOLE_START = re.compile(r'[\[\s]{0,200}+\{\s{0,200}+"')
_FIRST_WINDOW = 1024
_LONGEST_TOKEN = 16  # An error in a token that a window cuts off, such as -Infinity, is reported at its start.
_MOST_SHAPES = 10_000
_DECODER = json.JSONDecoder(parse_int=float)
_ABSENT = object()


class JsonValues:
    """The JSON objects and lists of an output."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._spans = list(_spans(output.text))

    def last(self, name: Name) -> tuple[Found | None, int]:
        """Return the value under `name`, which may be a dotted path, in the last object with one, and its end."""
        text, first_step = self._output.searchable(match_case=name.match_case), name.word.partition(".")[0]
        for start, end in reversed(self._spans):
            may_hold_it = text.find(first_step, start, end) >= 0 or text.find("\\u", start, end) >= 0
            if not may_hold_it and not _is_index(first_step):
                continue
            values = _look_up(_DECODER.decode(self._output.text[start:end]), name)
            key = f'"{name.word.rpartition(".")[2]}"'
            position = text.find(key, start, end) if text.count(key, start, end) == 1 else start
            if len(values) > 1:
                keys = " or ".join(as_key(path) for path, _ in values[:2])
                return Found(None, position, fault=f"the JSON has it {len(values)} times; choose, as in {keys}"), end
            if values:
                return _as_found(values[0][1], position), end
        return None, 0

    def holds(self, position: int) -> bool:
        place = bisect.bisect(self._spans, (position, math.inf))
        return bool(place) and position < self._spans[place - 1][1]

    def every(self, name: Name) -> Iterator[Found]:
        """Yield every value under `name`, in order. A list of numbers or of objects gives one for each entry."""
        for start, end in self._spans:
            values = _look_up(_DECODER.decode(self._output.text[start:end]), name)
            if len({re.sub(r"(?<![^.])\d+\.", "", path) for path, _ in values}) > 1:
                keys = " and ".join(quote(path) for path, _ in (values[0], values[-1]))
                yield Found(None, start, fault=f"the JSON has it in different places, such as {keys}; give one as key")
            for _, value in values:
                yield from (_as_found(entry, start) for entry in (value if isinstance(value, list) else [value]))


def is_cut_short(text: str) -> bool:
    """Return whether the text ends within JSON that begins at its start, or at the start of a line."""
    text = text.strip()
    for part in {text, text[text.rfind("\n{") + 1 :], text[text.rfind("\n[") + 1 :]}:
        if _WHOLE_START.match(part) and part.count("{") + part.count("[") > part.count("}") + part.count("]"):
            try:
                _DECODER.raw_decode(part)
            except json.JSONDecodeError as error:
                if re.fullmatch(r"[-+.\w]{0,5}", part[error.pos : error.pos + _LONGEST_TOKEN]) or error.msg.startswith(
                    "Unterminated"
                ):
                    return True
            except RecursionError:
                pass
    return False


def _spans(text: str) -> Iterator[tuple[int, int]]:
    position, last_closing = 0, max(text.rfind("}"), text.rfind("]"), 0)
    # Raising an error is slow, and a log may repeat one in every line. So its offset is kept for each shape of line.
    known_errors: dict[bytes, int] = {}
    while bracket := _START.search(text, position, last_closing):
        start = bracket.start()
        line, is_whole, _ = text[start : start + _FIRST_WINDOW].partition("\n")
        if known_errors and (length := known_errors.get(shape_of(line))):
            position = start + length
            continue
        length, is_valid = _measure(text, start)
        position = start + max(length, 1)
        if is_valid:
            yield start, position
        # Lines of one shape fail alike, unless the error is at a digit, as after a leading zero.
        elif is_whole and length < len(line) and not line[length].isdigit() and len(known_errors) < _MOST_SHAPES:
            known_errors[shape_of(line)] = length


def _measure(text: str, start: int) -> tuple[int, bool]:
    """Return how far the JSON at `start` goes, and whether it is valid."""
    size = _FIRST_WINDOW  # Growing windows are decoded, since an error costs time for all the text before it.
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


def _look_up(root: Any, name: Name) -> list[tuple[str, Any]]:
    """Return the (path, value) at the path `name`. Failing that, return all keys `name` at the least depth."""
    value = root
    for step in name.word.split("."):
        value = _child(value, name._replace(word=step))
    if value is not _ABSENT:
        return [(name.word, value)]
    level = [("", root)]
    while level:
        values = [(path + name.word, _child(node, name)) for path, node in level if isinstance(node, dict)]
        if values := [(path, value) for path, value in values if value is not _ABSENT]:
            return values
        level = [
            (f"{path}{step}.", child)
            for path, node in level
            for step, child in (node.items() if isinstance(node, dict) else enumerate(node))
            if isinstance(child, dict | list)
        ]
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
