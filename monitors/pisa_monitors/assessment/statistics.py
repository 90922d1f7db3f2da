"""Rank tests that compare samples in which lower is better."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pisa_protocol.arrays import Floats

EXACT_UP_TO = 8  # the test is exact if there are no ties and the smaller sample has at most this many runs
#: Scores that differ by less than this share are equal.
TIED_WITHIN = 1e-11


class PairTest(NamedTuple):
    first: str
    second: str
    p: float
    adjusted_p: float
    #: Vargha and Delaney's A: the chance that a run of the first beats a run of the second.
    effect: float


def with_ties_restored(samples: Mapping[str, Floats]) -> dict[str, Floats]:
    """Make values equal that differ only by rounding errors, since a rank test would take those for a difference."""
    ordered = np.unique(np.concatenate([[], *samples.values()]))
    is_tied = np.isclose(ordered[1:], ordered[:-1], rtol=TIED_WITHIN, atol=0)
    leading = ordered[np.append(True, ~is_tied)] if len(ordered) else ordered
    return {label: leading[np.searchsorted(leading, values, side="right") - 1] for label, values in samples.items()}


def adjust(p_values: Sequence[float], correction: str) -> list[float]:
    p, count = np.array(p_values), len(p_values)
    if correction == "none":
        adjusted = p
    elif correction == "bonferroni":
        adjusted = p * count
    else:
        order = p.argsort()
        adjusted = np.empty(count)
        adjusted[order] = np.maximum.accumulate(p[order] * np.arange(count, 0, -1))
    return [min(float(value), 1.0) for value in adjusted]


def _rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    from scipy import stats  # this import takes a second, and a single algorithm needs no test

    ranks = stats.rankdata(np.concatenate((first, second)))
    distinct = len(set(ranks))
    if distinct == 1:
        return 1.0, 0.5
    is_exact = distinct == len(ranks) and min(len(first), len(second)) <= EXACT_UP_TO
    result = stats.mannwhitneyu(ranks[len(first) :], ranks[: len(first)], method="exact" if is_exact else "asymptotic")
    return float(result.pvalue), float(result.statistic) / (len(first) * len(second))


def pairwise(samples: Mapping[str, Floats], correction: str) -> list[PairTest]:
    """Run a two-sided Wilcoxon rank-sum test on each pair. The p-values are corrected together, as one family."""
    return _test_family(samples, list(itertools.combinations(samples, 2)), correction)


def against_control(samples: Mapping[str, Floats], control: str, correction: str) -> list[PairTest]:
    """Test each other sample against the control's, if there is one. Only these pairs are corrected together."""
    pairs = [(label, control) for label in samples if label != control and control in samples]
    return _test_family(samples, pairs, correction)


def can_differ(runs: Mapping[str, int], control: str | None, correction: str, level: float) -> bool:
    """Return whether so many runs can show a difference at all: from the control, or without one in any pair."""
    apart = {label: place + np.arange(count) / count for place, (label, count) in enumerate(runs.items())}
    tests = pairwise(apart, correction) if control is None else against_control(apart, control, correction)
    return any(test.adjusted_p < level for test in tests)


def _test_family(samples: Mapping[str, Floats], pairs: Sequence[tuple[str, str]], correction: str) -> list[PairTest]:
    results = [_rank_sum(samples[first], samples[second]) for first, second in pairs]
    adjusted = adjust([p for p, _ in results], correction)
    tests = zip(pairs, results, adjusted, strict=True)
    return [PairTest(*pair, p, adjusted_p, effect) for pair, (p, effect), adjusted_p in tests]


def kruskal_wallis(samples: Mapping[str, Floats]) -> tuple[float, float]:
    """Return the statistic H and its p-value."""
    from scipy import stats

    ranks = stats.rankdata(np.concatenate(list(samples.values())))
    if len(set(ranks)) == 1:
        return 0.0, 1.0
    result = stats.kruskal(*np.split(ranks, np.cumsum([len(sample) for sample in samples.values()])[:-1]))
    return float(result.statistic), float(result.pvalue)


def friedman(ranks: Floats) -> tuple[float, float]:
    """Return Friedman's statistic, corrected for ties, and its p-value. `ranks` is (problems, algorithms).

    scipy's function refuses two algorithms, for which the test holds too.
    """
    from scipy import stats

    freedom, deviations = ranks.shape[1] - 1, ranks - ranks.mean()
    if not deviations.any():
        return 0.0, 1.0
    statistic = float(freedom * (deviations.sum(axis=0) ** 2).sum() / (deviations**2).sum())
    return statistic, float(stats.chi2.sf(statistic, freedom))


@functools.cache
def critical_difference(algorithms: int, problems: int, level: float) -> float:
    """Return the least difference of two mean ranks that is significant by Nemenyi's test (Demšar 2006)."""
    from scipy import stats

    quantile = stats.studentized_range.ppf(1 - level, algorithms, np.inf)
    return float(quantile * np.sqrt(algorithms * (algorithms + 1) / (12 * problems)))
