"""The page of a user's problem, made from its journals."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pisa_monitors.api.views import short_text
from pisa_monitors.durations import format_duration
from pisa_monitors.measures.compromise import describe_rule
from pisa_monitors.stored.evaluations import RunEvaluations
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.status import overall_status, run_status

from .designs import Designs, Kind
from .growth import MOST_RUNS, growth_figure, moments_of_journal
from .influence import influence_of
from .page import Page
from .settings import settings_table

MOST_GROUPS, MOST_NAMED_VARIABLES = 20, 12
_NUMBER = re.compile(r"(?<![\w.])[-+]?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?", re.IGNORECASE)
_SCRIPTS = ["designs.js", "scatter.js", "parallel.js", "table.js", "problem.js"]


class FailureGroup(NamedTuple):
    size: int
    message: str
    design: str


def problem_page(title: str, notes: Sequence[str], runs: Sequence[RunEvaluations], *, is_alive: bool) -> Page:
    folder, record = runs[0].folder, _record_facts(runs)
    runs = [compared for run in runs if len((compared := run.compared()).stored)]
    designs = Designs(runs)
    moments = {run.run: moments_of_journal(run, designs.signs) for run in runs[:MOST_RUNS]}
    values = {
        "title": title,
        "notes": notes,
        "facts": _facts(folder, designs, record, is_alive=is_alive),
        "designs": designs.as_json(),
        "rule": _rule(folder, designs),
        "thinning": _thinning(designs),
        "influence": influence_of(designs),
        "growth": growth_figure(moments, designs.signs),
        "failures": _failure_groups(designs),
        "settings": settings_table({folder.job.selector.label: folder}),
    }
    return Page("problem.html", ["problem.css"], _SCRIPTS, values)


def _record_facts(runs: Sequence[RunEvaluations]) -> dict[str, object]:
    statuses = Counter(status for run in runs for status in run.statuses(run.all_rows()))
    earlier = sum(np.count_nonzero((run.stored.places[:, 0] == 0) & ~run.stored.is_replaced) for run in runs)
    counts = {
        "from earlier work": earlier,
        "still lacking a value": statuses["partial"],
        "no longer allowed": statuses["excluded"],
        "corrected": statuses["replaced"],
    }
    return {label: count for label, count in counts.items() if count}


def _facts(folder: ResultFolder, designs: Designs, record: dict[str, object], *, is_alive: bool) -> dict[str, object]:
    runs, counts = [run_status(folder, run, is_folder_alive=is_alive) for run in folder.runs], designs.counts()
    facts: dict[str, object] = {
        "status": overall_status(runs, is_folder_alive=is_alive),
        "runs": len(runs) if len(runs) > 1 else None,
        "evaluations": sum(run.evaluations for run in runs),
        **record,
        "on the front": counts[Kind.FRONT],
        "with distinct values": len(designs.front) if len(designs.front) < counts[Kind.FRONT] else None,
        "infeasible": counts[Kind.INFEASIBLE] or None,
        "failed": counts[Kind.FAILED],
        "time": format_duration(sum(run.seconds for run in runs)),
    }
    return {label: value for label, value in facts.items() if value is not None}


def _rule(folder: ResultFolder, designs: Designs) -> str:
    if designs.compromise is None:
        return "There is none, as no design is feasible."
    rule = describe_rule(designs.points[designs.front], designs.objectives)
    if folder.job.all_seen or folder.job.is_experiment() or folder.unfinished():
        return rule
    stored = {tuple(point) for run in folder.runs if (outcome := folder.outcome(run)) for point in outcome.front}
    if stored >= set(map(tuple, designs.points[designs.front].tolist())):
        return rule
    return f"{rule} This front is that of all evaluations; front.csv and pick() have only what the selector kept."


def _thinning(designs: Designs) -> str:
    if len(designs.shown) == len(designs):
        return ""
    shown, front = np.count_nonzero(designs.kinds[designs.shown] == Kind.FRONT), designs.counts()[Kind.FRONT]
    part = "the whole front" if shown == front else f"{shown} of the {front} on the front"
    return f"This page holds {len(designs.shown)} of {len(designs)} designs, with {part}; pisa export gives all."


def _failure_groups(designs: Designs) -> list[FailureGroup]:
    groups: dict[str, list[int]] = {}
    for row in np.flatnonzero(designs.kinds == Kind.FAILED).tolist():
        groups.setdefault(_NUMBER.sub("0", designs.errors[row]), []).append(row)
    largest = sorted(groups.values(), key=len, reverse=True)
    shown = []
    for rows in largest[:MOST_GROUPS]:
        table, names = designs.table(np.array(rows[:1])), designs.header.variables[:MOST_NAMED_VARIABLES]
        design = ", ".join(f"{name}={short_text(table[name][0])}" for name in names)
        shown.append(FailureGroup(len(rows), designs.errors[rows[0]], design))
    if rest := largest[MOST_GROUPS:]:
        shown.append(FailureGroup(sum(map(len, rest)), f"{len(rest)} other messages; see failures.csv", ""))
    return shown
