"""Builds the figures that compare algorithms on one problem, as the JSON that plotly.js draws."""

import math

import moocore
import numpy as np

from pisa_monitors.api.views import plotly_text
from pisa_monitors.assessment.comparison import AlgorithmRuns, Comparison
from pisa_monitors.assessment.convergence import curves
from pisa_monitors.assessment.settings import NAMES, Indicator, title_of
from pisa_monitors.measures.numbers import range_text
from pisa_protocol.arrays import Floats

from .drawing import COLOURS, Figure, Json, axis_layout, line_trace, number_format, rounded, thinned
from .growth import growth_figure, snapshots_of_history

CAMERA = {"eye": {"x": 1.65, "y": 1.25, "z": 0.55}, "center": {"z": -0.15}}
NARROW_CAMERA = {"eye": {"x": 2.2, "y": 1.9, "z": 0.8}, "center": {"z": -0.15}}
GREY = "#b4bcc6"
MOST_POINTS, MOST_LINES, MOST_HOVER_VALUES = 1500, 100, 40
#: A narrow screen has room for this many upright labels of two lines.
MOST_TWO_LINE_TICKS = 8
BOX_PIXELS = 170


class Figures:
    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self._problem = comparison, comparison.problem
        self._names = [
            f"{objective.name} (maximised)" if objective.goal == "maximize" else objective.name
            for objective in self._problem.objectives
        ]
        self._dim = len(self._names)
        self._algorithms = [
            (algorithm, COLOURS[index % len(COLOURS)])
            for index, algorithm in enumerate(self._problem.algorithms)
            if any(map(len, algorithm.fronts.values()))
        ]
        self._has_several_runs = any(len(algorithm.fronts) > 1 for algorithm, _ in self._algorithms)

    def all(self) -> list[Figure]:
        if not self._algorithms:
            return []
        figures = [self._scatter() if self._dim in (2, 3) else self._parallel()]
        figures += self._growth() if self._comparison.is_its_own_reference() else [self._convergence()]
        if self._has_several_runs:
            if self._dim in (2, 3):
                figures.append(self._attainment())
            figures.append(self._boxes())
        return [figure for figure in (*figures, *self._selector_traces()) if figure.data]

    def _growth(self) -> list[Figure]:
        algorithm, _ = self._algorithms[0]
        run = next(iter(algorithm.fronts))
        histories = {run: snapshots_of_history(algorithm.folder.history(run))} if algorithm.folder else {}
        figure = growth_figure(histories, self._problem.objectives)
        return [figure] if figure else []

    def _median_run(self, algorithm: AlgorithmRuns) -> int:
        losses = self._comparison.losses(self._comparison.settings.indicator)[algorithm.label]
        runs = [run for _, run in sorted(zip(losses, algorithm.fronts, strict=True)) if len(algorithm.fronts[run])]
        return runs[(len(runs) - 1) // 2]

    def _shown(self, algorithm: AlgorithmRuns, most: int) -> tuple[Floats, list[str]]:
        """Return at most `most` points of the median run, and the hover text of each."""
        run = self._median_run(algorithm)
        outcome = algorithm.folder.outcome(run) if algorithm.folder else None
        designs = list(outcome.designs.items()) if outcome else []
        rows, texts = thinned(len(algorithm.fronts[run]), most), []
        for row in rows.tolist():
            values = zip(self._problem.objectives, algorithm.fronts[run][row].tolist(), strict=True)
            lines = [
                f"<b>{plotly_text(algorithm.label)}</b>, run {run}",
                *(f"{plotly_text(o.name)} = {plotly_text(v)}" for o, v in values),
            ]
            hovered = designs[:MOST_HOVER_VALUES]
            cells = [f"{plotly_text(name)} = {plotly_text(column[row])}" for name, column in hovered]
            lines += [", ".join(cells[start : start + 3]) for start in range(0, len(cells), 3)]
            if len(designs) > len(cells):
                lines.append(f"and {len(designs) - len(cells)} more in front.csv")
            texts.append("<br>".join(lines))
        return algorithm.fronts[run][rows], texts

    def _front_caption(self, most: int) -> str:
        is_thinned = any(len(algorithm.fronts[self._median_run(algorithm)]) > most for algorithm, _ in self._algorithms)
        thinning = f" At most {most:,} points of each front are drawn." if is_thinned else ""
        which = "the front of each algorithm's median run" if self._has_several_runs else "the final front"
        return f"This is {which}.{thinning} Point at a design to read its values, or use the arrow keys."

    def _points(self, points: Floats, label: str, colour: str, size: float, **more: object) -> Json:
        return {
            "type": "scatter" if self._dim == 2 else "scatter3d",
            "mode": "markers",
            "name": plotly_text(label),
            "marker": {"color": colour, "size": size if self._dim == 2 else size / 2},
            **{axis: rounded(column) for axis, column in zip("xyz", points.T, strict=False)},
            **more,
        }

    def _in_objective_space(self, title: str, caption: str, data: list[Json]) -> Figure:
        points = np.concatenate([front for algorithm, _ in self._algorithms for front in algorithm.fronts.values()])
        axes = {
            f"{axis}axis": axis_layout(name, **number_format(values))
            for axis, name, values in zip("xyz", self._names, points.T, strict=False)
        }
        if self._dim == 2:
            return Figure(title, caption, data, axes)
        scene = {**axes, "aspectmode": "cube", "camera": CAMERA}
        layout = {"scene": scene, "margin": {"l": 0, "r": 0, "t": 0, "b": 0}}
        # From further away, the axes' titles fit a narrow screen.
        return Figure(title, caption, data, layout, narrow={"layout": {"scene": scene | {"camera": NARROW_CAMERA}}})

    def _backdrop(self) -> list[Json]:
        front = self._problem.true_front
        return [] if front is None else [self._points(front, self._problem.front_name, GREY, 3, hoverinfo="skip")]

    def _scatter(self) -> Figure:
        data = self._backdrop()
        for algorithm, colour in self._algorithms:
            points, texts = self._shown(algorithm, MOST_POINTS)
            data.append(self._points(points, algorithm.label, colour, 6, hovertext=texts, hoverinfo="text"))
        return self._in_objective_space("Fronts", self._front_caption(MOST_POINTS), data)

    def _parallel(self) -> Figure:
        shown = [
            (algorithm.label, colour, *self._shown(algorithm, MOST_LINES)) for algorithm, colour in self._algorithms
        ]
        if (front := self._problem.true_front) is not None:
            shown.insert(0, (self._problem.front_name, GREY, front[thinned(len(front), MOST_LINES)], []))
        everything = np.concatenate([points for _, _, points, _ in shown])
        low, high = everything.min(axis=0), everything.max(axis=0)
        data = []
        for label, colour, points, texts in shown:
            shares = (points - low) / np.where(high > low, high - low, 1)
            # A gap after each point's line lets one trace hold them all.
            x = [*range(self._dim), None] * len(points)
            y = np.column_stack((shares, np.full(len(points), np.nan))).ravel()
            style = {"opacity": 0.55, "line": {"color": colour, "width": 1}, "marker": {"size": 4}}
            hovertext = [text for text in texts for _ in range(self._dim + 1)]
            hover = {"hoverinfo": "text" if texts else "skip", "hovertext": hovertext}
            data.append(line_trace(label, x, y, "lines+markers", **style, **hover))
        ticks = [
            f"{plotly_text(name)}<br>{range_text(a, b)}"
            for name, a, b in zip(self._names, low.tolist(), high.tolist(), strict=True)
        ]
        layout = {
            "xaxis": axis_layout("", tickvals=list(range(self._dim)), ticktext=ticks, gridcolor="#6b7480"),
            "yaxis": axis_layout("share of each objective's range", showgrid=False),
        }
        upright = ticks if self._dim <= MOST_TWO_LINE_TICKS else [tick.replace("<br>", ": ") for tick in ticks]
        narrow = {"layout": {"xaxis": layout["xaxis"] | {"tickangle": -90, "ticktext": upright}}, "height": 560}
        caption = self._front_caption(MOST_LINES)
        return Figure("Fronts in parallel coordinates", caption, data, layout, wide=True, narrow=narrow)

    def _median_curve(self, algorithm: AlgorithmRuns, indicator: Indicator) -> tuple[Floats, Floats]:
        """Return counts of evaluations, and the median score at each. Until a run has a front, it has the worst."""
        runs = list(curves(self._comparison, algorithm, [indicator]))
        if not runs:
            return np.empty(0), np.empty(0)
        counts = min((run.evaluations for run in runs), key=lambda own: (own[0], -own[-1])).astype(np.float64)
        worst = self._comparison.reference_set.measure(indicator, np.empty((0, self._dim)))
        scores = [np.interp(counts, run.evaluations, run.scores[:, 0], left=worst) for run in runs]
        return counts, np.median(scores, axis=0)

    def _convergence(self) -> Figure:
        indicator, data, shown = self._comparison.settings.indicator, [], []
        for algorithm, colour in self._algorithms:
            counts, median = self._median_curve(algorithm, indicator)
            if len(counts):
                shown += median[np.isfinite(median)].tolist()
                style = {"line": {"color": colour}, "marker": {"size": 4}}
                data.append(line_trace(algorithm.label, counts.tolist(), median, "lines+markers", **style))
        is_logarithmic = indicator != "hypervolume" and 0 < 10 * min(shown, default=0) < max(shown)
        scale = {"type": "log", "dtick": "D2", "tickformat": ",.3~r"} if is_logarithmic else {}
        layout = {"xaxis": axis_layout("evaluations", tickformat=","), "yaxis": axis_layout(NAMES[indicator], **scale)}
        source = self._comparison.reference_set.source
        reference = "best points of all runs" if source == "union" else source
        median_of = " Each curve is the median of an algorithm's runs." if self._has_several_runs else ""
        caption = f"{title_of(indicator)} is measured against the {reference}.{median_of}"
        return Figure("Convergence", caption, data, layout)

    def _attainment(self) -> Figure:
        data, signs = self._backdrop(), self._comparison.signs
        styles = {50: ("solid", 2), 0: ("dot", 1), 100: ("dash", 1)} if self._dim == 2 else {50: ("solid", 2)}
        for algorithm, colour in self._algorithms:
            fronts = [front * signs for front in algorithm.fronts.values() if len(front)]
            fronts = [front[thinned(len(front), MOST_POINTS if self._dim == 2 else MOST_LINES)] for front in fronts]
            runs = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
            for share, (dash, width) in styles.items():
                surface = moocore.eaf(np.concatenate(fronts), runs, percentiles=[share])[:, :-1]
                surface = surface[surface[:, 0].argsort()][thinned(len(surface), MOST_POINTS)] * signs
                line = {"mode": "lines", "line": {"color": colour, "dash": dash, "width": width, "shape": "hv"}}
                group = {"legendgroup": colour, "showlegend": share == 50}
                # In three dimensions the surfaces hide each other, so only the first is visible at the start.
                group["visible"] = True if self._dim == 2 or algorithm is self._algorithms[0][0] else "legendonly"
                style = line if self._dim == 2 else {}
                data.append(self._points(surface, algorithm.label, colour, 4, **group, **style))
        caption = (
            "Half of the runs reach the solid line. At least one reaches the dotted line, and all reach the dashed one."
            if self._dim == 2
            else "The points are the corners of the region that half of the runs reach. To see another algorithm,"
            " click it in the legend."
        )
        return self._in_objective_space("Attainment surfaces", caption, data)

    def _boxes(self) -> Figure:
        scores = self._comparison.scores
        grid = {"rows": math.ceil(len(scores) / 2), "columns": min(len(scores), 2), "xgap": 0.4, "ygap": 0.12}
        data, layout = [], {"grid": {**grid, "pattern": "independent"}}
        for number, (indicator, by_label) in enumerate(scores.items(), 1):
            suffix = "" if number == 1 else str(number)
            layout |= {
                f"xaxis{suffix}": axis_layout("", showticklabels=False),
                f"yaxis{suffix}": axis_layout(
                    NAMES[indicator], **number_format(np.concatenate(list(by_label.values())))
                ),
            }
            data += [
                {
                    "type": "box", "name": plotly_text(algorithm.label), "x0": place,
                    "y": rounded(by_label[algorithm.label]),
                    "marker": {"color": colour, "size": 3}, "line": {"width": 1.3}, "legendgroup": colour,
                    "showlegend": number == 1, "xaxis": f"x{suffix}", "yaxis": f"y{suffix}",
                }
                for place, (algorithm, colour) in enumerate(self._algorithms)
            ]  # fmt: skip
        caption = (
            "Each box sums up an algorithm's runs. Higher is better for hypervolume, and lower for the others. A run"
            " with no feasible design counts only for the hypervolume, since its other indicators are infinite."
        )
        one_column = {"grid": layout["grid"] | {"rows": len(scores), "columns": 1}}
        narrow = {"layout": one_column, "height": BOX_PIXELS * (len(scores) + 0.5)}
        return Figure("Indicators over the runs", caption, data, layout, narrow=narrow)

    def _selector_traces(self) -> list[Figure]:
        figures = []
        for algorithm, _ in self._algorithms:
            run = self._median_run(algorithm)
            trace = algorithm.folder.trace(run) if algorithm.folder else {}
            generations = trace.pop("generation", np.empty(0))
            rows = thinned(len(generations), MOST_POINTS)
            data = [line_trace(name, rounded(generations[rows]), values[rows]) for name, values in trace.items()]
            layout = {"xaxis": axis_layout("generation"), "yaxis": axis_layout("value"), "colorway": COLOURS}
            caption = f"The selector adapted these values during run {run}. They are stored in trace.csv."
            figures.append(Figure(f"What {algorithm.label} learnt", caption, data, layout))
        return figures
