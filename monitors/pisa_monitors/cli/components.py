"""`pisa list` and `pisa evaluate`."""

import contextlib
import inspect
import itertools
import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic.fields import FieldInfo

from pisa_monitors.jobs import registry
from pisa_monitors.jobs.job import ROLES
from pisa_monitors.jobs.preparation import open_variator
from pisa_protocol import InputError, RunError
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.parameters import format_value
from pisa_protocol.inputs.text import decode

from .options import choice_of


def _summary(kind: type) -> str:
    return inspect.cleandoc(kind.__doc__ or "").partition("\n")[0]


def _shown_default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "-" if field.default is None else format_value(field.default)


def parameter_rows(kind: Any) -> list[tuple[str, str, str]]:
    """Key, default and meaning; a component's own keys come before those that all share."""
    model = kind.parameters_type
    names = [name for base in model.__mro__ for name in inspect.get_annotations(base) if name in model.model_fields]
    rows = []
    for name in dict.fromkeys(names):
        field = model.model_fields[name]
        choices = f" ({', '.join(get_args(field.annotation))})" if get_origin(field.annotation) is Literal else ""
        rows.append((field.alias or name, _shown_default(field), f"{field.description or ''}{choices}"))
    return rows


def show(arguments: Namespace) -> None:
    if arguments.name is None:
        for role in ROLES:
            print(f"{role.capitalize()}s")
            for name in registry.available(role):
                try:
                    print(f"  {name:<12} {_summary(registry.load(role, name))}")
                except InputError as error:
                    print(f"  {name:<12} {error}")
        print("Either side may also be exec:COMMAND. For a component's parameters: pisa list NAME")
        return
    name = registry.OWN_PROBLEM if registry.is_own_problem(arguments.name) else arguments.name.lower()
    roles = [role for role in ROLES if name in registry.available(role)]
    if not roles:
        known = [other for role in ROLES for other in registry.available(role)]
        raise InputError(f"unknown component {quote(arguments.name)}; {suggest(name, known)}")
    for role in roles:
        kind = registry.load(role, name)
        print(f"{name} ({role}): {_summary(kind)}\nSet these with -{role[0]} KEY=VALUE, or in a file as KEY VALUE.\n")
        rows = [("key", "default", "meaning"), *parameter_rows(kind)]
        key_width, default_width = (max(len(row[column]) for row in rows) for column in (0, 1))
        for key, default, meaning in rows:
            print(f"  {key:<{key_width}}  {default:<{default_width}}  {meaning}")


def _input_lines() -> Iterator[str]:
    """Line by line, so that a program can hold a dialogue; UTF-16 has to be read whole."""
    stream = sys.stdin.buffer
    first = stream.readline()
    if b"\0" in first or first.startswith((b"\xff\xfe", b"\xfe\xff")):
        yield from decode(first + stream.read(), "standard input").split("\n")
        return
    for line in itertools.chain([first], stream):
        yield from decode(line, "standard input").removesuffix("\n").split("\n")


def evaluate(arguments: Namespace) -> None:
    choice = choice_of(arguments, "variator")
    if choice.is_program:
        raise InputError("the protocol cannot ask a program for a given design; name a built-in or your own problem")
    with contextlib.closing(open_variator(choice, arguments.objectives)) as variator:
        for number, line in enumerate(_input_lines(), 1):
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            where = f"standard input, line {number}"
            try:
                members = variator.evaluate(variator.parse(json.loads(line))[None])
            except (ValueError, RecursionError) as error:
                raise InputError(f"{where}: expected one JSON design, such as [0.5, 0.1]: {error}") from None
            except (InputError, RunError) as error:
                raise type(error)(f"{where}: {error}") from None
            if np.isinf(members.violations[0]):
                errors = list(variator.failures().values())
                raise RunError(f"{where}: the evaluation failed: {errors[-1][-1] if errors else 'no reason given'}")
            print(*members.values[0].tolist(), flush=True)
