"""Hypervolume against evaluations, and whether it still rises."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pisa_monitors.measures.growth import NOTICEABLE, joined_front, shares_of_the_last
from pisa_monitors.measures.hypervolume import MOST_OBJECTIVES
from pisa_monitors.stored.evaluations import RunEvaluations
from pisa_protocol.arrays import Floats

from .drawing import COLOURS, Figure, axis_layout, rounded

MOMENTS = 40
MOST_RUNS = 10
#: Over the last quarter of a run.
CLEAR_GROWTH = 0.01
LEAST_FOR_A_VERDICT = 20


class Moment(NamedTuple):
    evaluations: int
    front: Floats


def moments_of_history(history: Floats) -> list[Moment]:
    return [Moment(int(count), history[history[:, 1] == count, 2:]) for count in np.unique(history[:, 1])]


def moments_of_journal(run: RunEvaluations, signs: Floats) -> list[Moment]:
    """The front of all that was evaluated so far. Earlier work is there from the start."""
    earlier = int(np.count_nonzero(run.stored.places[:, 0] == 0))
    moments, front, start = [], run.objectives()[:0], 0
    for stop in np.unique(np.linspace(earlier, len(run.stored), MOMENTS + 1).round().astype(np.int64)).tolist():
        front = joined_front(front, run.objectives()[start:stop][run.violations[start:stop] == 0], signs)
        moments.append(Moment(stop - earlier, front))
        start = stop
    return moments


def growth_figure(runs: Mapping[int, list[Moment]], signs: Floats) -> Figure | None:
    """None where there is no hypervolume."""
    runs = {run: moments for run, moments in runs.items() if moments and len(moments[-1].front)}
    if not runs or len(signs) > MOST_OBJECTIVES:
        return None
    shown = dict(list(runs.items())[:MOST_RUNS])
    fronts = [moment.front for moments in shown.values() for moment in moments]
    best = joined_front(fronts[0], np.concatenate([moments[-1].front for moments in shown.values()]), signs)
    first = next(front for front in fronts if len(front))
    shares = iter(shares_of_the_last([*fronts, best], signs, np.median(first, axis=0)).tolist())
    data, gains = [], []
    for (run, moments), colour in zip(shown.items(), COLOURS, strict=False):
        counts, curve = [moment.evaluations for moment in moments], np.array([next(shares) for _ in moments])
        gains.append(1 - np.interp(0.75 * counts[-1], counts, curve) / curve[-1] if curve[-1] else np.nan)
        line = {"color": colour}
        data.append(
            {"type": "scatter", "mode": "lines", "name": f"run {run}", "x": counts, "y": rounded(curve), "line": line}
        )
    evaluations = min(moments[-1].evaluations for moments in shown.values())
    layout = {
        "xaxis": axis_layout("evaluations"),
        "yaxis": axis_layout("share of the final hypervolume", tickformat=".0%", rangemode="tozero"),
        "showlegend": len(shown) > 1,
    }
    return Figure("Is it still improving?", _verdict(np.array(gains), evaluations), data, layout)


def _verdict(gains: Floats, evaluations: int) -> str:
    if evaluations < LEAST_FOR_A_VERDICT or np.isnan(gains).all():
        return "Too early to tell."
    gain = max(float(np.nanmedian(gains)), 0.0)
    typically = "typically " if len(gains) > 1 else ""
    fact = f"the last quarter of the evaluations {typically}added {gain:.2%} of the hypervolume"
    if gain >= CLEAR_GROWTH:
        return f"Still rising: {fact}. More would probably pay."
    if gain >= NOTICEABLE:
        return f"Rising slowly: {fact}. More would mostly fill in the front."
    return f"Level: {fact}. That does not prove that there is no better front; another seed is the test."
