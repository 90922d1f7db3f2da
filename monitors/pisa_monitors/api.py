"""One call from Python."""

import contextlib
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pisa_monitors.jobs import auto
from pisa_monitors.jobs.budget import Budget
from pisa_monitors.jobs.continuation import refuse_shorter
from pisa_monitors.jobs.preparation import Choice, Prepared, prepare
from pisa_monitors.runs.launcher import Publisher, launch, published
from pisa_monitors.runs.recorder import Progress
from pisa_monitors.stored.files import lock_folder
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.resuming import continuation_of
from pisa_protocol import InputError, RunError, Variator
from pisa_protocol.arrays import Floats
from pisa_protocol.components.journalling import JournallingVariator
from pisa_protocol.hosting.processes import ProcessGroup, supervising
from pisa_protocol.hosting.scratch import name_scratch_folder
from pisa_protocol.inputs.documents import validate
from pisa_protocol.inputs.parameters import Setting


@dataclass(frozen=True)
class Result:
    """The front of one run. Row i of `objectives` belongs to element i of each array in `designs`.

    `objectives` is (points, objectives), and each array in `designs` is (points,).

    >>> problem = Problem(lambda x: (x, 1 - x), [Real("x", 0, 1)], ["cost", "risk"])
    >>> result = optimize(problem, population=10, generations=5, seed=1)
    >>> result.objective_names, np.array_equal(result.objectives[:, 0], result.designs["x"])
    (['cost', 'risk'], True)
    """

    #: (points, objectives), in the problem's own values.
    objectives: Floats
    objective_names: list[str]
    #: The other columns of front.csv: each variable, each constraint, then each output.
    designs: dict[str, np.ndarray[Any, Any]]
    #: Each failed evaluation: its variables and its `error`.
    failures: list[dict[str, Any]]
    evaluations: int
    seed: int
    notes: list[str]
    #: The result folder, if `out` was given.
    folder: Path | None


def optimize(
    problem: object,
    selector: str = "nsga2",
    *,
    population: int | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    objectives: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    asynchronous: bool = False,
    selector_parameters: Mapping[str, object] | None = None,
    variator_parameters: Mapping[str, object] | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    accept_changes: bool = False,
) -> Result:
    """Run a selector on a problem, as `pisa run` does, and return the front.

    `problem` is a `Problem`, a pymoo problem, or whatever `pisa run` takes as its variator.
    With `out` the results and every evaluation are stored there, and the same call with `resume=True`
    finishes or extends that run. It refuses a changed problem, unless `accept_changes` says that the stored
    evaluations still hold. Raises `InputError` or `RunError`.

    >>> optimize("zdt1", "ibea", generations=50, seed=1).objectives.shape[1]
    2
    """
    sizes = {"population": population, "generations": generations, "evaluations": evaluations}
    means = {"time_limit": time_limit, "objectives": objectives, "workers": workers, "asynchronous": asynchronous}
    budget = validate(Budget, sizes | means, "")
    if resume and out is None:
        raise InputError("resume=True needs the folder of the run; pass it as out")
    stored = ResultFolder.open(Path(out)) if resume and out and Path(out, "run.json").exists() else None
    problem = str(problem) if isinstance(problem, Path) else problem
    prepared = prepare(
        _choice(selector, selector_parameters, "selector_parameters"),
        _choice(problem, variator_parameters, "variator_parameters"),
        budget,
        stored.job.seed if stored and seed is None else seed,
    )
    problem_object = None if isinstance(problem, str) else problem
    job, variator = prepared.job, prepared.variator
    if problem_object is not None and isinstance(variator, JournallingVariator):
        digests = {"problem_digest": _code_digest(problem), "problem_fingerprint": variator.code_fingerprint()}
        job = job.model_copy(update=digests)
    if stored and stored.holds_results():
        job = auto.with_stored_choice(job, stored.job)
    if out is None:
        job = job.with_variator_parameters(keep="none")
    with (
        supervising(),
        _place(out) as path,
        lock_folder(path, tolerated=None if stored else (), resuming="resume=True"),
    ):
        run_count = _take_up(stored, prepared._replace(job=job), accept_changes) if stored else 1
        folder = ResultFolder.create(path, job, run_count, prepared.true_front)
        try:
            with published(folder):
                launch(folder, folder.unfinished(), _Messages(folder), problem_object)
        except (KeyboardInterrupt, RunError) as error:
            if out is not None:
                error.add_note("to go on, make the same call with resume=True")
            raise
        return _result(folder, variator, keep=out is not None)


class _Messages(Publisher):
    """What may be a misreading must not wait for the end of the run."""

    def __init__(self, folder: ResultFolder) -> None:
        super().__init__(folder)
        self._shown: set[str] = set()

    def progressed(self, run: int, progress: Progress) -> None:
        for note in progress.notes:
            if note not in self._shown:
                self._shown.add(note)
                print(f"note: {note}", file=sys.stderr)


def _choice(what: object, parameters: Mapping[str, object] | None, where: str) -> Choice:
    return Choice(what, settings=[Setting(key, value, where) for key, value in (parameters or {}).items()])


def _code_digest(problem: object) -> str:
    code: Any = getattr(problem, "function", type(problem))
    try:
        text = inspect.getsource(code)
    except (OSError, TypeError):
        text = getattr(code, "__qualname__", type(code).__qualname__)
    return hashlib.sha256((text + repr(getattr(problem, "variables", ""))).encode()).hexdigest()


@contextlib.contextmanager
def _place(out: str | Path | None) -> Iterator[Path]:
    if out is not None:
        yield Path(out)
        return
    folder = name_scratch_folder()
    with contextlib.closing(ProcessGroup(folder)):
        yield folder


def _take_up(stored: ResultFolder, prepared: Prepared, accept_changes: bool) -> int:
    """Refuses a call that is not the stored one. Returns the number of runs."""
    if not stored.holds_results():
        stored.forget_runs()  # nothing came of it, so the mended call may take its place
        return stored.run_count
    if differences := stored.job.differences(prepared.job):
        raise InputError(
            f"{stored.path} holds another run: {'; '.join(differences)}; restore that, or choose another out"
        )
    continuation_of(stored, accept_changes=accept_changes, accepting="accept_changes=True")
    refuse_shorter(stored.job, prepared.job, stored.path)
    if not accept_changes and (change := _change_of_the_object(stored, prepared)):
        raise InputError(
            f"{stored.path} holds another run: {change}; restore the problem, choose another out,"
            " or pass accept_changes=True if the stored evaluations still hold"
        )
    return stored.run_count


def _change_of_the_object(stored: ResultFolder, prepared: Prepared) -> str | None:
    old, new = stored.job, prepared.job
    if old.problem_digest != new.problem_digest or old.problem_fingerprint not in (None, new.problem_fingerprint):
        return "the problem's function or variables have changed"
    if old.objectives != new.objectives:
        return "the objectives have changed"
    if new.problem_digest and isinstance(prepared.variator, JournallingVariator):
        return prepared.variator.find_change(stored.journal_path(1), old.seed_of("variator", 1))
    return None


def _result(folder: ResultFolder, variator: Variator[Any] | None, *, keep: bool) -> Result:
    outcome, job = folder.outcome(1), folder.job
    assert outcome is not None
    designs = {name: np.array(cells) for name, cells in outcome.designs.items()}
    failures = dict(outcome.failures)
    if isinstance(variator, JournallingVariator):
        designs = variator.as_arrays(outcome.designs)
        failures |= {name: list(cells) for name, cells in variator.as_arrays(failures).items() if cells.dtype == object}
    return Result(
        objectives=outcome.points(job.config.dim),
        objective_names=job.objective_names(),
        designs=designs,
        failures=[dict(zip(failures, row, strict=True)) for row in zip(*failures.values(), strict=True)],
        evaluations=outcome.evaluations,
        seed=job.seed,
        notes=outcome.notes,
        folder=folder.path if keep else None,
    )
