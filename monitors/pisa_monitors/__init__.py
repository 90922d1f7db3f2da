"""Launching and supervising pairs, results, studies and the `pisa` command."""

from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

if TYPE_CHECKING:
    from .api import Result, optimize

__all__ = ["Result", "optimize"]


def __getattr__(name: str) -> Any:
    # On demand: the command line has to set numpy's threads before anything imports it.
    if name in __all__:
        from . import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
