"""The docstrings of what users import, and the cost of importing it."""

import doctest
import importlib
import inspect
import sys

import numpy as np
import pytest

import pisa_moo
from released import PACKAGES

PUBLIC = {
    name: getattr(package, name) for package in map(importlib.import_module, PACKAGES) for name in package.__all__
}
# An alias of a type has no docstring of its own.
DOCUMENTED = {name: thing for name, thing in PUBLIC.items() if thing.__module__.startswith("pisa_")}


@pytest.mark.parametrize("name", [*DOCUMENTED, "pisa_moo"])
def test_a_public_name_has_an_example_that_runs(name):
    text = inspect.cleandoc(DOCUMENTED.get(name, pisa_moo).__doc__)
    examples = doctest.DocTestParser().get_doctest(text, {"np": np, "__name__": "__main__", **PUBLIC}, name, None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted
    assert not outcome.failed


def test_the_one_import_hands_on_the_same_objects():
    for package in map(importlib.import_module, PACKAGES):
        assert all(getattr(package, name) is PUBLIC[name] for name in package.__all__)
    with pytest.raises(ImportError):
        from pisa_moo import Selector  # noqa: F401


def test_the_one_import_loads_nothing_until_a_name_is_used(shell):
    script = "import sys, pisa_moo; print(*sys.modules); pisa_moo.Problem; print(*sys.modules)"
    at_first, with_problem = (
        set(line.split()) for line in shell.run([sys.executable, "-c", script]).stdout.splitlines()
    )
    assert not at_first & {"numpy", "pydantic", "pisa_protocol", "pisa_monitors"}
    assert not with_problem & {"pisa_monitors", "scipy", "moocore"}
