"""Three nondominated sorts that give the same ranks (Zheng, Jiang, Kuang and Shi 2007)."""

from typing import Literal, NamedTuple, TypeAlias

from pisa_protocol.arrays import Floats, Integers

from ._jensen import jensen
from ._peeling import arena, deb

Sorting: TypeAlias = Literal["arena", "deb", "jensen"]


class Fronts(NamedTuple):
    #: Each member's front, from 0.
    ranks: Integers
    #: The ranked members, in the order in which they were found.
    order: Integers
    #: Dominance tests; for Jensen's sort also the steps of its splits and sweeps.
    comparisons: int


def sort_fronts(objectives: Floats, sorting: Sorting = "arena", needed: int | None = None) -> Fronts:
    """Rank (n, dim) minimised objectives. Once `needed` members are ranked, the rest may share the next rank.

    >>> import numpy as np
    >>> sort_fronts(np.array([[1.0, 2.0], [2.0, 1.0], [2.0, 2.0]])).ranks.tolist()
    [0, 0, 1]
    """
    if sorting == "jensen":
        return Fronts(*jensen(objectives))
    peel = arena if sorting == "arena" else deb
    return Fronts(*peel(objectives, len(objectives) if needed is None else min(needed, len(objectives))))
