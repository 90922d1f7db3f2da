"""The tables across all problems, as papers print them: the summary against a control, and the mean ranks."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pisa_monitors.measures.hypervolume import MARGIN
from pisa_problem.tables.table import counted, listed
from pisa_protocol.arrays import Flags, Floats

from .comparison import Comparison, notes_of
from .formats import Table
from .settings import NAMES, Indicator, check_control, title_of
from .statistics import against_control, can_differ, critical_difference, friedman

BETTER, WORSE, SIMILAR = MARKS = ("+", "\N{MINUS SIGN}", "\N{ALMOST EQUAL TO}")


def _labels(comparisons: Sequence[Comparison]) -> list[str]:
    """Return the algorithms that have finished a run."""
    every = dict.fromkeys(own.label for comparison in comparisons for own in comparison.problem.algorithms)
    return [label for label in every if any(label in comparison.minimised for comparison in comparisons)]


def _standing(losses: Floats) -> tuple[float, float]:
    """Return what orders algorithms: the share of runs with an infinite loss, and then the mean of the other runs."""
    finite = np.sort(losses[np.isfinite(losses)])
    # The mean is rounded, so that the errors of its sum break no tie.
    return 1 - len(finite) / len(losses), float(f"{finite.mean():.11e}") if len(finite) else 0.0


def _the_best(comparison: Comparison, indicator: Indicator) -> list[str]:
    """An algorithm with nothing feasible, or with no hypervolume, is never the best, even if the others are alike."""
    standings = {label: _standing(losses) for label, losses in comparison.losses(indicator).items()}
    return [
        label
        for label, standing in standings.items()
        if standing == min(standings.values())
        and any(map(len, comparison.minimised[label]))
        and (indicator != "hypervolume" or comparison.scores[indicator][label].any())
    ]


def _scientific(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    return f"{mantissa}e{int(exponent):+d}"


def _mean_and_deviation(scores: Floats) -> str:
    if infeasible := np.count_nonzero(np.isinf(scores)):
        return f"{infeasible} of {len(scores)} infeasible"
    deviation = f" ({_scientific(scores.std(ddof=1), 2)})" if len(scores) > 1 else ""
    return _scientific(scores.mean(), 4) + deviation


def _marks(comparison: Comparison, losses: dict[str, Floats], control: str) -> dict[str, str]:
    settings = comparison.settings
    return {
        test.first: SIMILAR if test.adjusted_p >= settings.significance else BETTER if test.effect > 0.5 else WORSE
        for test in against_control(losses, control, settings.correction)
    }


def about_the_tests(comparisons: Sequence[Comparison], control: str | None) -> str:
    """Describe the tests against the control, or without one those of all pairs, for a table's caption."""
    settings = comparisons[0].settings
    family = "all pairs" if control is None else "the pairs with the control"
    text = f"two-sided rank-sum tests at the level {settings.significance:g}, with {settings.correction_name()}"
    text += "." if settings.correction == "none" else f" for {family} on each problem."
    counts = ({label: len(runs) for label, runs in comparison.minimised.items()} for comparison in comparisons)
    if not any(can_differ(own, control, settings.correction, settings.significance) for own in counts):
        text += " With so few runs, these tests cannot find any difference."
    return text


def _about_volumes(comparisons: Sequence[Comparison]) -> list[str]:
    """Say what a paper has to state about its hypervolumes, and explain the rows that have only zeros."""
    settings = comparisons[0].settings
    if settings.reference_point:
        point = ", ".join(f"{value:.10g}" for value in settings.reference_point)
        notes = [f"The reference point is ({point}), in the objectives' own units."]
    elif settings.normalize:
        notes = [f"Each objective is scaled to the reference set's range, and the reference point is {1 + MARGIN:g}."]
    else:
        notes = [f"The reference point lies beyond the reference set's worst values by {MARGIN:g} of its range."]
    if empty := [own.problem.label for own in comparisons if not any(map(np.any, own.scores["hypervolume"].values()))]:
        notes.append(f"On {listed(empty)} no run got past the reference point, so every hypervolume is 0.")
    return notes


def table_name(comparisons: Sequence[Comparison], indicator: Indicator, table: str) -> str:
    return table if indicator == comparisons[0].settings.indicator else f"{indicator}-{table}"


def summary(comparisons: Sequence[Comparison], indicator: Indicator) -> Table | None:
    """Return the table of problems by algorithms, or None unless several algorithms have finished a run."""
    settings, labels = comparisons[0].settings, _labels(comparisons)
    check_control(settings.control, [algorithm.label for algorithm in comparisons[0].problem.algorithms])
    if len(labels) < 2:
        return None
    control = settings.control or labels[0]
    rows: list[list[object]] = []
    bold, totals = set(), Counter[tuple[str, str]]()
    for comparison in comparisons:
        marks = _marks(comparison, comparison.losses(indicator), control)
        totals.update(marks.items())
        bold |= {(len(rows), 1 + labels.index(label)) for label in _the_best(comparison, indicator)}
        cells = {label: _mean_and_deviation(scores) for label, scores in comparison.scores[indicator].items()}
        texts = [f"{cells.get(label, 'no run')} {marks.get(label, '')}".strip() for label in labels]
        rows.append([comparison.problem.label, *texts])
    counts = ["control" if own == control else "/".join(str(totals[own, mark]) for mark in MARKS) for own in labels]
    rows.append([f"total {'/'.join(MARKS)}", *counts])
    sizes = sorted({len(runs) for comparison in comparisons for runs in comparison.minimised.values()})
    runs = f"{sizes[0]} to " * (len(sizes) > 1) + counted(sizes[-1], "run")
    note = (
        f"The mean (standard deviation) of {runs}; the best mean is in bold or starred. {BETTER}, {WORSE} and {SIMILAR}"
        f" mean better than, worse than and not shown to differ from {control}, by"
        f" {about_the_tests(comparisons, control)}"
    )
    notes = [note, *(_about_volumes(comparisons) if indicator == "hypervolume" else ())]
    notes += [f"Note: {line}." for line in notes_of(comparisons)]
    name, title = table_name(comparisons, indicator, "summary"), f"Summary: {title_of(indicator)}"
    return Table(name, title, ["problem", *labels], rows, notes, bold=frozenset(bold), total_rows=1)


class Ranking(NamedTuple):
    """The algorithms' ranks on the problems on which all have finished a run. The best mean rank comes first."""

    comparisons: list[Comparison]
    labels: list[str]
    #: Both are (problems, algorithms).
    ranks: Floats
    is_best: Flags

    @classmethod
    def of(cls, comparisons: Sequence[Comparison], indicator: Indicator) -> "Ranking | None":
        """Return None unless there are several algorithms and several such problems."""
        labels = _labels(comparisons)
        whole = [comparison for comparison in comparisons if len(comparison.minimised) == len(labels)]
        if len(labels) < 2 or len(whole) < 2:
            return None
        standings = [[_standing(own.losses(indicator)[label]) for label in labels] for own in whole]
        # Algorithms that tie share the mean of their ranks.
        ranks = np.array([[sorted(row).index(own) + (row.count(own) + 1) / 2 for own in row] for row in standings])
        is_best = np.array([np.isin(labels, _the_best(own, indicator)) for own in whole])
        order = np.argsort(ranks.mean(axis=0), kind="stable")
        return cls(whole, [labels[place] for place in order], ranks[:, order], is_best[:, order])

    def critical_difference(self) -> float:
        return critical_difference(len(self.labels), len(self.ranks), self.comparisons[0].settings.significance)


def ranks(comparisons: Sequence[Comparison], indicator: Indicator) -> Table | None:
    ranking = Ranking.of(comparisons, indicator)
    if ranking is None:
        return None
    rows: list[list[object]] = [
        [label, float(own.mean()), int(is_best.sum())]
        for label, own, is_best in zip(ranking.labels, ranking.ranks.T, ranking.is_best.T, strict=True)
    ]
    statistic, p = friedman(ranking.ranks)
    rows += [["Friedman's statistic", statistic, ""], ["Friedman's p", p, ""]]
    rows.append(["critical difference", ranking.critical_difference(), ""])
    notes = [
        "On each problem the algorithms are ranked by their means; 1 is the best. Friedman's test asks whether they"
        " differ at all. If so, two mean ranks that are further apart than the critical difference differ at the level"
        f" {comparisons[0].settings.significance:g}, by Nemenyi's test."
    ]
    if others := [own.problem.label for own in comparisons if len(own.minimised) < len(ranking.labels)]:
        notes.append(f"Left out, as not every algorithm has a finished run there: {listed(others)}.")
    if (ranking.is_best.sum(axis=1) > 1).any():
        notes.append("Where the best means are equal, each of those algorithms counts as the best.")
    title = f"Mean ranks across {counted(len(ranking.ranks), 'problem')}: {NAMES[indicator]}"
    header = ["algorithm", "mean rank", "best on"]
    return Table(table_name(comparisons, indicator, "ranks"), title, header, rows, notes, total_rows=3)
