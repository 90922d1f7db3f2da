"""Measures the runs of several algorithms on one problem with quality indicators."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pisa_monitors.jobs.job import ROLES
from pisa_monitors.measures import hypervolume
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.outcome import Outcome, notes_on_origins
from pisa_monitors.stored.record_notes import notes_on_losses
from pisa_problem.tables.table import counted, listed
from pisa_protocol import Objective, Variator
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import signs_of
from pisa_protocol.dominance import dominated_by, front_rows

from .fairness import notes_on_definitions, notes_on_equal_fronts, notes_on_fairness, notes_on_scales
from .indicators import ReferenceSet
from .settings import Indicator, Settings
from .statistics import with_ties_restored
from .true_fronts import OUTDATED, SEVERAL, are_the_same, latest_true_front


@dataclass
class AlgorithmRuns:
    """One algorithm's fronts by run, in the problem's own values."""

    label: str
    fronts: dict[int, Floats]
    folder: ResultFolder | None = None
    #: The result folder that the fronts' file lies in, if only that file was given.
    beside: ResultFolder | None = None

    @classmethod
    def of(cls, label: str, folder: ResultFolder, *, runs: int | None = None, unfinished_too: bool = False) -> Self:
        wanted = [run for run in folder.runs[:runs] if unfinished_too or folder.status(run) == "done"]
        fronts = {run: outcome.points(folder.job.config.dim) for run in wanted if (outcome := folder.outcome(run))}
        return cls(label, fronts, folder)


@dataclass
class ProblemRuns:
    label: str
    objectives: list[Objective]
    algorithms: list[AlgorithmRuns]
    true_front: Floats | None = None
    #: The number of runs that each algorithm should have. A missing run still gets a row in indicators.csv.
    runs: int | None = None
    #: What a reader of the tables has to know, as found while the runs were read.
    notes: list[str] = field(default_factory=list)
    #: The name under which `true_front` is shown, if it comes from a file that the user named.
    given_reference: str | None = None

    @property
    def front_name(self) -> str:
        """The name under which `true_front` is shown. Some problems know only a bound on their front."""
        if self.given_reference:
            return self.given_reference
        for folder in filter(None, (algorithm.folder for algorithm in self.algorithms)):
            stored = folder.true_front()
            if stored is not None and self.true_front is not None and np.array_equal(stored, self.true_front):
                return folder.job.front_name
        return Variator.front_name

    def folders(self) -> dict[str, ResultFolder]:
        """Return the result folder of each algorithm whose fronts come from one."""
        return {own.label: folder for own in self.algorithms if (folder := own.folder or own.beside)}

    def outcomes(self) -> dict[str, list[Outcome]]:
        """Return the stored record of the compared runs, for each algorithm that has a result folder."""
        folders = self.folders()
        return {
            own.label: [outcome for run in own.fronts if (outcome := folders[own.label].outcome(run))]
            for own in self.algorithms
            if own.label in folders
        }


def compare(problems: Sequence[ProblemRuns], settings: Settings) -> list["Comparison"]:
    if any(len(problem.objectives) > hypervolume.MOST_OBJECTIVES for problem in problems):
        others = [name for name in settings.all_indicators() if name != "hypervolume"] or ["epsilon"]
        note = f"{settings.note} There is no hypervolume beyond {hypervolume.MOST_OBJECTIVES} objectives.".strip()
        settings = settings.model_copy(update={"indicator": others[0], "indicators": others, "note": note})
    return [Comparison(problem, settings) for problem in problems]


def notes_of(comparisons: Sequence["Comparison"]) -> list[str]:
    """Return the notes that stand above the tables. One that holds only for some problems names them."""
    problems: dict[str, list[str]] = {}
    for comparison in comparisons:
        for note in comparison.notes:
            problems.setdefault(note, []).append(comparison.problem.label)
    notes = [note if len(own) == len(comparisons) else f"on {listed(own)}: {note}" for note, own in problems.items()]
    by_problem = {
        own.problem.label: dict(enumerate(front for runs in own.minimised.values() for front in runs))
        for own in comparisons
        if own.outcomes
    }
    return notes + notes_on_equal_fronts(by_problem) + _notes_on_selector_versions(comparisons)


def _notes_on_selector_versions(comparisons: Sequence["Comparison"]) -> list[str]:
    """A column of the summary stands for one selector, so its versions count across all problems."""
    runs: dict[str, list[Outcome]] = {}
    for comparison in comparisons:
        for label, own in comparison.outcomes.items():
            runs.setdefault(label, []).extend(own)
    return [f"for {label}, {note}" for label, own in runs.items() for note in notes_on_origins("selector", {"": own})]


def _notes_on_a_beaten_reference(reference: Floats, points: Floats) -> list[str]:
    """A best known front may be beaten here and there. If most of it is, IGD punishes the runs that beat it."""
    beaten = int(dominated_by(reference, points[front_rows(points)]).sum())
    note = (
        f"the runs dominate {beaten:,} of the reference file's {len(reference):,} points, so a better front may get a"
        " worse IGD; check the file's problem, units and signs"
    )
    return [note] if 2 * beaten > len(reference) else []


@dataclass
class Comparison:
    problem: ProblemRuns
    settings: Settings
    reference_set: ReferenceSet = field(init=False)
    #: `scores[indicator][algorithm]` holds one value for each finished run.
    scores: dict[Indicator, dict[str, Floats]] = field(init=False)
    #: What makes the comparison unfair or its numbers doubtful. `notes_of` gathers them for the tables and the report.
    notes: list[str] = field(init=False)
    outcomes: dict[str, list[Outcome]] = field(init=False)

    def __post_init__(self) -> None:
        self.outcomes = self.problem.outcomes()
        self.notes = [*self.problem.notes, *self._notes_on_fairness(), *self._notes_on_missing_runs()]
        self._look_for_a_later_true_front()
        problem = self.problem
        self.signs = signs_of(problem.objectives)
        self.minimised = {
            e.label: [front * self.signs for front in e.fronts.values()] for e in problem.algorithms if e.fronts
        }
        known = problem.true_front if self.settings.reference != "union" else None
        fronts = [np.empty((0, len(self.signs))), *(front for runs in self.minimised.values() for front in runs)]
        if problem.given_reference and known is not None:
            self.notes += _notes_on_a_beaten_reference(known * self.signs, np.concatenate(fronts))
        self.reference_set = ReferenceSet(
            fronts,
            None if known is None else known * self.signs,
            normalize=self.settings.normalize,
            corner=self._corner(np.concatenate(fronts)),
            front_name=problem.front_name,
        )
        jobs = {label: folder.job for label, folder in problem.folders().items()}
        self.notes += notes_on_scales(jobs, self.reference_set.ranges)
        self.scores = {
            indicator: {
                label: np.array([self.reference_set.measure(indicator, front) for front in runs])
                for label, runs in self.minimised.items()
            }
            for indicator in self.settings.all_indicators()
        }

    def _notes_on_fairness(self) -> list[str]:
        folders = self.problem.folders()
        runs = {own.label: list(own.fronts) for own in self.problem.algorithms}
        losses = [note for folder in folders.values() for note in notes_on_losses(folder)]
        unfair = notes_on_fairness({label: folder.job for label, folder in folders.items()}, self.outcomes)
        equal = notes_on_equal_fronts({own.label: own.fronts for own in self.problem.algorithms if own.folder})
        return losses + unfair + notes_on_definitions(folders, runs) + equal

    def _notes_on_missing_runs(self) -> list[str]:
        counts, notes = [], []
        for own in self.problem.algorithms:
            if len(own.fronts) < (runs := self.problem.runs or (own.folder.run_count if own.folder else 0)):
                counts.append(f"{len(own.fronts)} of {runs} for {own.label}")
            if own.beside and (unfinished := own.beside.unfinished()):
                notes.append(
                    f"{own.label} has {counted(len(unfinished), 'unfinished run')}, which its front file may hold too;"
                    " give its folder, to count only the finished runs"
                )
        return [f"only the finished runs count: {'; '.join(counts)}"] * bool(counts) + notes

    def _look_for_a_later_true_front(self) -> None:
        problem, choice = self.problem, self.settings.reference
        jobs = [algorithm.folder.job for algorithm in problem.algorithms if algorithm.folder]
        if choice == "union" or problem.given_reference or len({job.variator.name for job in jobs}) != 1:
            return
        latest = latest_true_front(jobs[0])
        if latest is None or are_the_same(latest, problem.true_front):
            return
        if choice == "latest":
            self.problem = replace(problem, true_front=latest)
            self.notes = [note for note in self.notes if note != SEVERAL]
        else:
            self.notes.append(OUTDATED)

    def _corner(self, points: Floats) -> Floats | None:
        given = self.settings.reference_point
        if given is None:
            return None
        hypervolume.check_reference_point(given, self.problem.label, len(self.signs))
        corner: Floats = np.array(given) * self.signs
        if len(points) and not (points < corner).all(axis=1).any():
            note = f"{self.settings.note} No point of {self.problem.label} is better than the reference point."
            self.settings = self.settings.model_copy(update={"note": note.strip()})
        return corner

    def is_its_own_reference(self) -> bool:
        """Return whether there is at most one front, and no true front to measure it against."""
        return self.reference_set.source == "union" and sum(map(len, self.minimised.values())) <= 1

    def losses(self, indicator: Indicator) -> dict[str, Floats]:
        """Return each algorithm's scores for a rank test, with the sign that makes lower better."""
        sign = -1 if indicator == "hypervolume" else 1
        return with_ties_restored({label: sign * values for label, values in self.scores[indicator].items()})

    def rows(self) -> list[dict[str, object]]:
        """Return the rows of indicators.csv, one for each run."""
        scores: dict[str, dict[str, Floats]] = dict(self.scores.items())
        if (volumes := scores.get("hypervolume")) is not None:
            best_volume = self.reference_set.own_volume() if volumes else 0.0
            scores["hypervolume_difference"] = {label: best_volume - own for label, own in volumes.items()}
        rows = []
        for algorithm in self.problem.algorithms:
            entries = {entry["run"]: entry for entry in algorithm.folder.run_entries()} if algorithm.folder else {}
            places = {run: place for place, run in enumerate(algorithm.fronts)}
            for run in range(1, self.problem.runs + 1) if self.problem.runs else algorithm.fronts:
                entry, place = entries.get(run), places.get(run)
                row: dict[str, object] = {"selector": algorithm.label, "variator": self.problem.label, "run": run}
                row["status"] = entry["status"] if entry else "done"
                row["evaluations"] = entry["evaluations"] if entry else ""
                for role in ROLES:
                    row[f"{role}_seed"] = entry["seeds"][role] if entry else ""
                row["front_size"] = "" if place is None else len(algorithm.fronts[run])
                for name, by_label in scores.items():
                    row[name] = "" if place is None else float(by_label[algorithm.label][place])
                row["reference"], row["normalization"] = self.reference_set.source, self.reference_set.normalization
                rows.append(row)
        return rows
