"""Parameter files: lines of `key value`."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

from pisa_protocol.errors import InputError, quote

from .documents import Document, plain_key, validate
from .numerals import parse_lone_number
from .text import read_text

_SETTING = re.compile(r"([^\s=:]+)\s*[=:]?\s*(.*)", re.S)
_COMMENT = re.compile(r"(?:^|\s)#")
_QUOTED = re.compile(r"""("(?:[^"\\]|\\.)*"|'[^']*')\s*(?:#.*)?""")


class Setting(NamedTuple):
    key: str
    value: Any
    where: str


def read_settings(path: Path) -> list[Setting]:
    return parse_settings(read_text(path), str(path))


def parse_settings(text: str, source: str) -> list[Setting]:
    settings: dict[str, Setting] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        where = f"{source}, line {number}"
        match = _SETTING.fullmatch(line.strip())
        value = _unquote(match[2]) if match else ""
        if not match or not value:
            raise InputError(f"{where}: expected a key and its value, as in 'seed 1', got {quote(line.strip())}")
        key = plain_key(match[1])
        earlier = settings.get(key)
        # ETH's monitor can leave the seed twice.
        if earlier and earlier.value != value and key != "seed":
            raise InputError(f"{where}: '{key}' already has another value ({earlier.where}); keep one")
        settings[key] = Setting(match[1], value, where)
    return list(settings.values())


def _unquote(value: str) -> str:
    quoted = _QUOTED.fullmatch(value)
    if not quoted:
        return _COMMENT.split(value, maxsplit=1)[0].strip()
    try:
        return str(json.loads(quoted[1]))
    except ValueError:
        return quoted[1][1:-1]


D = TypeVar("D", bound=Document)


def resolve(model: type[D], settings: Iterable[Setting], source: str) -> D:
    """Validate the settings as a `model`. A later setting overrides an earlier one."""
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}
    for written, value, where in settings:
        try:
            key = model.find_key(written)
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
        annotation = model.model_fields[model.fields_by_key()[key]].annotation
        values[key] = _convert(value, annotation, f"{where}: {key}") if isinstance(value, str) else value
        origins[key] = where
    return validate(model, values, lambda key: origins.get(key, source))


def _convert(text: str, annotation: Any, where: str) -> Any:
    kinds = (annotation, *get_args(annotation))
    kinds += tuple(inner for kind in kinds for inner in get_args(kind))
    if any(get_origin(kind) is tuple or kind in (list[float], list[int]) for kind in kinds):
        words = text.strip("[]() ")
        separator = r"[\s;]+|,\s+" if re.search(r"[\s;]", words) else ","
        return [_convert(word, float, where) for word in re.split(separator, words)]
    if int in kinds and re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    if int in kinds or float in kinds:
        return parse_lone_number(text, where)
    return text


def format_value(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return " ".join(map(format_value, value)) if isinstance(value, list | tuple) else str(value)


def format_settings(values: Mapping[str, object]) -> str:
    """Return the text of a file that `parse_settings` reads back as `values`."""
    lines = []
    for key, value in values.items():
        if value is not None:
            text = format_value(value)
            is_plain = re.fullmatch(r"[\w./+-]+( [\w./+-]+)*", text, re.A)
            lines.append(f"{key} {text if is_plain else json.dumps(text)}\n")
    return "".join(lines)


def replace_settings(text: str, values: Mapping[str, object], *, append: bool) -> str:
    """Put `values` into another program's file. Lines keep their order, because ETH's modules depend on it."""
    lines = text.rstrip("\n").split("\n") if text.strip() else []
    for key, value in values.items():
        pattern = re.compile(rf"\s*{re.escape(key)}(\s*[=:]\s*|\s+)", re.I)
        matches = [(index, match) for index, line in enumerate(lines) if (match := pattern.match(line))]
        for index, match in matches:
            lines[index] = match[0] + format_value(value)
        if append and not matches:
            lines.append(f"{key} {format_value(value)}")
    return "".join(f"{line}\n" for line in lines)


def find_setting(text: str, key: str) -> str | None:
    """Return the last value of `key` in another program's file, whose other lines may have any form."""
    found = re.findall(rf"^[ \t]*{re.escape(key)}(?:[ \t]*[=:][ \t]*|[ \t]+)(\S+)", text, re.I | re.M)
    return str(found[-1]) if found else None
