"""Checks and updates a stored job so that it can be resumed."""

import contextlib
import os
from pathlib import Path
from typing import Any

from pisa_protocol import InputError, Variator
from pisa_protocol.inputs.parameters import Setting
from pisa_protocol.inputs.snapshots import digest

from .budget import Length
from .job import Job
from .preparation import Choice, Prepared, open_variator, stored_selector
from .side_inputs import with_inputs


def without_lost_history(job: Job) -> Job:
    """Drop the job's history if its file is gone. The journal already holds the rows of that file."""
    history = job.history()
    return job.with_history(None) if history and not Path(history).exists() else job


def stored_variator(job: Job, where: Path, problem: object = None) -> Variator[Any]:
    """Build the variator of a job again. Pass `problem` if no file defines the problem."""
    settings = [Setting(key, value, str(where)) for key, value in job.variator.parameters.items()]
    dim = None if job.has_journal() else job.config.dim
    variator = open_variator(Choice(problem or job.variator.name, settings=settings), dim)
    variator.close()
    return variator


def with_present_inputs(job: Job, where: Path, experiment: object = None) -> Prepared:
    """Load the sides of a stored job from their files as they are now."""
    if job.problem_digest and not experiment:
        return Prepared(job, None, None)  # Only the user's script has the problem.
    is_there = os.path.isdir(job.working_directory)
    with contextlib.chdir(job.working_directory) if is_there else contextlib.nullcontext():
        variator = None if job.variator.command else stored_variator(job, where, experiment)
        stored = job.inputs if experiment else {}
        job = with_inputs(job, {"selector": stored_selector(job, where), "variator": variator})
    # An experiment that is read from its journal does not list the files that it was first read from.
    kept = {path: now for path in stored if (now := digest(path))}
    job = job.model_copy(update={"inputs": kept | job.inputs})
    return Prepared(job.with_objectives(variator.objectives) if variator else job, None, variator)


def extended(job: Job, generations: int | None, evaluations: int | None, where: Path) -> Job:
    if generations is None and evaluations is None:
        return job
    length = Length.of(
        job.config, generations, evaluations, job.generation_size, is_budgeted=job.evaluations is not None
    )
    if length == (job.generations, job.evaluations):
        return job.model_copy(update={"stop_when_stalled": None})
    longer = job.model_copy(update={**length._asdict(), "time_limit": None, "stop_when_stalled": None})
    refuse_shorter(job, longer, where)
    return longer


def refuse_shorter(stored: Job, job: Job, where: Path) -> None:
    if stored.time_limit:
        return
    if (job.evaluations or 0) < (stored.evaluations or 0):
        raise InputError(f"{where} is set to {stored.evaluations} evaluations and cannot be cut to {job.evaluations}")
    if job.generations < stored.generations:
        raise InputError(
            f"{where} is set to {stored.generations} generations ({stored.planned_evaluations()} evaluations) and"
            f" cannot be cut to {job.generations}"
        )
