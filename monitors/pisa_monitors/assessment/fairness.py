"""Finds what makes the stored runs of several algorithms on one problem unfair to compare."""

import contextlib
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from pisa_monitors.jobs import registry
from pisa_monitors.jobs.job import Job
from pisa_monitors.jobs.programs import UNTAKEN_OFFER, notes_on_seeds
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.outcome import Outcome, notes_on_origins
from pisa_problem.journal.reading import read_facts
from pisa_problem.tables.table import counted, listed
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.inputs.parameters import format_value

#: A run makes only whole generations, so equal budgets may give numbers of evaluations that differ by this share.
BUDGET_TOLERANCE = 0.01
UNEQUAL_RANGES = 10
#: These keys of a journal's header say where a run searches, and what for.
_DEFINING_KEYS = {
    "definitions",
    "labels",
    "responses",
    "limits",
    "derived",
    "rules",
    "cases",
    "quantities",
    "candidates",
}


def notes_on_fairness(jobs: Mapping[str, Job], outcomes: Mapping[str, Sequence[Outcome]]) -> list[str]:
    """Both arguments go by the algorithm's label. `outcomes` holds the runs that are compared."""
    notes = notes_on_problems(jobs)
    if len({job.variator.name for job in jobs.values()}) == 1:
        notes += notes_on_origins("variator", outcomes)
    budgets = {label: statistics.median_low(run.evaluations for run in own) for label, own in outcomes.items() if own}
    if budgets and min(budgets.values()) < (1 - BUDGET_TOLERANCE) * max(budgets.values()):
        notes += _on_a_difference("the evaluations per run differ", {k: f"{v:,}" for k, v in budgets.items()})
    if len({job.evaluations is None for job in jobs.values()}) > 1:
        real = {label: statistics.median_low(run.real_evaluations or 0 for run in outcomes[label]) for label in budgets}
        what = "only some budgets count a repeated design, so the real evaluations differ"
        notes += _on_a_difference(what, {label: f"{count:,}" for label, count in real.items()})
    for key in ("start", "history"):
        given = {label: Path(str(job.variator.parameters.get(key) or "none")).name for label, job in jobs.items()}
        notes += _on_a_difference(f"the runs differ in their {key}", given)
    notes += _on_a_difference("the populations differ", {label: f"{job.config.alpha:,}" for label, job in jobs.items()})
    fronts = {label: "all designs seen" if job.all_seen else "the last archive" for label, job in jobs.items()}
    notes += _on_a_difference("the fronts are taken from different sets", fronts)
    notes += _on_large_fronts(jobs, outcomes)
    concerned: dict[str, list[str]] = {}
    for label, job in jobs.items():
        was_not_taken = any(UNTAKEN_OFFER in run.notes for run in outcomes[label])
        for note in notes_on_seeds(job) + [UNTAKEN_OFFER] * was_not_taken:
            concerned.setdefault(note, []).append(label)
    return notes + [f"for {listed(labels)}, {note}" for note, labels in concerned.items()]


def notes_on_definitions(folders: Mapping[str, ResultFolder], runs: Mapping[str, Sequence[int]]) -> list[str]:
    """Name the runs that searched under other bounds, limits, rules or formulas, which make no new version."""
    groups: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
    changed = Counter[str]()
    for label, folder in folders.items():
        for run in runs[label] if folder.job.has_journal() else ():
            if facts := read_facts(folder.journal_path(run), only_headers=True):
                stages = (header.model_dump_json(include=_DEFINING_KEYS) for header in facts.headers)
                groups[tuple(dict.fromkeys(stages))][label] += 1
                changed.update([label] if facts.headers[-1].changed_after else [])
    differing = (
        "not all runs searched under the same bounds, limits, rules and formulas. These groups differ:"
        f" {'; '.join(map(_as_runs, groups.values()))}"
    )
    rebuilt = (
        f"the problem was changed after {_as_runs(changed)} had begun. Their fronts were chosen anew from all their"
        " earlier evaluations, and their curves count those as known from the start; to compare them, run them anew"
    )
    return [differing] * (len(groups) > 1) + [rebuilt] * bool(changed)


def _as_runs(counts: Mapping[str, int]) -> str:
    return listed(f"{counted(count, 'run')} of {label}" for label, count in counts.items())


def _on_large_fronts(jobs: Mapping[str, Job], outcomes: Mapping[str, Sequence[Outcome]]) -> list[str]:
    """Name the selectors whose archive outgrows their population, unless all do."""
    large = {}
    for label, job in jobs.items():
        size = max((len(run.points(job.config.dim)) for run in outcomes[label]), default=0)
        if size > job.config.alpha and not job.all_seen:
            large[label] = f"up to {size:,} for {label}"
    note = f"some fronts have more points than the population, which scores better: {'; '.join(large.values())}"
    return [note] if 0 < len(large) < len(jobs) else []


def notes_on_scales(jobs: Mapping[str, Job], ranges: Floats) -> list[str]:
    """Name the selectors that were left to weigh objectives of very different `ranges` as they are."""
    labels = [label for label, job in jobs.items() if job.selector.parameters.get("normalize") is False]
    if not labels or ranges.max() <= UNEQUAL_RANGES * ranges.min():
        return []
    return [
        f"the objectives' ranges differ by more than a factor of {UNEQUAL_RANGES}, so the largest may decide alone for"
        f" {listed(labels)}; set the selector's parameter normalize to 1"
    ]


def notes_on_equal_fronts(fronts: Mapping[str, Mapping[int, Floats]]) -> list[str]:
    """Name the algorithms or problems that have the same front in every run. A setting then had no effect."""
    labels: dict[tuple[tuple[int, bytes], ...], list[str]] = {}
    for label, own in fronts.items():
        if any(map(len, own.values())):
            labels.setdefault(tuple((run, front.tobytes()) for run, front in own.items()), []).append(label)
    return [
        f"{listed(own)} have the same front in every run, so what tells them apart has no effect here"
        for own in labels.values()
        if len(own) > 1
    ]


def _on_a_difference(what: str, values: Mapping[str, str]) -> list[str]:
    """Return a note that lists the algorithms by their value, or none if all have the same."""
    labels: dict[str, list[str]] = {}
    for label, value in values.items():
        labels.setdefault(value, []).append(label)
    groups = "; ".join(f"{value} for {listed(own)}" for value, own in labels.items())
    return [f"{what}: {groups}"] if len(labels) > 1 else []


def notes_on_problems(jobs: Mapping[str, Job]) -> list[str]:
    if len({job.variator.name for job in jobs.values()}) > 1:
        return _on_a_difference("the problems differ", {label: job.variator.label for label, job in jobs.items()})
    if len(jobs) < 2:
        return []
    definitions = {label: _definition(job) for label, job in jobs.items()}
    notes = []
    for key in dict.fromkeys(key for definition in definitions.values() for key in definition):
        values = {label: definition.get(key, "the default") for label, definition in definitions.items()}
        notes += _on_a_difference(f"the problems differ in '{key}'", values)
    return notes


def _definition(job: Job) -> dict[str, str]:
    """Return the variator's settings that define the problem. Of another program, any setting may do so."""
    side = job.variator
    values = dict(side.parameters)
    if side.command:
        lines = (side.parameter_text or "").replace("=", " ").splitlines()
        settings = [words for line in lines if (words := line.split()) and not words[0].startswith("#")]
        values = {"command": side.command} | {words[0]: words[1:] for words in settings} | values
        values = {key: value for key, value in values.items() if key.lower() not in ("seed", "maxgen")}
    else:
        with contextlib.suppress(InputError):  # a plug-in may no longer be installed
            keys = registry.load("variator", str(side.name)).parameters_type.problem_keys()
            values = {key: value for key, value in values.items() if key in keys}
    return {key: format_value(value) for key, value in values.items() if value is not None}
