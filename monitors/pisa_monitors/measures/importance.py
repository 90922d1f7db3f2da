"""How much of a value's variation each variable accounts for, by a sum of one smooth curve per variable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pisa_protocol.arrays import Floats

MOST_KNOTS = 6
ROWS_PER_TERM = 4
_RIDGE = 1e-6


class Importance(NamedTuple):
    #: (variables, values): each column sums to 1, or is 0 where the value is constant.
    shares: Floats
    #: (values,): of the variance, what the curves predict for a row that they were not fitted to.
    explained: Floats


def importance(columns: Floats, is_choice: Sequence[bool], values: Floats) -> Importance | None:
    """`columns` is (n, variables) and `values` (n, k). None if the rows are too few.

    Both are taken by their ranks, so that neither a log scale nor a penalty value distorts the answer.
    """
    count = len(values)
    knots = min(count // (ROWS_PER_TERM * max(columns.shape[1], 1)) + 1, MOST_KNOTS)
    if knots < 2 or not columns.shape[1]:
        return None
    blocks = [_terms(column, knots, is_choice=choice) for column, choice in zip(columns.T, is_choice, strict=True)]
    terms, targets = np.hstack(blocks), np.column_stack([_ranks(column) for column in values.T])
    if 2 * terms.shape[1] > count:
        return None
    targets -= targets.mean(axis=0)
    solver = np.linalg.solve(terms.T @ terms + _RIDGE * count * np.eye(terms.shape[1]), terms.T)
    weights = solver @ targets
    leverages = np.einsum("ij,ji->i", terms, solver) + 1 / count
    left_out_errors = (targets - terms @ weights) / np.maximum(1 - leverages, 1e-3)[:, None]
    explained = 1 - (left_out_errors**2).sum(axis=0) / np.maximum((targets**2).sum(axis=0), 1e-12)
    own_weights = np.split(weights, np.cumsum([block.shape[1] for block in blocks])[:-1])
    variances = np.array([(block @ own).var(axis=0) for block, own in zip(blocks, own_weights, strict=True)])
    return Importance(variances / np.maximum(variances.sum(axis=0), 1e-12), explained.clip(0, 1))


def _ranks(values: Floats) -> Floats:
    """From 0 to 1; equal values share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(counts) - counts / 2)[places] / len(values)
    return ranks


def _terms(column: Floats, knots: int, *, is_choice: bool) -> Floats:
    """Centred: an indicator per choice, or the hinges of a broken line."""
    distinct = np.unique(column)
    if is_choice or len(distinct) <= knots:
        terms = (column[:, None] == distinct[1:]).astype(np.float64)
    else:
        terms = np.maximum(_ranks(column)[:, None] - np.linspace(0, 1, knots)[:-1], 0)
    centred: Floats = terms - terms.mean(axis=0)
    return centred
