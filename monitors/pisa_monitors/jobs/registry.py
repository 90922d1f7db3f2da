"""Selectors and variators by name: ours and other packages' alike, through entry points."""

import functools
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from pisa_protocol import InputError, Selector, Variator
from pisa_protocol.errors import describe, quote, suggest
from pisa_protocol.wire.messages import Role, partner_of

OWN_PROBLEM = "problem"
_OURS = ("pisa_selectors.", "pisa_variators.")


@functools.cache
def _installed() -> list[EntryPoint]:
    everything = entry_points()
    found = [*everything.select(group="pisa.selectors"), *everything.select(group="pisa.variators")]
    # Ours come last and win, so that installing a package never changes what an existing script means.
    return sorted(found, key=lambda entry: entry.value.startswith(_OURS))


def available(role: Role) -> dict[str, EntryPoint]:
    return dict(sorted({entry.name.lower(): entry for entry in _installed() if entry.group == f"pisa.{role}s"}.items()))


def is_own_problem(name: str) -> bool:
    return name.lower().endswith((".toml", ".py")) or ".py:" in name.lower()


def load(role: Role, name: str) -> Any:
    """The class of a selector or variator."""
    entry = available(role).get(name.lower())
    if entry is None and name.lower() in available(partner_of(role)):
        raise InputError(f"'{name}' is a {partner_of(role)}, not a {role}; the selector comes first")
    if entry is None:
        raise InputError(f"unknown {role} {quote(name)}; {suggest(name, available(role))} (a program is exec:COMMAND)")
    try:
        kind = entry.load()
    except Exception as error:
        raise InputError(f"the {role} '{name}' cannot be loaded from {entry.value}: {describe(error)}") from None
    base = Selector if role == "selector" else Variator
    if not (isinstance(kind, type) and issubclass(kind, base) and hasattr(kind, "parameters_type")):
        raise InputError(f"{entry.value} should be a subclass of pisa_protocol.{base.__name__}[ITS_PARAMETERS]")
    return kind
