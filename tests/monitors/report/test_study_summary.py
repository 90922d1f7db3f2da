import numpy as np
import pytest
from scipy import stats

from pisa_monitors.assessment.comparison import AlgorithmRuns, ProblemRuns, compare
from pisa_monitors.assessment.settings import Settings
from pisa_monitors.report.study_summary import sign_test, summary_tables
from pisa_protocol import Objective


def tables_of(values):
    """`values` is (problems, algorithms, runs); NaN for a run that has not finished."""
    problems = [
        ProblemRuns(
            f"p{number}",
            [Objective("f")],
            [
                AlgorithmRuns(label, {run: np.array([[own]]) for run, own in enumerate(runs, 1) if own == own})
                for label, runs in zip("abc", rows, strict=False)
            ],
        )
        for number, rows in enumerate(values)
    ]
    return summary_tables(compare(problems, Settings(indicators=[], normalize=False)))


def test_mean_ranks_are_scipys_and_leave_out_an_unfinished_problem():
    values = np.random.default_rng(1).integers(0, 4, (7, 3, 3)).astype(float)
    values[0, 1] = np.nan
    ranks, _ = tables_of(values)
    expected = stats.rankdata(np.median(values[1:], axis=2), axis=1).mean(axis=0)
    assert {label: rank for label, rank, _ in ranks.rows} == pytest.approx(
        dict(zip("abc", expected, strict=True)), abs=0.006
    )
    assert "p0" in ranks.notes[1]
    assert tables_of(values[:2]) == []


def test_only_a_clear_lead_on_enough_problems_is_significant():
    values = np.random.default_rng(1).random((8, 3, 8))
    values[:, 2] -= 1
    _, pairs = tables_of(values)
    assert [(row[0], row[2], row[-1]) for row in pairs.rows[:2]] == [("c", 8, "c")] * 2
    assert pairs.rows[2][-1] == "neither"
    _, few = tables_of(values[:3])
    assert [row[-1] for row in few.rows] == ["neither"] * 3
    assert "cannot find any difference" in few.notes[0]
    for won, lost in [(5, 0), (7, 2), (3, 3), (1, 12)]:
        assert sign_test(np.repeat([1, -1, 0], [won, lost, 2])) == pytest.approx(
            stats.binomtest(won, won + lost).pvalue
        )


def test_no_algorithm_is_the_best_where_none_found_a_feasible_design():
    def problem(label, *values):
        runs = [AlgorithmRuns(name, {1: np.array(own).reshape(-1, 1)}) for name, own in zip("ab", values, strict=True)]
        return ProblemRuns(label, [Objective("f")], runs, true_front=np.zeros((1, 1)))

    problems = [problem("won", [1.0], [2.0]), problem("level", [1.0], [1.0]), problem("empty", [], [])]
    ranks, _ = summary_tables(compare(problems, Settings(indicators=[], normalize=False)))
    assert [(label, best) for label, _, best in ranks.rows] == [("a", 2), ("b", 1)]
    assert "each of those algorithms counts as the best" in ranks.notes[-1]
