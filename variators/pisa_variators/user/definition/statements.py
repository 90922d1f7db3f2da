"""A problem's derived values, rules and cases, as a user gives them and as a header stores them."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from pisa_protocol import InputError, limits
from pisa_protocol.components.variator import Cell
from pisa_protocol.errors import quote
from pisa_protocol.journal.table import case_label

from .layout import as_number, label_text

Rule: TypeAlias = str | Callable[..., Any]
Case: TypeAlias = Mapping[str, Any]


def stored_derived(derived: Mapping[str, str | float]) -> dict[str, str]:
    if not isinstance(derived, Mapping):
        raise InputError(f"derived should give an expression by name, as in {{'r': 'd / 2'}}, got {quote(derived)}")
    for name, given in derived.items():
        if not isinstance(given, str | numbers.Real):
            raise InputError(f"derived '{name}': should be a number or text, such as 'd / 2', got {quote(given)}")
    return {name: str(given) for name, given in derived.items()}


def stored_cases(cases: Sequence[Case]) -> list[dict[str, Cell]]:
    if len(cases) > limits.CASES:
        raise InputError(f"cases: at most {limits.CASES:,}, got {len(cases):,}")
    stored: dict[str, dict[str, Cell]] = {}
    for number, case in enumerate(cases, 1):
        if not case or case.keys() != cases[0].keys():
            keys = ", ".join(map(str, cases[0])) or "such as load"
            raise InputError(f"cases[{number}]: each case needs the same keys ({keys}), got {quote(dict(case))}")
        cells = {key: _as_cell(case[key]) for key in cases[0]}
        if stored.setdefault(case_label(cells), cells) is not cells:
            raise InputError(f"cases[{number}]: {case_label(cells)} is there twice; keep one")
    return list(stored.values())


def _as_cell(value: object) -> Cell:
    number = as_number(value)
    return " ".join(label_text(value).split("\n")) if number is None else number


def rule_functions(rules: Sequence[Rule]) -> dict[str, Callable[..., Any]]:
    """By a name for messages."""
    named: dict[str, Callable[..., Any]] = {}
    for number, rule in enumerate(rules, 1):
        if callable(rule):
            own = str(getattr(rule, "__name__", ""))
            named[f"{own}()" if own.isidentifier() and f"{own}()" not in named else f"number {number}"] = rule
    return named
