"""A result folder. docs/results.md defines its files."""

import contextlib
import json
import os
import platform
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, Field

from pisa_monitors import __version__
from pisa_monitors.jobs.job import ROLES, Job
from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.components.variator import Columns
from pisa_protocol.hosting.shipping import relocate
from pisa_protocol.inputs.documents import validate
from pisa_protocol.inputs.sheets import format_csv
from pisa_protocol.inputs.text import read_text
from pisa_protocol.wire._numbers import format_rows, scan
from pisa_protocol.wire.locks import claim

from .outcome import FORMAT, Outcome

LOCK, PARTIAL = ".lock", ".partial"
M = TypeVar("M", bound=BaseModel)


def write_whole(path: Path, content: str | bytes, *, durable: bool = False) -> None:
    """The old content stays until the new is complete, whatever ends this process or fills the disk."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        error.filename = path
        raise


def read_stored(path: Path, model: type[M]) -> M:
    try:
        values = json.loads(read_text(path, limits.DATA_FILE_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged: {error}; restore it from a copy") from None
    version = values.get("format") if isinstance(values, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: has no format version, so pisa-moo did not write it")
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, from a later release; upgrade pisa-moo")
    return validate(model, values, str(path))


@contextlib.contextmanager
def occupy(path: Path, *, tolerated: Sequence[str] | None = None) -> Iterator[None]:
    """Hold a folder against other runs. With `tolerated`, it has to be new or hold nothing else."""

    def refuse_content() -> None:
        if tolerated is not None and any(
            name not in (LOCK, *tolerated) and not name.endswith(PARTIAL) for name in os.listdir(path)
        ):
            is_ours = (path / "run.json").exists() or (path / "study.json").exists()
            mend = f", or finish that result with: pisa resume {path}" if is_ours else ""
            raise InputError(f"{path} is not empty, and results are never overwritten; choose another folder{mend}")

    try:
        path.mkdir(parents=True, exist_ok=True)
        if not (path / LOCK).exists():
            refuse_content()
        lock = claim(path / LOCK, f"another run is using {path}; wait for it, or choose another folder")
    except OSError as error:
        raise InputError(f"{path} cannot hold results: {error.strerror}; choose another folder") from None
    try:
        refuse_content()
        yield
    finally:
        os.close(lock)


class _RunFile(Job):
    format: int
    run_count: int = Field(ge=1, le=limits.RUNS)
    folder: str
    versions: dict[str, str] = {}


def _versions() -> dict[str, str]:
    versions = {"pisa-moo": __version__, "python": platform.python_version(), "machine": platform.machine()}
    return versions | {name: sys.modules[name].__version__ for name in ("numpy", "pydantic")}


def _format_points(points: Sequence[Sequence[float]]) -> str:
    return "".join(" ".join(map(repr, point)) + "\n" for point in points)


def _whole_rows(data: bytes, width: int) -> Floats:
    numbers = scan(data.replace(b",", b" "))[0]
    return numbers[: len(numbers) // width * width].reshape(-1, width)


def _rows(columns: Columns, names: list[str], count: int) -> Iterator[tuple[object, ...]]:
    cells = [columns.get(name, [""] * count) for name in names]
    return zip(*cells, strict=True) if cells else iter([()] * count)


class ResultFolder:
    """Each run's own folder is the record; the files at the top are made from those by `publish`."""

    def __init__(self, path: Path, job: Job, run_count: int) -> None:
        self.path, self.job, self.run_count = path.absolute(), job, run_count
        self.versions = _versions()
        self._outcomes: dict[int, Outcome | None] = {}

    @classmethod
    def create(cls, path: Path, job: Job, run_count: int, true_front: Floats | None) -> "ResultFolder":
        path.mkdir(parents=True, exist_ok=True)
        folder = cls(path, job, run_count)
        folder.write_summary()
        if true_front is not None:
            write_whole(path / "true_front.txt", format_rows(np.ascontiguousarray(true_front)))
        return folder

    @classmethod
    def open(cls, path: Path) -> "ResultFolder":
        if not (path / "run.json").is_file():
            raise InputError(f"{path} holds no result: there is no run.json or study.json in it")
        stored = read_stored(path / "run.json", _RunFile)
        values = stored.model_dump(include=set(Job.model_fields))
        # Where a project was moved together with its results, the inputs are found beside them.
        moved = {
            old: os.path.abspath(path / os.path.relpath(old, stored.folder))
            for old in (*stored.inputs, stored.working_directory)
        }
        if stored.inputs and all(os.path.isfile(moved[old]) for old in stored.inputs if not os.access(old, os.X_OK)):
            values = relocate(values, {old: new for old, new in moved.items() if os.path.exists(new)})
        folder = cls(path, Job.model_validate(values), stored.run_count)
        folder.versions = stored.versions
        return folder

    @property
    def runs(self) -> range:
        return range(1, self.run_count + 1)

    def run_path(self, run: int) -> Path:
        return self.path / "runs" / str(run)

    def outcome(self, run: int) -> Outcome | None:
        if run not in self._outcomes:
            path = self.run_path(run) / "outcome.json"
            self._outcomes[run] = read_stored(path, Outcome) if path.exists() else None
        return self._outcomes[run]

    def forget_outcomes(self) -> None:
        """Another process has written some, or they are no longer worth their memory."""
        self._outcomes.clear()

    def status(self, run: int) -> str:
        outcome = self.outcome(run)
        if outcome is None:
            return "pending"
        is_extended = outcome.budget != self.job.generations > outcome.generations
        return "interrupted" if outcome.status == "done" and is_extended else outcome.status

    def unfinished(self) -> list[int]:
        return [run for run in self.runs if self.status(run) != "done"]

    def true_front(self) -> Floats | None:
        path = self.path / "true_front.txt"
        return _whole_rows(path.read_bytes(), self.job.config.dim) if path.exists() else None

    def history(self, run: int) -> Floats:
        """Rows of generation, evaluations and a point."""
        path = self.run_path(run) / "history.csv"
        body = path.read_bytes().partition(b"\n")[2] if path.exists() else b""
        return _whole_rows(body, 2 + self.job.config.dim)

    def trace(self, run: int) -> dict[str, Floats]:
        """What the selector learnt, by column."""
        path = self.run_path(run) / "trace.csv"
        header, _, body = path.read_bytes().partition(b"\n") if path.exists() else (b"", b"", b"")
        names = header.decode(errors="replace").split(",")
        return dict(zip(names, _whole_rows(body, len(names)).T, strict=True)) if body else {}

    def save(self, run: int, outcome: Outcome, history: Floats | None = None) -> None:
        earlier, path = self.outcome(run), self.run_path(run)
        if outcome.status != "done" and earlier and earlier.evaluations > outcome.evaluations:
            # A replay that has not caught up yet must not replace the better front.
            update = {"status": outcome.status, "error": outcome.error}
            outcome, history = earlier.model_copy(update=update), None
        path.mkdir(parents=True, exist_ok=True)
        if history is not None:
            header = format_csv([["generation", "evaluations", *self._objective_names()]])
            write_whole(path / "history.csv", header.encode() + format_rows(history, ord(",")))
        write_whole(path / "outcome.json", outcome.model_dump_json(), durable=True)
        self._outcomes[run] = outcome

    def _objective_names(self) -> list[str]:
        return [objective.name for objective in self.job.objectives]

    def publish(self) -> None:
        outcomes = {run: outcome for run in self.runs if (outcome := self.outcome(run))}
        write_whole(self.path / "front.txt", "\n".join(_format_points(o.front) for o in outcomes.values() if o.front))
        names = list({name: None for outcome in outcomes.values() for name in outcome.designs})
        rows: list[Sequence[object]] = [["run", *self._objective_names(), *names]]
        for run, outcome in outcomes.items():
            designs = _rows(outcome.designs, names, len(outcome.front))
            rows += [(run, *point, *design) for point, design in zip(outcome.front, designs, strict=True)]
        write_whole(self.path / "front.csv", format_csv(rows))
        failing = {run: outcome for run, outcome in outcomes.items() if outcome.failures}
        if failing:
            names = list(next(iter(failing.values())).failures)
            rows = [(run, *row) for run, o in failing.items() for row in _rows(o.failures, names, o.failed_evaluations)]
            write_whole(self.path / "failures.csv", format_csv([["run", *names], *rows]))
        else:
            (self.path / "failures.csv").unlink(missing_ok=True)
        self.write_summary()

    def run_entries(self) -> list[dict[str, Any]]:
        entries, line = [], 1
        for run in self.runs:
            outcome = self.outcome(run) or Outcome(status="running", budget=0)
            entries.append(
                {
                    "run": run,
                    "status": self.status(run),
                    "seeds": {role: self.job.seed_of(role, run) for role in ROLES},
                    **outcome.model_dump(
                        include={"generations", "evaluations", "seconds", "failed_evaluations", "notes", "error"}
                    ),
                    "front_size": len(outcome.front),
                    "first_line": line if outcome.front else None,
                }
            )
            line += len(outcome.front) + bool(outcome.front)
        return entries

    def write_summary(self) -> None:
        summary = {
            "format": FORMAT,
            **self.job.model_dump(mode="json"),
            "folder": str(self.path),
            "versions": _versions(),
            "run_count": self.run_count,
            "runs": self.run_entries(),
        }
        write_whole(self.path / "run.json", json.dumps(summary, indent=2) + "\n", durable=True)
