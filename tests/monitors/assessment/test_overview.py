"""The tables that a paper prints."""

import json
import re
import subprocess

import moocore
import numpy as np
import pytest
from scipy import stats

from commands import tool
from comparisons import compared
from pisa_monitors.assessment.formats import as_csv, as_latex, as_markdown
from pisa_monitors.assessment.overview import MARKS, ranks, summary
from pisa_monitors.assessment.statistics import critical_difference, pairwise, with_ties_restored
from pisa_monitors.assessment.tables import all_tables, write_assessment
from pisa_protocol import InputError

BETTER, WORSE, SIMILAR = MARKS


@pytest.mark.parametrize(("correction", "factor"), [("none", 1), ("bonferroni", 3)])
def test_the_summary_agrees_with_numpy_and_scipy(correction, factor):
    random = np.random.default_rng(1)
    values = random.random((9, 4, 12)) + 0.6 * random.random((9, 4, 1))
    table = summary(compared(values, control="b", correction=correction), "epsilon")
    assert table.bold == {(row, 1 + column) for row, column in enumerate(values.mean(axis=2).argmin(axis=1))}
    for column in (0, 2, 3):
        tests = stats.mannwhitneyu(values[:, column], values[:, 1], axis=1)
        marks = np.where(tests.pvalue * factor >= 0.05, SIMILAR, np.where(tests.statistic < 72, BETTER, WORSE)).tolist()
        means, deviations, shown = zip(*(row[1 + column].split() for row in table.rows[:-1]), strict=True)
        assert list(shown) == marks
        assert table.rows[-1][1 + column] == "/".join(str(marks.count(mark)) for mark in MARKS)
        assert np.array(means, float) == pytest.approx(values[:, column].mean(axis=1), rel=5e-4)
        assert [float(own[1:-1]) for own in deviations] == pytest.approx(values[:, column].std(1, ddof=1), rel=0.05)
    assert {cell[-1] for row in table.rows[:-1] for cell in row[1:]} == {*MARKS, ")"}
    assert "so few runs" not in table.notes[0]


def test_a_larger_hypervolume_is_better():
    comparisons = compared([[np.arange(5.0) + 5, np.arange(5.0)]], indicator="hypervolume", reference_point=[20])
    table = summary(comparisons, "hypervolume")
    assert table.rows[0] == ["p0", "1.300e+1 (1.6e+0)", "1.800e+1 (1.6e+0) +"]
    assert "| **1.800e+1 (1.6e+0) +** |" in as_markdown(table)
    assert r"\textbf{1.800e+1 (1.6e+0) +}" in as_latex(table)
    assert ",1.800e+1 (1.6e+0) + *\n" in as_csv(table)


def test_runs_that_are_missing_or_infeasible():
    nan, inf = np.nan, np.inf
    comparisons = compared([[[1, inf], [7, 9], [inf, inf]], [[nan, nan], [1, nan], [1, 1]], [[inf, inf]] * 3])
    table = summary(comparisons, "epsilon")
    assert table.rows[0][1:3] == ["1 of 2 infeasible", f"8.000e+0 (1.4e+0) {SIMILAR}"]
    assert table.rows[1][1:] == ["no run", "1.000e+0", "1.000e+0 (0.0e+0)"]
    assert table.bold == {(0, 2), (1, 2), (1, 3)}
    assert re.search("of 1 to 2 runs.*With so few runs", table.notes[0])
    ranked = ranks(comparisons, "epsilon")
    assert ranked.rows[:3] == [["b", 1.5, 1], ["a", 2, 0], ["c", 2.5, 0]]
    assert "finished run there: p1" in ranked.notes[1]
    assert ranks(comparisons[:2], "epsilon") is None
    with pytest.raises(InputError, match="control: no algorithm has the label 'A'; did you mean 'a'"):
        summary(compared([[[1], [2]]], control="A"), "epsilon")


@pytest.mark.parametrize("count", [3, 10])
def test_ranks_and_friedmans_test_are_scipys_also_with_ties(count):
    values = np.random.default_rng(count).integers(0, 4, (12, count, 2)).astype(float)
    found = {row[0]: row[1] for row in ranks(compared(values), "epsilon").rows}
    means = values.mean(axis=2)
    assert [found[label] for label in "abcdefghij"[:count]] == pytest.approx(stats.rankdata(means, axis=1).mean(axis=0))
    assert (found["Friedman's statistic"], found["Friedman's p"]) == pytest.approx(stats.friedmanchisquare(*means.T))


def test_friedmans_test_of_two_algorithms_and_the_critical_difference():
    rows = ranks(compared([[[1], [2]]] * 8 + [[[2], [1]]] * 2), "epsilon").rows
    assert (rows[2][1], rows[3][1]) == pytest.approx(stats.chisquare([8, 2]))
    assert [row[1] for row in ranks(compared([[[1], [1]]] * 2), "epsilon").rows[2:4]] == [0, 1]
    # The critical values of Nemenyi's test at the level 0.05.
    for count, q in ((2, 1.960), (4, 2.569), (10, 3.164)):
        assert critical_difference(count, 14, 0.05) == pytest.approx(q * (count * (count + 1) / 84) ** 0.5, abs=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    "labels",
    [
        [f"ibea \N{GREEK SMALL LETTER KAPPA}=0.0{number}" for number in range(10)],
        [f"[{number}] " + "MOEA/D_WM&%#{~^}\\" * (1 + number // 3) for number in range(10)],
    ],
    ids=["usual", "long"],
)
def test_the_latex_of_ten_algorithms_and_thirty_problems_compiles_and_fits(tmp_path, labels):
    comparisons = compared(np.random.default_rng(1).random((30, 10, 3)) * 1e-11, labels, note="A note. " * 60)
    write_assessment(tmp_path, comparisons, all_tables(comparisons))
    command = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path / "tables", capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert re.findall("Overfull.*|Float too large.*", done.stdout) == []
    parts = (tmp_path / "tables/summary.tex").read_text()
    assert len(re.findall(r"\de-1\d \(", parts)) == 300
    assert parts.count(r"\textbf") == 30


def test_a_wider_page_takes_fewer_parts():
    values = np.random.default_rng(1).random((3, 5, 2))
    tables = [all_tables(compared(values, page_width=width))[-2] for width in (345, 516)]
    assert [as_latex(table).count(r"\caption{Summary") for table in tables] == [2, 1]


def test_the_curves_and_the_hypervolume_of_a_run(shell):
    def volumes(problem, flags=""):
        command = f"pisa run nsga2 {problem} --population 8 --generations 9 --runs 2 --seed 1 --json {flags}"
        found = json.loads(shell.run(f"{command} --out {problem}").stdout)
        return [run["hypervolume"] for run in found["runs"]], found["hypervolume"]

    each, median = volumes("lotz")
    shell.call("pisa assess lotz --out a")
    scores, curves = shell.rows("a/indicators.csv"), shell.rows("a/tables/convergence.csv")
    assert each == [float(row["hypervolume"]) for row in scores]
    assert median == pytest.approx(np.mean(each))
    assert [(row["run"], int(row["evaluations"])) for row in curves] == [(r, 8 * g) for r in "12" for g in range(1, 10)]
    assert curves[-1].items() <= scores[-1].items()
    history = np.loadtxt(shell.folder / "lotz/runs/1/history.csv", delimiter=",", skiprows=1)
    for row in curves[:9]:
        front = history[history[:, 1] == int(row["evaluations"]), 2:] / 20
        assert float(row["hypervolume"]) == pytest.approx(moocore.hypervolume(front, ref=[-0.1, -0.1], maximise=True))
    each, _ = volumes("knapsack", "--reference-point 1000,1000")
    front = shell.json("knapsack/runs/1/outcome.json")["front"]
    assert each[0] == pytest.approx(moocore.hypervolume(front, ref=[1000, 1000], maximise=True))
    assert json.loads(shell.call("pisa resume knapsack --json").stdout)["hypervolume"] is None
    assert "has 3 values, but zdt1 has 2" in shell.call("pisa run nsga2 zdt1 --reference-point 1,1,1", 2).stderr


def test_each_table_of_tests_says_which_pairs_are_corrected_and_whether_its_runs_suffice():
    # With five runs the least p is 2 / 252. That passes a correction for 4 tests, but not one for 10.
    comparisons = compared(np.arange(25.0).reshape(1, 5, 5))
    notes = {table.name: table.notes[0] for table in all_tables(comparisons) if table.notes}
    assert "the pairs with the control" in notes["summary"] and "so few runs" not in notes["summary"]
    assert "all pairs" in notes["epsilon-tests"] and "so few runs" in notes["epsilon-tests"]


def test_a_summary_of_hypervolumes_names_the_reference_point_and_explains_zeros():
    values = [[np.arange(5.0) + 5, np.arange(5.0)], [np.arange(5.0) + 30, np.arange(5.0) + 40]]
    assert summary(compared(values, indicator="hypervolume", reference_point=[20]), "hypervolume").notes[1:3] == [
        "The reference point is (20), in the objectives' own units.",
        "On p1 no run got past the reference point, so every hypervolume is 0.",
    ]
    scaled = compared(values, indicator="hypervolume", normalize=True)
    assert summary(scaled, "hypervolume").notes[1].endswith("the reference point is 1.1.")


def test_scores_that_differ_only_by_rounding_are_tied():
    samples = with_ties_restored({"a": np.full(8, 0.1 + 0.2), "b": np.full(8, 0.3), "c": np.array([0.3001, np.inf])})
    assert pairwise({label: samples[label] for label in "ab"}, "none")[0][2:] == (1, 1, 0.5)
    assert samples["c"].tolist() == [0.3001, np.inf]
