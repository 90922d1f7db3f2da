"""Makes a table of a file's keys from their pydantic model."""

import inspect
import json
import re
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from generator.descriptions import comment_of, required
from generator.markdown import code, link, listed, table
from pisa_problem.definition.responses import Constraint, Output
from pisa_problem.definition.variables import KINDS
from pisa_protocol import Objective
from pisa_protocol.inputs.parameters import format_value
from pisa_variators.user.sources import problem_file

_TYPES = {bool: "true or false", int: "whole number", float: "number", str: "text", Path: "path", dict: "table"}
_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
#: These entries take further keys from the classes that they are built into, where the comments are.
_BUILT_INTO = {
    problem_file.VariableEntry: list(KINDS.values()),
    problem_file.ObjectiveEntry: [Objective],
    problem_file.ConstraintEntry: [Constraint],
    problem_file.OutputEntry: [Output],
}


class Syntax(NamedTuple):
    """How a kind of file spells its values, and the title of the section for each of its nested tables."""

    is_toml: bool
    titles: dict

    def value(self, value):
        return code(json.dumps(value) if self.is_toml else format_value(value))

    def type_of(self, kind, metadata=()):
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is Annotated:
            return self.type_of(arguments[0], [*metadata, *arguments[1:]])
        if origin in (Union, UnionType):
            kinds = [own for own in arguments if own is not NoneType and not (own is int and float in arguments)]
            return " or ".join(self.type_of(own, metadata) for own in kinds)
        if origin is Literal:
            return listed([self.value(word) for word in arguments], "or")
        if origin in (list, tuple):
            return "list of " + re.sub(
                r"(^| or )(list|table|text|(whole )?number)", r"\g<0>s", self.type_of(arguments[0])
            )
        if inspect.isclass(kind) and issubclass(kind, BaseModel):
            return f"table, see {link(self.titles[kind])}"
        if kind is bool and not self.is_toml:
            return "0 or 1"
        return _TYPES.get(origin or kind, "number or text" if self.is_toml else "text") + range_of(metadata)

    def default_of(self, field):
        if field.is_required():
            return "required"
        return "" if field.default_factory or field.default in (None, "", [], {}) else self.value(field.default)


def range_of(metadata):
    rules = [rule for own in metadata for rule in (own.metadata if isinstance(own, FieldInfo) else [own])]
    limits = {key: getattr(rule, key) for key in _LIMITS for rule in rules if hasattr(rule, key)}
    shown = {key: f"{int(limit):,}" if limit == int(limit) else f"{limit:g}" for key, limit in limits.items()}
    if limits.keys() == {"ge", "le"}:
        return f", only {shown['ge']}" if limits["ge"] == limits["le"] else f", from {shown['ge']} to {shown['le']}"
    return ", " + " and ".join(f"{_LIMITS[key]} {limit}" for key, limit in shown.items()) if limits else ""


def key_table(model, syntax, names=None):
    rows = []
    for name in model.model_fields if names is None else names:
        field = model.model_fields[name]
        key = field.alias or name
        meaning = field.description or comment_of([model, *_BUILT_INTO.get(model, [])], name)
        meaning = required(meaning, f"the key {key} of {model.__name__}")
        if others := [code(word) for word, same in model.synonyms.items() if same == key]:
            meaning += f" You may also write {listed(others, 'or')}."
        rows.append([code(key), syntax.type_of(field.annotation, field.metadata), syntax.default_of(field), meaning])
    return table(["Key", "Type and range", "Default", "Meaning"], rows)


def keys_beyond(model, shared):
    return [name for name in model.model_fields if name not in shared]
