"""One call from Python."""

import contextlib
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pisa_monitors.jobs.continuation import continue_job
from pisa_monitors.jobs.preparation import Budget, Choice, Prepared, prepare
from pisa_monitors.runs.launcher import Publisher, launch, published
from pisa_monitors.stored.files import lock_folder
from pisa_monitors.stored.folder import ResultFolder
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.hosting.processes import ProcessGroup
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
    #: The other columns of front.csv: each variable, then each constraint.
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
    selector_parameters: Mapping[str, object] | None = None,
    variator_parameters: Mapping[str, object] | None = None,
    out: str | Path | None = None,
    resume: bool = False,
) -> Result:
    """Run a selector on a problem, as `pisa run` does, and return the front.

    `problem` is a `Problem`, a pymoo problem, or whatever `pisa run` takes as its variator.
    With `out` the results and every evaluation are stored there, and the same call with `resume=True`
    finishes or extends that run. Raises `InputError` or `RunError`.

    >>> optimize("zdt1", "ibea", generations=50, seed=1).objectives.shape[1]
    2
    """
    sizes = {"population": population, "generations": generations, "evaluations": evaluations}
    budget = validate(Budget, sizes | {"time_limit": time_limit, "objectives": objectives, "workers": workers}, "")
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
    if problem_object is not None:
        prepared = prepared._replace(job=prepared.job.model_copy(update={"problem_digest": _code_digest(problem)}))
    with _place(out) as path, lock_folder(path, tolerated=None if stored else ()):
        folder = (
            _reopen(stored, prepared) if stored else ResultFolder.create(path, prepared.job, 1, prepared.true_front)
        )
        with published(folder):
            launch(folder, folder.unfinished(), Publisher(folder), problem_object)
        return _result(folder, keep=out is not None)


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


def _reopen(stored: ResultFolder, prepared: Prepared) -> ResultFolder:
    job = prepared.job
    changes = stored.job.differences(job)
    if stored.job.problem_digest != job.problem_digest:
        changes.append("the problem's function or variables have changed")
    if changes:
        raise InputError(f"{stored.path} holds another run: {'; '.join(changes)}; restore that, or choose another out")
    continue_job(stored.job, generations=job.generations, accept_changes=False, where=stored.path)
    stored.job = job
    stored.write_summary()
    return stored


def _result(folder: ResultFolder, *, keep: bool) -> Result:
    outcome, job = folder.outcome(1), folder.job
    assert outcome is not None
    failures = outcome.failures
    return Result(
        objectives=outcome.points(job.config.dim),
        objective_names=[objective.name for objective in job.objectives],
        designs={name: np.array(cells) for name, cells in outcome.designs.items()},
        failures=[dict(zip(failures, row, strict=True)) for row in zip(*failures.values(), strict=True)],
        evaluations=outcome.evaluations,
        seed=job.seed,
        notes=outcome.notes,
        folder=folder.path if keep else None,
    )
