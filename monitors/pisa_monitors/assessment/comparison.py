"""Several algorithms' runs on one problem, measured."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pisa_monitors.stored.folder import ResultFolder
from pisa_protocol import Objective
from pisa_protocol.arrays import Floats
from pisa_protocol.components.variator import signs_of

from .indicators import HYPERVOLUME_MOST_OBJECTIVES, Yardstick
from .settings import Indicator, Settings


@dataclass
class Entrant:
    """One algorithm's fronts by run, in the problem's own values."""

    label: str
    fronts: dict[int, Floats]
    folder: ResultFolder | None = None

    @classmethod
    def of(
        cls, label: str, folder: ResultFolder, *, runs: int | None = None, unfinished_too: bool = False
    ) -> "Entrant":
        wanted = [run for run in folder.runs[:runs] if unfinished_too or folder.status(run) == "done"]
        fronts = {run: outcome.points(folder.job.config.dim) for run in wanted if (outcome := folder.outcome(run))}
        return cls(label, fronts, folder)


@dataclass
class Contest:
    label: str
    objectives: list[Objective]
    entrants: list[Entrant]
    true_front: Floats | None = None
    #: The runs that each entrant should have; a missing one shows in indicators.csv.
    runs: int | None = None


def compare(contests: Sequence[Contest], settings: Settings) -> list["Comparison"]:
    if any(len(contest.objectives) > HYPERVOLUME_MOST_OBJECTIVES for contest in contests):
        others = [name for name in settings.all_indicators() if name != "hypervolume"] or ["epsilon"]
        note = f"{settings.note} There is no hypervolume beyond {HYPERVOLUME_MOST_OBJECTIVES} objectives.".strip()
        settings = settings.model_copy(update={"indicator": others[0], "indicators": others, "note": note})
    return [Comparison(contest, settings) for contest in contests]


@dataclass
class Comparison:
    contest: Contest
    settings: Settings
    yardstick: Yardstick = field(init=False)
    #: By indicator and entrant, a value per finished run.
    scores: dict[Indicator, dict[str, Floats]] = field(init=False)

    def __post_init__(self) -> None:
        contest = self.contest
        self.signs = signs_of(contest.objectives)
        self.minimised = {
            e.label: [front * self.signs for front in e.fronts.values()] for e in contest.entrants if e.fronts
        }
        known = contest.true_front if self.settings.reference == "auto" else None
        fronts = [np.empty((0, len(self.signs))), *(front for runs in self.minimised.values() for front in runs)]
        self.yardstick = Yardstick(
            fronts, None if known is None else known * self.signs, normalize=self.settings.normalize
        )
        self.scores = {
            indicator: {
                label: np.array([self.yardstick.measure(indicator, front) for front in runs])
                for label, runs in self.minimised.items()
            }
            for indicator in self.settings.all_indicators()
        }

    def losses(self, indicator: Indicator) -> dict[str, Floats]:
        """The scores, turned so that lower is better."""
        return {
            label: -values if indicator == "hypervolume" else values for label, values in self.scores[indicator].items()
        }

    def rows(self) -> list[dict[str, object]]:
        """For indicators.csv, one per run."""
        volumes = self.scores.get("hypervolume")
        best_volume = self.yardstick.volume(self.yardstick.points) if volumes else 0.0
        rows = []
        for entrant in self.contest.entrants:
            entries = {entry["run"]: entry for entry in entrant.folder.run_entries()} if entrant.folder else {}
            places = {run: place for place, run in enumerate(entrant.fronts)}
            for run in range(1, self.contest.runs + 1) if self.contest.runs else entrant.fronts:
                entry, place = entries.get(run, {}), places.get(run)
                row: dict[str, object] = {"selector": entrant.label, "variator": self.contest.label, "run": run}
                row |= {"status": entry.get("status", "done"), "evaluations": entry.get("evaluations", "")}
                row |= {f"{role}_seed": entry.get("seeds", {}).get(role, "") for role in ("selector", "variator")}
                row["front_size"] = "" if place is None else len(entrant.fronts[run])
                for indicator, by_label in self.scores.items():
                    row[indicator] = "" if place is None else float(by_label[entrant.label][place])
                if volumes is not None:
                    row["hypervolume_difference"] = (
                        "" if place is None else best_volume - float(volumes[entrant.label][place])
                    )
                rows.append(row | {"reference": self.yardstick.source, "normalization": self.yardstick.normalization})
        return rows
