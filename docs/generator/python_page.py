"""Writes the page of the public Python names."""

import ast
import dataclasses
import importlib
import inspect

from pydantic import BaseModel

from generator.descriptions import comment_of, declarations, declared_in, our_bases, owner_of, required
from generator.markdown import code, link, listed, table
from pisa_problem.definition.variables import Variable
from pisa_protocol.inputs.documents import Document

_PACKAGES = {
    "pisa_moo": "These names describe a problem, optimise it, and hold the result.",
    "pisa_moo.gest": "This module needs the extra `gest`.",
    "pisa_protocol": "These names serve to write a selector or a variator in Python.",
    "pisa_selectors": "These names are the shortest way to write a selector.",
    "pisa_variators": "",
    "pisa_monitors": "",
}
#: These names come first, in the order in which a reader needs them.
_FIRST = ("optimize", "Problem", "Real", "Integer", "Binary", "Categorical", "Permutation", "Objective", "Constraint")
_FIRST += ("Output", "Result", "load", "Optimizer", "from_pymoo", "PisaError", "Selector", "Variator")


def python_page():
    yield "# Python"
    yield (
        "This page lists every public name. [A Python function](../guides/python-function.md) shows how they work"
        " together. The examples assume that these names are imported, and numpy as `np`."
    )
    names_seen, members_seen = set(), {}
    for package, introduction in _PACKAGES.items():
        module = importlib.import_module(package)
        names = sorted(module.__all__, key=lambda name: (*_FIRST, name).index(name))
        yield f"## {package}"
        if new := [name for name in names if name not in names_seen]:
            yield f"{introduction} The module has {listed(map(link, new))}."
        if old := [name for name in names if name in names_seen]:
            yield f"You can also import {listed(map(link, old))} from this module."
        names_seen.update(new)
        for name in new:
            yield f"### {name}"
            yield from public_name(name, getattr(module, name), members_seen)


def public_name(name, thing, members_seen):
    if not thing.__module__.startswith("pisa_"):
        # An alias of a type has no docstring of its own.
        homes = ("pisa_protocol.arrays", "pisa_protocol.components.variator")
        yield required(next((own.comment for home in homes if (own := declarations(home).get(name))), ""), name)
    elif inspect.isfunction(thing):
        yield signature(name, thing)
        yield prose(thing.__doc__, name)
        check_arguments(name, inspect.signature(thing).parameters, thing.__doc__)
    else:
        yield from public_class(name, thing, members_seen)


def check_arguments(name, arguments, text):
    for argument in arguments:
        required(code(argument) in text, f"the argument {argument} of {name}")


def public_class(name, kind, members_seen):
    """Describe a class. An attribute needs no comment if the docstring explains it."""
    members = members_of(kind)
    if issubclass(kind, Exception):
        yield f"```text\nclass {name}({kind.__base__.__name__})\n```"
    else:
        yield signature(name, kind)
    yield prose(kind.__doc__, name)
    if not issubclass(kind, Exception | BaseModel):
        check_arguments(name, [own for own in arguments_of(kind) if own not in members], kind.__doc__)
    rows, methods, inherited = [], [], {}
    for member in members:
        owner, value = owner_of(kind, member), inspect.getattr_static(kind, member, None)
        if inspect.isroutine(value):
            text = inspect.getdoc(getattr(kind, member))
        elif isinstance(value, property) and value.fget:
            text = value.__doc__
        else:
            field = getattr(kind, "model_fields", {}).get(member)
            text = (field and field.description) or comment_of([kind], member)
            if not text and code(member) in kind.__doc__:
                continue
        text = required(text, f"{name}.{member}")
        if (first := members_seen.setdefault((member, text), name)) != name:
            inherited.setdefault(first, []).append(code(member))
        elif inspect.isroutine(value):
            methods += [f"#### {name}.{member}", signature(member, getattr(kind, member)), prose(text, member)]
        else:
            rows.append([code(member), attribute_type(declared_in(owner, member).node), " ".join(text.split())])
    if rows:
        yield table(["Attribute", "Type", "Meaning"], rows)
    for first, shared in inherited.items():
        yield f"For {listed(shared)}, see {link(first)}."
    yield from methods


def members_of(kind):
    """Return a class's public members. Those of `Document`, and most of a variable's, serve pisa-moo itself."""
    bases = [base for base in reversed(our_bases(kind)) if base not in Document.__mro__]
    names = [name for base in bases for name in (*inspect.get_annotations(base), *vars(base))]
    if issubclass(kind, Variable):
        names = [*(field.name for field in dataclasses.fields(kind)), *sorted({"bounds", "labels"} & set(names))]
    return [name for name in dict.fromkeys(names) if not name.startswith(("_", "model_"))]


def attribute_type(node):
    annotation = getattr(node, "annotation", None) or getattr(node, "returns", None)
    if annotation:
        return code(ast.unparse(annotation))
    return code(type(node.value.value).__name__) if isinstance(node.value, ast.Constant) else ""


def arguments_of(thing):
    """Return the parameters of a function or a constructor, without `self` and private ones."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        only = inspect.Parameter.KEYWORD_ONLY
        return {
            name: inspect.Parameter(name, only, **({} if field.is_required() else {"default": field.default}))
            for name, field in thing.model_fields.items()
        }
    parameters = inspect.signature(thing).parameters
    return {name: own for name, own in parameters.items() if name != "self" and not name.startswith("_")}


def signature(name, thing):
    """Return a signature with the types as the source spells them, which is the same in every version of Python."""
    types, result = {}, ""
    if inspect.isclass(thing) and (dataclasses.is_dataclass(thing) or issubclass(thing, BaseModel)):
        for field in arguments_of(thing):
            owner = next(base for base in thing.__mro__ if field in inspect.get_annotations(base))
            types[field] = declared_in(owner, field).node.annotation
    else:
        function = thing.__init__ if inspect.isclass(thing) else thing
        node = declarations(function.__module__)[function.__qualname__].node
        types = {own.arg: own.annotation for own in (*node.args.args, *node.args.kwonlyargs)}
        result = "" if inspect.isclass(thing) else f" -> {ast.unparse(node.returns)}"
    words = []
    for argument, own in arguments_of(thing).items():
        if own.kind is own.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        default = "" if own.default is own.empty else f" = {own.default!r}".replace("<factory>", "{}")
        alias = getattr(getattr(thing, "model_fields", {}).get(argument), "alias", None)
        words.append(f"{alias or argument}: {ast.unparse(types[argument])}{default}")
    text = f"{name}({', '.join(words)}){result}"
    if len(text) > 100:
        text = f"{name}(\n" + "".join(f"    {word},\n" for word in words) + f"){result}"
    return f"```text\n{text}\n```"


def prose(docstring, what):
    paragraphs = inspect.cleandoc(required(docstring, what)).split("\n\n")
    return "\n\n".join(f"```pycon\n{own}\n```" if own.startswith(">>>") else own for own in paragraphs)
