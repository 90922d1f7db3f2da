"""Finds the descriptions in the source."""

import ast
import functools
import inspect
import itertools
import sys
from typing import NamedTuple


class UndescribedError(Exception):
    def __init__(self, what):
        super().__init__(f"{what} has no description; the top of docs/generate.py says where to write one")


def required(text, what):
    if not text:
        raise UndescribedError(what)
    return text


class Declaration(NamedTuple):
    node: ast.AST
    comment: str


@functools.cache
def declarations(module):
    """Return what a module and its classes declare, by qualified name."""
    source = inspect.getsource(sys.modules[module])
    lines, found = source.split("\n"), {}

    def visit(body, prefix):
        for node in body:
            target = node.targets[0] if isinstance(node, ast.Assign) else getattr(node, "target", None)
            if name := getattr(node, "name", None) or getattr(target, "id", None):
                above = (line.strip() for line in reversed(lines[: node.lineno - 1]))
                comment = [line[3:] for line in itertools.takewhile(lambda line: line.startswith("#: "), above)]
                found[prefix + name] = Declaration(node, " ".join(reversed(comment)))
            if isinstance(node, ast.ClassDef):
                visit(node.body, f"{node.name}.")

    visit(ast.parse(source).body, "")
    return found


def our_bases(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("pisa_")]


def declared_in(base, name):
    return declarations(base.__module__).get(f"{base.__name__}.{name}")


def comment_of(kinds, name):
    """Return the first comment that the classes or their bases have for an attribute."""
    found = (declared_in(base, name) for kind in kinds for base in our_bases(kind))
    return next((own.comment for own in found if own and own.comment), "")


def owner_of(kind, name):
    return next(base for base in kind.__mro__ if name in vars(base) or name in inspect.get_annotations(base))
