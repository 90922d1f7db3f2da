"""Runs and their results from Python."""

from .optimizing import optimize
from .result import Result

__all__ = ["Result", "optimize"]
