"""Builds the tables of an assessment, and writes their files."""

import itertools
from collections.abc import Iterable, Sequence, Set
from dataclasses import replace
from pathlib import Path

import numpy as np

from pisa_monitors.stored.files import write_whole
from pisa_problem.tables.sheets import format_csv

from . import overview
from .comparison import Comparison
from .convergence import convergence_csv
from .formats import FORMATS, Table
from .indicators import coverage
from .latex import document
from .settings import NAMES, Indicator, Settings, title_of
from .statistics import kruskal_wallis, pairwise


def scores(comparisons: Sequence[Comparison], indicator: Indicator) -> Table:
    rows: list[list[object]] = []
    references: dict[str, list[str]] = {}
    for comparison in comparisons:
        problem = comparison.problem.label
        references.setdefault(comparison.reference_set.describe(comparison.signs), []).append(problem)
        for label, values in comparison.scores[indicator].items():
            with np.errstate(invalid="ignore"):  # a run with no feasible design scores infinity
                spread = float(values.std(ddof=1)) if len(values) > 1 else ""
            rows.append([problem, label, len(values), float(np.median(values)), float(values.mean()), spread])
    notes = [f"{', '.join(problems)}: {reference}" for reference, problems in references.items()]
    header = ["problem", "algorithm", "runs", "median", "mean", "sd"]
    return Table(indicator, title_of(indicator), header, rows, notes, label_columns=2)


def significance(comparisons: Sequence[Comparison], indicator: Indicator) -> Table:
    settings = comparisons[0].settings
    rows: list[list[object]] = []
    for comparison in comparisons:
        for test in pairwise(comparison.losses(indicator), settings.correction):
            winner = test.first if test.effect > 0.5 else test.second
            better = winner if test.adjusted_p < settings.significance else "neither"
            rows.append([comparison.problem.label, *test, better])
    note = (
        f"These are {overview.about_the_tests(comparisons, None)} A12 is the chance that a run of A beats a run of B."
    )
    header = ["problem", "A", "B", "p", "adjusted p", "A12", "better"]
    return Table(f"{indicator}-tests", f"{NAMES[indicator]}: pairwise tests", header, rows, [note], label_columns=3)


def overall(comparisons: Sequence[Comparison]) -> Table:
    rows: list[list[object]] = [
        [comparison.problem.label, indicator, *kruskal_wallis(comparison.losses(indicator))]
        for comparison in comparisons
        for indicator in comparison.scores
        if len(comparison.minimised) > 1
    ]
    note = "This asks only whether any algorithms differ. To say which of two is better, go by the pairwise tests."
    header = ["problem", "indicator", "H", "p"]
    return Table("kruskal-wallis", "Kruskal-Wallis tests", header, rows, [note], label_columns=2)


def _paired_runs(first: Set[int], second: Set[int]) -> list[tuple[int, int]]:
    """Pair the runs that have the same number. If none has, or only one tool counts from 0, pair them in order."""
    if first & second and (0 in first) == (0 in second):
        return [(run, run) for run in sorted(first & second)]
    return list(zip(sorted(first), sorted(second), strict=False))


def coverages(comparisons: Sequence[Comparison]) -> Table:
    rows: list[list[object]] = []
    for comparison in comparisons:
        fronts = {e.label: e.fronts for e in comparison.problem.algorithms if e.fronts and comparison.settings.coverage}
        for first, second in itertools.combinations(fronts, 2):
            pairs = _paired_runs(fronts[first].keys(), fronts[second].keys())
            a = [fronts[first][run] * comparison.signs for run, _ in pairs]
            b = [fronts[second][run] * comparison.signs for _, run in pairs]
            rows.append([comparison.problem.label, first, second, coverage(a, b), coverage(b, a)])
    note = "C(A,B) is the share of B's front that A's front of the same run dominates, averaged over the runs."
    return Table("coverage", "Coverage", ["problem", "A", "B", "C(A,B)", "C(B,A)"], rows, [note], label_columns=3)


def _finished(tables: Iterable[Table | None], settings: Settings) -> list[Table]:
    """Return the tables that have rows, with the settings that hold for all."""
    return [
        replace(table, notes=table.notes + [settings.note] * bool(settings.note), page_width=settings.page_width)
        for table in tables
        if table and table.rows
    ]


def detailed_tables(comparisons: Sequence[Comparison]) -> list[Table]:
    """Return the tables with rows for each problem. The chosen indicator's scores and tests come first."""
    settings = comparisons[0].settings
    tables = [make(comparisons, name) for name in settings.all_indicators() for make in (scores, significance)]
    return _finished([*tables, overall(comparisons), coverages(comparisons)], settings)


def overview_tables(comparisons: Sequence[Comparison]) -> list[Table]:
    """Return the summary and the ranks of each indicator, beginning with the chosen one."""
    settings = comparisons[0].settings
    makers = (overview.summary, overview.ranks)
    return _finished([make(comparisons, name) for name in settings.all_indicators() for make in makers], settings)


def all_tables(comparisons: Sequence[Comparison]) -> list[Table]:
    return [*detailed_tables(comparisons), *overview_tables(comparisons)]


def indicators_csv(comparisons: Sequence[Comparison]) -> str:
    rows = [row for comparison in comparisons for row in comparison.rows()]
    return format_csv([list(rows[0]), *(list(row.values()) for row in rows)])


def remove_assessment(path: Path) -> None:
    """Delete the files that an assessment writes, and leave any others."""
    names = [f"{indicator}{kind}" for indicator in NAMES for kind in ("", "-tests", "-summary", "-ranks")]
    names += ["summary", "ranks", "kruskal-wallis", "coverage"]
    for name in [
        "convergence.csv",
        "all.tex",
        *(f"{name}.{suffix}" for name in names for suffix, _ in FORMATS.values()),
    ]:
        (path / "tables" / name).unlink(missing_ok=True)
    (path / "indicators.csv").unlink(missing_ok=True)


def write_assessment(path: Path, comparisons: Sequence[Comparison], tables: Sequence[Table]) -> None:
    files: dict[str, str | None] = {
        f"{table.name}.{suffix}": render(table) for table in tables for suffix, render in FORMATS.values()
    }
    files["convergence.csv"] = convergence_csv(comparisons)
    # The document begins with the tables that a paper prints.
    files["all.tex"] = document([table.name for table in sorted(tables, key=lambda table: not table.total_rows)])
    # A file that an earlier assessment wrote and this one does not would be out of date.
    remove_assessment(path)
    write_whole(path / "indicators.csv", indicators_csv(comparisons))
    (path / "tables").mkdir(exist_ok=True)
    for name, text in files.items():
        if text is not None:
            write_whole(path / "tables" / name, text)
