"""Which variables matter for each objective, and which sit on a bound along the front."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pisa_monitors.measures.importance import importance
from pisa_protocol.arrays import Floats
from pisa_protocol.journal.format import StoredVariable

from .designs import Designs, Kind
from .drawing import thinned

MOST_ROWS, MOST_VARIABLES = 5000, 200
#: Below this the curves miss so much that their shares would mislead.
LEAST_EXPLAINED = 0.3
NEAR_A_BOUND = 0.01  # of the variable's range
MUCH_OF_THE_FRONT = 0.25


class Row(NamedTuple):
    name: str
    #: Per objective; None where that cannot be told.
    shares: list[float | None]
    bound: str


class Influence(NamedTuple):
    caption: str
    objectives: list[str]
    rows: list[Row]
    explained: list[float | None]


class _Gene(NamedTuple):
    name: str
    variable: StoredVariable
    #: Within its variable, and within a design.
    offset: int
    column: int


def _genes(designs: Designs) -> Iterator[_Gene]:
    """A permutation has no one number, and is left out."""
    names, column = iter(designs.header.variables), 0
    for variable in designs.variables:
        for offset in range(variable.columns):
            name = next(names)
            if variable.kind != "permutation":
                yield _Gene(name, variable, offset, column)
            column += len(designs.header.labels[name]) if variable.kind == "permutation" else 1


def influence_of(designs: Designs) -> Influence:
    genes, dim = list(_genes(designs)), len(designs.objectives)
    valid = np.flatnonzero(designs.kinds != Kind.FAILED)
    rows = valid[thinned(len(valid), MOST_ROWS)]
    found = None
    if len(genes) <= MOST_VARIABLES:
        columns = designs.genes[rows][:, [gene.column for gene in genes]]
        found = importance(columns, [gene.variable.kind == "categorical" for gene in genes], designs.points[rows])
    shares = np.full((len(genes), dim), np.nan)
    caption = "There are too few evaluations, or too many variables, to tell."
    if found:
        shares = np.where(found.explained >= LEAST_EXPLAINED, found.shares, np.nan)
        caption = (
            "Each variable's share in the variation of an objective among the evaluated designs, from one curve per"
            " variable. What is not explained is interaction or noise, and “?” means too much of that."
        )
    front = designs.genes[designs.kinds == Kind.FRONT]
    table = [
        Row(
            gene.name,
            [None if np.isnan(share) else share for share in own],
            _place(designs, gene, front[:, gene.column]),
        )
        for gene, own in zip(genes, shares.tolist(), strict=True)
    ]
    table.sort(key=lambda row: -max(share or 0 for share in row.shares))
    explained = found.explained.tolist() if found else [None] * dim
    return Influence(caption, [objective.name for objective in designs.objectives], table[:MOST_VARIABLES], explained)


def _place(designs: Designs, gene: _Gene, values: Floats) -> str:
    variable = gene.variable
    if not len(values):
        return ""
    if variable.kind == "categorical":
        used = [designs.header.labels[gene.name][int(index)] for index in np.unique(values)]
        return f"always {used[0]}" if len(used) == 1 else f"{len(used)} of its choices"
    if variable.min is None or variable.max is None:
        return f"{values.min():.3g} to {values.max():.3g}"
    bounds = {"lower": variable.min[gene.offset], "upper": variable.max[gene.offset]}
    scaled = np.array([*bounds.values(), *values])
    if variable.scale == "log":
        scaled = np.log(np.maximum(scaled, bounds["lower"]))
    if scaled[0] == scaled[1]:
        return "constant"
    shares = np.mean(np.abs(scaled[2:, None] - scaled[:2]) <= NEAR_A_BOUND * (scaled[1] - scaled[0]), axis=0)
    bound = "; ".join(
        f"{100 * share:.0f} % at its {side} bound, {bound:g}"
        for (side, bound), share in zip(bounds.items(), shares, strict=True)
        if share >= MUCH_OF_THE_FRONT
    )
    return bound or f"{values.min():.3g} to {values.max():.3g}"
