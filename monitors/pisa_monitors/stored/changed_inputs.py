"""Compares the inputs that made a folder's results with those that a resumed run would use."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from pisa_monitors.jobs.job import Job
from pisa_problem.journal.reading import read_evaluations, read_origins
from pisa_problem.origin.inputs import name_in, shortened
from pisa_problem.origin.origin import CHANGING, MISSING, Difference, Origin, differences, in_words
from pisa_problem.origin.versions import mismatch
from pisa_protocol import InputError
from pisa_protocol.inputs.snapshots import digest
from pisa_protocol.wire.messages import Role

from .folder import ResultFolder


class ChangedInputsError(InputError):
    changes: Sequence[Difference] = ()


def origins_of_results(folder: ResultFolder, role: Role) -> list[Origin | None]:
    """Return the origin of each of the folder's own evaluations or, without a journal, of each run that has any."""
    if role == "variator" and folder.job.has_journal():
        runs = filter(None, (read_evaluations(folder.journal_path(run)) for run in folder.runs))
        return [origin for stored in runs for origin in stored.origins[stored.own_rows()]]
    outcomes = filter(None, map(folder.outcome, folder.runs))
    return [outcome.origins.get(role, [None])[-1] for outcome in outcomes if outcome.evaluations]


def found_files(folder: ResultFolder) -> dict[str, set[str]]:
    """Return the files that turned out to be inputs while the results were made, with the digests that they had."""
    found: dict[str, set[str]] = {}
    for role, side in folder.job.origins.items():
        defined = (origin for run in folder.runs for origin in read_origins(folder.journal_path(run)))
        if role == "variator" and folder.job.has_journal() and not any(origin.found for origin in defined):
            continue  # This spares reading all evaluations.
        for origin in {origin.id: origin for origin in origins_of_results(folder, role) if origin}.values():
            for name, own in origin.found.items():
                found.setdefault(side.path(name), set()).add(own)
    # A file that has never stood still during an evaluation is an output.
    return {path: digests for path, digests in found.items() if digests - {CHANGING, MISSING}}


def refuse_missing_files(job: Job, where: Path, accepting: str) -> None:
    """Raise if an input has gone. `accepting` is the flag or argument by which the user accepts changes."""
    for path in (path for path, stored in job.inputs.items() if stored and not os.path.exists(path)):
        if job.is_of_history(path):
            fix = f"pass {accepting} to go on with those of its rows that are already stored"
            raise InputError(
                f"{path} was the history of the result in {where}, and is now missing; restore it, or {fix}"
            )
        if str(job.variator.parameters.get("source")).startswith(path):
            raise InputError(
                f"{path} defined the result in {where}, and is now missing; restore it, or if you have moved it, move"
                " this folder along. Under a new name, start a new run with this folder as its history"
            )
        raise InputError(
            f"{path} defined the result in {where}, and is now missing; restore it, or if you have moved it, move this"
            f" folder along. If it is a file that the problem no longer needs, pass {accepting}"
        )


def changed_inputs(folder: ResultFolder, present: Job, found: dict[str, set[str]]) -> list[Difference]:
    """List how the `present` job's inputs differ from those that the user has last accepted."""
    job, changes = folder.job, dict[str, Difference]()
    for role in job.origins.keys() & present.origins.keys():
        changes |= {own.name: own for own in differences(job.origins[role].origin, present.origins[role].origin)}
    home = present.origins["variator"].home if present.origins else job.working_directory
    compared = {side.path(name) for side in job.origins.values() for name in side.origin.files}
    known = found | {path: {shortened(stored)} for path, stored in (job.found_files | job.inputs).items()}
    for path, digests in known.items():
        now = digest(path) if path not in compared or present is job else None
        for then in digests - {shortened(now)} if now else ():
            changes.setdefault(name := name_in(home, path), Difference(name, then, shortened(now)))
    if changes and not job.has_journal():
        # An edit that was accepted and then undone leaves the very inputs that made all runs.
        used = [own.files | own.found for role in job.origins for own in origins_of_results(folder, role) if own]
        made_with = {name: {files[name] for files in used if name in files} for name in changes}
        return [own for name, own in changes.items() if made_with[name] != {own.new}]
    return list(changes.values())


def refusal_of(changes: list[Difference], folder: ResultFolder, present: Job, accepting: str) -> InputError:
    origins: list[Origin | None] = []
    with contextlib.suppress(InputError):
        origins = origins_of_results(folder, "variator")
    side = present.origins.get("variator")
    count = (side and mismatch(origins, side.to_compare_with(origins))[0]) or len(origins)
    results = f"{count} {'evaluation' if folder.job.has_journal() else 'run'}(s)" if count else "results"
    refusal = ChangedInputsError(
        f"{folder.path} holds {results} from other inputs: {in_words(changes)}; undo that change, start anew in"
        f" another folder, or pass {accepting} if the stored results still hold"
    )
    refusal.changes = changes
    return refusal


def with_all_changes(refusals: Sequence[InputError]) -> InputError:
    """Return the first refusal of a study's folders. It names the changes of all, since one flag accepts them all."""
    first, *others = [own.changes if isinstance(own, ChangedInputsError) else () for own in refusals]
    named = {change.name for change in first}
    further = {change.name: change for changes in others for change in changes if change.name not in named}
    if first and further:
        refusals[0].add_note(
            f"other pairs have further changes, which are accepted too: {in_words([*further.values()])}"
        )
    return refusals[0]
