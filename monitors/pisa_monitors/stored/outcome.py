"""What a run has found (runs/N/outcome.json) and how far it has come (runs/N/progress.json)."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pisa_monitors.jobs.job import Stored
from pisa_problem.journal.seal import Seal
from pisa_problem.origin.origin import Origin
from pisa_problem.origin.versions import Versions
from pisa_protocol.arrays import Floats
from pisa_protocol.components.variator import Cell
from pisa_protocol.wire.messages import Role

FORMAT = 1
Status: TypeAlias = Literal["running", "done", "interrupted", "failed"]
#: A note is stored as text. Those that only advise on getting a front sooner begin with these words.
ADVICE_ON_THE_BUDGET, ADVICE_ON_THE_WORKERS = "with a budget of", "the workers were busy for"


class Outcome(Stored):
    format: int = FORMAT
    status: Status
    #: The generations that the job asked for when this run was made.
    budget: int
    #: The real evaluations that the job asked for, if it counts those.
    evaluation_budget: int | None = None
    #: The job's `stop_when_stalled`, if that ended this run.
    stalled_for: int | None = None
    generations: int = 0
    #: The designs that were made, repeats included.
    evaluations: int = 0
    #: If there is a journal, these are the number of evaluations in it and the size of their front.
    real_evaluations: int | None = None
    front_size_of_all: int | None = None
    #: The time that all attempts have taken.
    seconds: float = 0.0
    #: The feasible, distinct and nondominated points, in the problem's own values.
    front: list[list[float]] = []
    designs: dict[str, list[Cell]] = {}
    failed_evaluations: int = 0
    failures: dict[str, list[Cell]] = {}
    notes: list[str] = []
    error: str | None = None
    #: The origins that made the run's numbers, by side. Runs of earlier releases have none.
    origins: dict[Role, list[Origin]] = {}
    #: The main settings of the run, which show whether it belongs where it lies. Runs of earlier releases have none.
    settings: dict[str, str] = {}
    #: The seal that the journal had at the time.
    seal: Seal | None = None

    def points(self, dim: int) -> Floats:
        return np.array(self.front, np.float64).reshape(-1, dim)

    def noting(self, note: str) -> "Outcome":
        return self.model_copy(update={"notes": [*self.notes, note]})


class Progress(NamedTuple):
    generation: int
    #: With a journal, this counts the real evaluations, including those of the generation in progress.
    evaluations: int
    #: The most evaluations that the job allows. It is None if only the time is limited.
    planned: int | None
    running: int
    failed: int
    #: The front is that of all evaluations if there is a journal, and otherwise that of the archive.
    front_size: int
    #: How much of the run is done, from 0 to 1.
    share: float
    seconds: float
    seconds_left: float | None
    notes: list[str]
    #: The evaluations that wait in a queue or on a cluster.
    queued: int = 0
    waits_for_workers: bool = False


def notes_on_origins(role: Role, outcomes: Mapping[str, Sequence[Outcome]]) -> list[str]:
    """Return a note if several versions of a side made these runs. They are given by their algorithm's label."""
    runs = [(label, outcome.origins.get(role, [])) for label, own in outcomes.items() for outcome in own]
    versions = Versions(origin for _, origins in runs for origin in origins)
    if len(versions) < 2:
        return []

    def made_by(number: int) -> str:
        labels = [label for label, origins in runs if number in map(versions.number, origins)]
        is_shared = any(number in own and len(own) > 1 for own in ({*map(versions.number, own)} for _, own in runs))
        return (
            "all or part of " * is_shared
            + f"{len(labels)} run(s)"
            + (f" of {', '.join(dict.fromkeys(labels))}" if len(outcomes) > 1 else "")
        )

    side = "problem" if role == "variator" else role
    return [f"{len(versions)} versions of the {side} made these runs. {versions.described(made_by)}"]
