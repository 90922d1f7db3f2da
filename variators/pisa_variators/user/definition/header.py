"""A problem as the header of its journal describes it."""

from collections.abc import Sequence

import numpy as np

from pisa_protocol.journal.format import Header, StoredVariable

from .layout import Layout
from .problem import Constraint, Problem
from .variables import Binary, Categorical, Integer, Permutation, Real, Variable


def header_of(problem: Problem, layout: Layout, *, pools_repeats: bool = False) -> Header:
    limits_given = [entry for entry in problem.conditions() if entry.limits() != (-np.inf, 0)]
    return Header(
        variables=layout.column_names(),
        labels=layout.labels(),
        responses=problem.responses(),
        outputs=list(problem.outputs),
        limits={entry.name: (entry.min, entry.max) for entry in limits_given},
        definitions=layout.stored_variables(),
        vectorized=problem.vectorized,
        noisy=problem.noisy and pools_repeats,
        previously=layout.earlier_cells,
    )


def constraints_of(header: Header, dim: int) -> list[Constraint]:
    limits = {name: header.limits.get(name, (None, None)) for name in header.responses[dim:]}
    return [Constraint(name, min=least, max=most) for name, (least, most) in limits.items()]


def variables_of(header: Header) -> list[Variable]:
    """With the text of each choice in place of the user's object."""
    return [_variable(stored, header.variables, header.labels.get(stored.name, [])) for stored in header.definitions]


def _variable(stored: StoredVariable, columns: Sequence[str], texts: list[str]) -> Variable:
    if texts:
        return Permutation(stored.name, texts) if stored.kind == "permutation" else Categorical(stored.name, texts)
    size = None if stored.columns == 1 and stored.name in columns else stored.columns
    if stored.min is None or stored.max is None:
        return Binary(stored.name, size=size)
    number = Integer if stored.kind == "integer" else Real
    return number(stored.name, stored.min, stored.max, size=size, scale=stored.scale, step=stored.step)
