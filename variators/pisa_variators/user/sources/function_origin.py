"""The code and constants behind a function that was passed as an object, and so has no file to compare.

They are taken from the loaded code, since the script or notebook may have been edited since. Only what the function
can reach counts, so an edit elsewhere in the script is no change.
"""

import contextlib
import copy
import dis
import enum
import functools
import inspect
import numbers
import os
import re
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from pisa_problem.origin.inputs import name_in
from pisa_problem.origin.origin import file_text, hashed
from pisa_protocol.inputs.snapshots import digest
from pisa_protocol.inputs.user_files import file_of, is_users

from .bytecode import (
    MUTATORS,
    assigns_one_key,
    changes_an_object,
    code_text,
    codes_in,
    files_read_by,
    is_a_constant_key,
    opens_for_writing,
)
from .pymoo_problems import PymooFunction, is_pymoo_problem

_DEEPEST, _MOST_SETTINGS = 40, 200
#: Code that has one of these names may read any attribute of an object.
_READS_ANY = {"getattr", "vars", "asdict", "astuple", "__dict__"}
_NOT_SET = object()


class FunctionOrigin:
    """`constants` holds a text for each piece of code and each value. `paths` are the values that name files."""

    def __init__(self, function: object, others: Mapping[str, object] = {}, *, with_contents: bool = True) -> None:
        self._with_contents = with_contents
        #: Whatever the code itself changes, such as a counter or a cache, is state and no constant.
        self._state_names: set[str] = set()
        self._state_ids: set[int] = set()
        #: The constant keys that the code assigns to, by the id of the dict, list or array.
        self._written_keys: dict[int, set[Any]] = defaultdict(set)
        #: The same by the name of an attribute, as in `self.settings["x"] = x`.
        self._written_keys_of: dict[str, set[Any]] = defaultdict(set)
        #: All attribute names in the code. An object's other attributes, such as a budget, have no effect.
        self._used_names: set[str] = set()
        # The first pass finds the state, which the second then leaves out.
        for self._is_second_pass in (False, True):
            self.constants: dict[str, str] = {}
            self.paths: list[str] = []
            self._seen: dict[int, object] = {}
            for name, value in {"the function": function, **others}.items():
                self._add(name, value, 0)

    def _add(self, name: str, value: Any, depth: int) -> None:
        if id(value) in self._state_ids and type(value) is dict and len(value) <= _MOST_SETTINGS:
            # A dict that the code adds to may hold settings too. Only the entries that both versions have count.
            for key in (key for key in value if type(key) is str and key not in self._written_keys[id(value)]):
                self._add(f"{name}[{key!r}]", value[key], depth + 1)
        is_state = id(value) in self._state_ids or _is_a_clock_reading(value)
        if name not in self.constants and not is_state and depth < _DEEPEST:
            self.constants[name] = ""
            self.constants[name] = self._text(name, value, depth + 1)

    def _text(self, name: str, value: Any, depth: int) -> str:
        """Describe a value. Its parts that have names of their own are added under those."""
        kind = type(value)  # isinstance would ask a proxy for its class, and so run the user's code.
        if issubclass(kind, PurePath | str) and (issubclass(kind, PurePath) or _is_a_path(value)):
            # A path may differ from call to call, as a log's does. What counts is the content of a file that is read.
            self.paths.append(path := os.fspath(value))
            if self._is_second_pass and self._with_contents and os.path.isfile(path) and not path.endswith(".log"):
                self.constants[f"the file that {name} names"] = file_text(name_in(os.getcwd(), path), digest(path))
            return "a path"
        if value is None or issubclass(kind, numbers.Number | str | bytes | np.generic | enum.Enum | range | timedelta):
            return repr(value.item() if issubclass(kind, np.generic) else value)
        if written := self._written_keys.get(id(value)):
            value = _without(value, written)
        if kind is np.ndarray and value.dtype != object:
            content = (
                np.ascontiguousarray(value).view(np.uint8).data
                if self._is_second_pass and self._with_contents and value.size
                else b""
            )
            return hashed(f"{value.dtype}{value.shape}{hashed(content)}")
        if id(value) in self._state_ids or depth >= _DEEPEST:
            return ""
        if issubclass(kind, list | tuple | set | frozenset | dict) or kind is np.ndarray:
            return self._text_of_a_collection(name, value, depth + 1)
        if kind is FunctionType and is_users(value.__code__.co_filename):
            text = f"{hashed(code_text(value.__code__))}/{sys.version_info.major}.{sys.version_info.minor}"
        else:
            owner = value if issubclass(kind, type) or inspect.isroutine(value) or kind is np.ufunc else kind
            text = str(getattr(owner, "__name__", ""))
        if id(value) not in self._seen:
            self._seen[id(value)] = value
            for key, part in self._parts(name, value):
                self._add(key, part, depth)
        return text

    def _text_of_a_collection(self, name: str, value: Any, depth: int) -> str:
        if id(value) in self._seen:
            return "..."
        self._seen[id(value)] = value
        if isinstance(value, dict):
            texts = [
                f"{self._text(name, k, depth)}: {self._item(f'{name}[{k!r}]', v, depth)}" for k, v in value.items()
            ]
        else:
            items = value.flat if isinstance(value, np.ndarray) else value
            texts = [self._item(f"{name}[{place}]", item, depth) for place, item in enumerate(items)]
        del self._seen[id(value)]
        return f"[{', '.join(sorted(texts) if isinstance(value, set | frozenset) else texts)}]"

    def _item(self, name: str, value: Any, depth: int) -> str:
        if type(value) not in (FunctionType, np.ndarray):
            return self._text(name, value, depth)
        self._add(name, value, depth)
        return "..."

    def _parts(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        kind = type(value)
        if kind is FunctionType:
            yield from self._parts_of_a_function(name, value)
        elif kind is MethodType:
            yield from ((f"the code of {name}", value.__func__), (f"the object of {name}", value.__self__))
        elif kind is functools.partial:
            yield from ((f"the code of {name}", value.func), (f"the arguments of {name}", value.args))
            yield from ((f"{key} of {name}", part) for key, part in value.keywords.items())
        elif kind in (staticmethod, classmethod, property, functools.cached_property):
            yield from (
                (f"{name}()", getattr(value, key)) for key in ("__func__", "fget", "func") if hasattr(value, key)
            )
        elif kind is PymooFunction:
            yield "the pymoo problem", value.problem
        elif issubclass(kind, ModuleType):
            yield from self._attributes(value.__name__, vars(value) if _is_of_the_user(value) else {})
        elif issubclass(kind, type):
            for base in filter(_is_of_the_user, value.__mro__):
                yield from self._attributes(base.__name__, vars(base))
        elif kind.__module__.partition(".")[0] == "pandas" and hasattr(kind, "to_numpy"):
            yield from (
                (f"{name}.values", value.to_numpy()),
                (f"{name}.axes", [*map(list, getattr(value, "axes", ()))]),
            )
        else:
            yield from self._parts_of_an_object(name, value)

    def _parts_of_an_object(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        kind, attributes = type(value), _attributes_of(value)
        if _is_of_the_user(kind) or kind.__name__.endswith("Namespace") or is_pymoo_problem(value):
            if self._is_second_pass and not (self._used_names & _READS_ANY or is_pymoo_problem(value)):
                attributes = {key: part for key, part in attributes.items() if key in self._used_names}
            yield f"the class of {name}", kind
            own = {key: part for key, part in attributes.items() if not key.startswith(("elementwise_", "callback"))}
            yield from self._attributes(name, own)
            return
        # A library's object may hold handles and counters. Only its arrays count, and the user's code that it wraps.
        for key, part in attributes.items():
            if type(part) in (np.ndarray, FunctionType) and (key == "__wrapped__" or not key.startswith("_cache")):
                yield f"{name}.{key}", part
            elif kind.__module__ == "configparser" and key in ("_sections", "_defaults", "_parser"):
                yield f"the {key[1:]} of {name}", part

    def _attributes(self, name: str, attributes: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, part in list(attributes.items()):
            if key in self._written_keys_of and key not in self._state_names:
                self._state_ids.add(id(part))
                self._written_keys[id(part)] |= self._written_keys_of[key]
            if key not in self._state_names and (not key.startswith("__") or type(part) is FunctionType):
                yield f"{name}.{key}", part

    def _parts_of_a_function(self, name: str, function: FunctionType) -> Iterator[tuple[str, Any]]:
        code, cells = function.__code__, dict[str, Any]()
        for key, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The cell may still be empty.
                cells[key] = cell.cell_contents
        if not is_users(code.co_filename):
            yield from ((f"{key} of {name}", part) for key, part in cells.items() if type(part) is FunctionType)
            return
        defaults = zip(
            reversed(code.co_varnames[: code.co_argcount]), reversed(function.__defaults__ or ()), strict=False
        )
        local = cells | dict(defaults) | (function.__kwdefaults__ or {})
        module = function.__globals__.get("__name__", "__main__")
        suffix = "" if module in ("__main__", "__mp_main__") or name == "the function" else f" in {module}"
        for own in codes_in(code):
            self._used_names.update(own.co_names)
            self.paths += files_read_by(own)
            for key, part, is_local in self._reads(own, local, function.__globals__):
                yield f"{key} of {name}" if is_local else key + suffix, part

    def _reads(
        self, code: CodeType, local: Mapping[str, Any], namespace: Mapping[str, Any]
    ) -> Iterator[tuple[str, Any, bool]]:
        """Yield each outer value that the code reads, and whether it is local. Of `a.b["c"]` only that part counts."""
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        starts = [step.positions and (step.positions.lineno, step.positions.col_offset) for step in steps]
        # An assignment to an item, or a call of `append`, starts in the source where the changed object does.
        changed_at = {start for step, start in zip(steps, starts, strict=True) if changes_an_object(step)}
        for place, step in enumerate(steps):
            is_stored = step.opname in ("STORE_GLOBAL", "STORE_ATTR") and not code.co_name.endswith("init__")
            is_rebound = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            is_changed = step.opname == "LOAD_ATTR" and starts[place] in changed_at
            if (is_stored or is_rebound or is_changed) and not code.co_name.endswith("init__"):
                if is_changed and assigns_one_key(steps[place + 1 :]):
                    self._written_keys_of[step.argval].add(steps[place + 1].argval)
                else:
                    self._state_names.add(step.argval)
            if step.opname == "IMPORT_NAME" and _is_of_the_user(module := sys.modules.get(step.argval)):
                yield step.argval, module, False
            is_local = step.opname.startswith(("LOAD_DEREF", "LOAD_FAST"))
            scope = local if is_local else namespace if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") else {}
            for name in step.argval if type(step.argval) is tuple and is_local else [step.argval]:
                if type(name) is str and name in scope and name not in self._state_names and name != "__file__":
                    key, value, rest = self._followed(name, scope[name], steps[place + 1 :])
                    if starts[place] in changed_at and type(value) is not ModuleType:
                        if assigns_one_key(rest):
                            self._written_keys[id(value)].add(rest[0].argval)
                        else:
                            self._state_ids.add(id(value))
                    elif opens_for_writing(rest):
                        continue
                    elif value is not _NOT_SET and not (type(value) is ModuleType and not _is_of_the_user(value)):
                        yield key, value, is_local

    def _followed(self, key: str, value: Any, steps: list[dis.Instruction]) -> tuple[str, Any, list[dis.Instruction]]:
        """Follow the attributes and the constant keys that come next, as far as that runs none of the user's code."""
        while steps:
            step, attributes = steps[0], _attributes_of(value)
            is_open = type(value) is not ModuleType or _is_of_the_user(value)
            if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in self._state_names:
                return key, value if step.argval in MUTATORS else _NOT_SET, steps
            if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and is_open and step.argval in attributes:
                if isinstance(value, type):
                    break  # A method needs the rest of its class.
                key, value, steps = f"{key}.{step.argval}", attributes[step.argval], steps[1:]
            elif type(value) is dict and is_a_constant_key(steps) and step.argval in value:
                if step.argval in self._written_keys.get(id(value), ()):
                    return key, _NOT_SET, steps
                key, value, steps = f"{key}[{step.argval!r}]", value[step.argval], steps[2:]
            else:
                break
        return key, value, steps


def _without(collection: Any, keys: set[Any]) -> Any:
    """Return a copy of a dict, a list or an array in which the entries with these keys are 0."""
    copied = copy.copy(collection) if type(collection) in (dict, list, np.ndarray) else None
    for key in keys if copied is not None else ():
        with contextlib.suppress(IndexError, TypeError, ValueError):
            copied[key] = 0  # type: ignore[index]
    return collection if copied is None else copied


def _is_a_clock_reading(value: Any) -> bool:
    """Return whether a value looks like a time within the last hour, as a timer or the name of a log holds it."""
    if type(value) is float:
        return len(repr(value)) > 10 and any(
            0 <= now - value < min(3600, now / 10) for now in (time.time(), time.perf_counter())
        )
    digits = re.sub(r"\D", "", value) if type(value) is str and len(value) < 100 else ""
    moments = [time.localtime(time.time() - seconds) for seconds in (0, 3600)]
    is_a_time = len(digits) == 6 and any(digits.startswith(time.strftime("%H", moment)) for moment in moments)
    return is_a_time or any(time.strftime("%Y%m%d", moment) in digits for moment in moments)


def _is_a_path(text: str) -> bool:
    return text.endswith(".log") or os.path.isabs(text) or os.path.lexists(text) or os.path.isdir(os.path.dirname(text))


def _attributes_of(value: Any) -> Mapping[str, Any]:
    slots = [key for base in type(value).__mro__ for key in vars(base).get("__slots__", ()) if _is_of_the_user(base)]
    found = {key: getattr(value, key, None) for key in slots}
    with contextlib.suppress(AttributeError):
        found |= object.__getattribute__(value, "__dict__")
    return found


def _is_of_the_user(owner: object) -> bool:
    """Return whether a module or a class is the user's. A notebook and a file that was loaded by path have no file."""
    if isinstance(owner, type):
        if owner.__module__ == "__main__" or owner.__module__ not in sys.modules:
            return True
        owner = sys.modules[owner.__module__]
    return bool((file := file_of(owner)) and is_users(file))
