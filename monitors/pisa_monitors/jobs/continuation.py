"""Taking up a stored job again."""

from pathlib import Path

from pisa_protocol import InputError
from pisa_protocol.hosting.shipping import digest

from .job import Job


def continue_job(stored: Job, *, generations: int | None, accept_changes: bool, where: Path) -> Job:
    """The stored job, ready to go on: its inputs checked, and perhaps longer."""
    now = {path: digest(path) for path in stored.inputs}
    for path, found in now.items():
        if found is None:
            raise InputError(f"{path} defined the result in {where}, and is now missing; restore it")
        if found != stored.inputs[path] and not accept_changes:
            raise InputError(
                f"{path} has changed since the result in {where} began; restore it, start anew in another folder,"
                " or pass --accept-changes if the stored evaluations still hold"
            )
    if generations is not None and generations < stored.generations and not stored.time_limit:
        raise InputError(f"{where} is set to {stored.generations} generations and cannot be cut to {generations}")
    if generations is None or generations == stored.generations:
        return stored.model_copy(update={"inputs": now})
    return stored.model_copy(update={"inputs": now, "generations": generations, "time_limit": None})
