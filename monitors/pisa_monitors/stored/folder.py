"""A result folder. docs/reference/stored-files.md defines its files."""

import contextlib
import json
import os
import platform
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from pydantic import Field, TypeAdapter

from pisa_monitors.jobs.job import ROLES, Job
from pisa_monitors.jobs.programs import is_told
from pisa_monitors.version import __version__
from pisa_problem.batch.commands import QueueError
from pisa_problem.batch.jobs import JobFolder, Jobs, cancel
from pisa_problem.definition.columns import FORMULA_FAULT
from pisa_problem.journal import file_names
from pisa_problem.journal.seal import read_seal
from pisa_problem.tables.sheets import format_csv
from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.inputs.snapshots import Digests, large_digests, remember_digests
from pisa_protocol.wire._numbers import format_rows, scan
from pisa_protocol.wire.messages import Role

from .files import read_stored, write_whole
from .moving import after_a_move
from .outcome import FORMAT, Outcome, Progress

if TYPE_CHECKING:
    from pisa_problem.journal.losses import Loss

PROGRESS = "progress.json"


class _RunFile(Job):
    format: int
    run_count: int = Field(ge=1, le=limits.RUNS)
    folder: str
    versions: dict[str, str] = {}
    large_files: Digests = {}


class RunEntry(TypedDict):
    """One run, as run.json lists it."""

    run: int
    status: str
    #: A program that gets no seed has None.
    seeds: dict[Role, int | None]
    generations: int
    evaluations: int
    real_evaluations: int | None
    seconds: float
    failed_evaluations: int
    notes: list[str]
    error: str | None
    front_size: int
    front_size_of_all: int | None
    #: The line of front.txt at which the run's front begins, counted from 1.
    first_line: int | None


def _versions() -> dict[str, str]:
    versions = {"pisa-moo": __version__, "python": platform.python_version(), "machine": platform.machine()}
    return versions | {name: sys.modules[name].__version__ for name in ("numpy", "pydantic")}


def _whole_rows(data: bytes, width: int) -> Floats:
    numbers = scan(data.replace(b",", b" "))[0]
    return numbers[: len(numbers) // width * width].reshape(-1, width)


class ResultFolder:
    """The stored runs of one job. Each run has its own subfolder, from which `publishing` makes the top-level files."""

    def __init__(self, path: Path, job: Job, run_count: int) -> None:
        self.path, self.job, self.run_count = path.absolute(), job, run_count
        self.versions = _versions()
        #: Where the folder lay when it was last written, if that was elsewhere.
        self.former_path: str | None = None
        self._outcomes: dict[int, Outcome | None] = {}

    @classmethod
    def create(cls, path: Path, job: Job, run_count: int, true_front: Floats | None) -> "ResultFolder":
        path.mkdir(parents=True, exist_ok=True)
        if true_front is None:
            cls._drop_requested_reference_set(path)
        folder = cls(path, job, run_count)
        folder.write_summary()
        if true_front is not None:
            write_whole(path / "true_front.txt", format_rows(np.ascontiguousarray(true_front)))
        return folder

    @classmethod
    def _drop_requested_reference_set(cls, path: Path) -> None:
        """Delete true_front.txt if the stored job asked for it. Otherwise the file may be the user's own, and stays."""
        file = path / "true_front.txt"
        is_in_a_result = file.exists() and (path / "run.json").is_file()
        if is_in_a_result and cls.open(path).job.variator.parameters.get("reference_set", "none") != "none":
            file.unlink()

    @classmethod
    def open(cls, path: Path) -> "ResultFolder":
        if not (path / "run.json").is_file():
            raise InputError(f"{path} holds no result: there is no run.json or study.json in it")
        stored = read_stored(path / "run.json", _RunFile)
        job = Job.model_validate(stored.model_dump(include=set(Job.model_fields)))
        folder = cls(path, after_a_move(job, stored.folder, path), stored.run_count)
        remember_digests(stored.large_files)
        folder.former_path = None if stored.folder == os.path.abspath(path) else stored.folder
        folder.versions = stored.versions
        return folder

    @classmethod
    def open_pair(cls, path: Path) -> "ResultFolder":
        """Open the folder of a single pair, and refuse that of a study."""
        if (path / "study.json").is_file():
            pair = min(path.glob("results/*/*"), default=path / "results")
            raise InputError(f"{path} is a study; take one of its pairs, such as {pair}")
        return cls.open(path)

    @property
    def runs(self) -> range:
        return range(1, self.run_count + 1)

    def run_path(self, run: int) -> Path:
        return self.path / "runs" / str(run)

    def journal_path(self, run: int) -> Path:
        return self.run_path(run) / str(self.job.variator.parameters.get("journal") or file_names.FILE_NAME)

    def holds_results(self) -> bool:
        """Return whether an evaluation has given values, a batch job may yet do so, or an experiment has a record."""
        return any(map(self._run_holds_results, self.runs))

    def may_begin_anew(self) -> bool:
        """Return whether the runs may be deleted. After a loss of lines, that would issue the lost ids again."""
        seals = (read_seal(self.journal_path(run)) for run in self.runs)
        return not (self.holds_results() or any(seal.retired_ids for seal in seals if seal))

    def _run_holds_results(self, run: int) -> bool:
        outcome, journal = self.outcome(run), self.journal_path(run)
        if outcome and outcome.evaluations > outcome.failed_evaluations:
            return True
        if journal.with_name(file_names.ASKED_FILE_NAME).exists():
            return True  # somebody may be at work on these designs
        if any(loss.needs_consent for loss in self.losses(run)):
            return True  # The lost lines may yet be restored.
        if not journal.exists():
            return False
        if any(folder.may_give_a_result() for folder in self._job_folders(run)):
            return True
        with journal.open("rb") as lines:
            if self.job.is_experiment():
                return any(not line.startswith(file_names.HEADER_START) for line in lines)
            by_a_formula = f'"error":"{FORMULA_FAULT}'.encode()
            return any(b'"values":[' in line and (b'"error":' not in line or by_a_formula in line) for line in lines)

    def losses(self, run: int) -> "list[Loss]":
        """List what the run's journal has lost."""
        if not self.job.has_journal():
            return []
        from pisa_problem.journal.losses import losses_of  # A built-in problem does not pay for this import.

        outcome = self.outcome(run) or Outcome(status="running", budget=0)
        results = (outcome.real_evaluations or 0) - outcome.failed_evaluations
        return losses_of(self.journal_path(run), outcome.seal, max(results, 0))

    def _job_folders(self, run: int) -> list[JobFolder]:
        jobs = Jobs.of_run(self.run_path(run))
        return jobs.folders() if jobs else []

    def forget_runs(self) -> None:
        """Delete all runs. This is for a problem that was fixed before any evaluation succeeded."""
        try:
            cancel([jobs for run in self.runs if (jobs := Jobs.of_run(self.run_path(run)))])
        except QueueError as error:
            raise InputError(f"the batch jobs of {self.path} cannot be cancelled: {error}; try again later") from None
        for run in self.runs:
            for folder in self._job_folders(run):
                folder.remove()
            shutil.rmtree(self.run_path(run), ignore_errors=True)
        self.forget_outcomes()

    def reopen(self, run: int) -> None:
        """Mark a run as interrupted after its problem has changed, so that its front is rebuilt from its journal."""
        for name in ("history.csv", "trace.csv"):
            (self.run_path(run) / name).unlink(missing_ok=True)
        seconds, earlier, self._outcomes[run] = self.seconds(run), self.outcome(run), None
        origins = earlier.origins if earlier else {}
        self.save(run, Outcome(status="interrupted", budget=self.job.generations, seconds=seconds, origins=origins))

    def outcome(self, run: int) -> Outcome | None:
        if run not in self._outcomes:
            path = self.run_path(run) / "outcome.json"
            self._outcomes[run] = read_stored(path, Outcome) if path.exists() else None
        return self._outcomes[run]

    def forget_outcomes(self) -> None:
        """Drop the cached outcomes, either because another process has written new ones or to free memory."""
        self._outcomes.clear()

    def status(self, run: int) -> str:
        status = self._status(run)
        return self.paused_status() if status == "interrupted" else status

    def paused_status(self) -> str:
        """Return the status of an unfinished run that no process works on. An experiment spends its life so."""
        return "open" if self.job.is_experiment() else "interrupted"

    def _status(self, run: int) -> str:
        outcome = self.outcome(run)
        if outcome is None:
            return "pending"
        has_new_budget = outcome.budget != self.job.generations
        is_short = has_new_budget and outcome.generations < self.job.generations
        has_new_limit = outcome.evaluation_budget != self.job.evaluations
        has_more_patience = outcome.stalled_for not in (None, self.job.stop_when_stalled)
        if outcome.status == "done" and (is_short or has_new_limit or has_more_patience):
            return "interrupted"
        return outcome.status

    def unfinished(self) -> list[int]:
        return [run for run in self.runs if self.status(run) != "done"]

    def true_front(self) -> Floats | None:
        path = self.path / "true_front.txt"
        return _whole_rows(path.read_bytes(), self.job.config.dim) if path.exists() else None

    def history(self, run: int) -> Floats:
        """Return the fronts in history.csv. Each row holds a generation, its number of evaluations, and a point."""
        path = self.run_path(run) / "history.csv"
        body = path.read_bytes().partition(b"\n")[2] if path.exists() else b""
        return _whole_rows(body, 2 + self.job.config.dim)

    def trace(self, run: int) -> dict[str, Floats]:
        """Return the columns of trace.csv, in which an adaptive selector records its state in each generation."""
        path = self.run_path(run) / "trace.csv"
        header, _, body = path.read_bytes().partition(b"\n") if path.exists() else (b"", b"", b"")
        names = header.decode(errors="replace").split(",")
        return dict(zip(names, _whole_rows(body, len(names)).T, strict=True)) if body else {}

    def save(self, run: int, outcome: Outcome, history: Floats | None = None) -> None:
        earlier, path = self.outcome(run), self.run_path(run)
        is_behind = earlier and earlier.evaluations > outcome.evaluations and outcome.status != "done"
        if earlier and is_behind and not (self.job.is_experiment() and outcome.seal):
            # A replay that has not caught up yet must not replace the better front.
            update = {"status": outcome.status, "error": outcome.error, "seconds": outcome.seconds}
            outcome, history = earlier.model_copy(update=update), None
        outcome = outcome.model_copy(update={"settings": self.job.lasting_settings(run)})
        path.mkdir(parents=True, exist_ok=True)
        if history is not None:
            header = format_csv([["generation", "evaluations", *self.job.objective_names()]])
            write_whole(path / "history.csv", header.encode() + format_rows(history, ord(",")))
        write_whole(path / "outcome.json", outcome.model_dump_json(), durable=True)
        self._outcomes[run] = outcome
        if outcome.status != "running":
            (path / PROGRESS).unlink(missing_ok=True)

    def save_progress(self, run: int, progress: Progress) -> None:
        """Store the progress for `pisa status`. The run does not depend on it, so a failure is ignored."""
        with contextlib.suppress(OSError):
            write_whole(self.run_path(run) / PROGRESS, json.dumps({"format": FORMAT, **progress._asdict()}))

    def progress(self, run: int) -> Progress | None:
        """Return the latest progress of a run. Only a run that is going on or was killed has one."""
        try:
            values = json.loads((self.run_path(run) / PROGRESS).read_bytes())
            return TypeAdapter(Progress).validate_python(
                [(Progress._field_defaults | values)[key] for key in Progress._fields]
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def seconds(self, run: int) -> float:
        """Return the time that all attempts of a run have taken so far."""
        return max((record.seconds for record in (self.outcome(run), self.progress(run)) if record), default=0.0)

    def run_entries(self) -> list[RunEntry]:
        entries, line = [], 1
        seeded = [role for role in ROLES if is_told(self.job.side(role), "seed")]
        for run in self.runs:
            outcome = self.outcome(run) or Outcome(status="running", budget=0)
            entries.append(
                RunEntry(
                    run=run,
                    status=self.status(run),
                    seeds={role: self.job.seed_of(role, run) if role in seeded else None for role in ROLES},
                    generations=outcome.generations,
                    evaluations=outcome.evaluations,
                    real_evaluations=outcome.real_evaluations,
                    seconds=outcome.seconds,
                    failed_evaluations=outcome.failed_evaluations,
                    notes=outcome.notes,
                    error=None if self.status(run) == "open" else outcome.error,
                    front_size=len(outcome.front),
                    front_size_of_all=outcome.front_size_of_all,
                    first_line=line if outcome.front else None,
                )
            )
            if outcome.front:
                line += len(outcome.front) + 1
        return entries

    def write_summary(self) -> None:
        outcomes = filter(None, map(self.outcome, self.runs))
        found = {name for outcome in outcomes for own in outcome.origins.get("variator", ()) for name in own.found}
        sides = self.job.origins.values()
        used = {*self.job.inputs, *(side.path(name) for side in sides for name in (*side.named, *found))}
        summary = {
            "format": FORMAT,
            **self.job.model_dump(mode="json"),
            "folder": os.path.abspath(self.path),
            "large_files": {path: known for path, known in large_digests().items() if path in used},
            "versions": _versions(),
            "run_count": self.run_count,
            "runs": self.run_entries(),
        }
        write_whole(self.path / "run.json", json.dumps(summary, indent=2) + "\n", durable=True)
