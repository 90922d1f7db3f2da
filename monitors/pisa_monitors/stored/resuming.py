"""Decides whether a result folder can be resumed, and with what job."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pisa_monitors.jobs.continuation import (
    with_present_inputs,
    without_lost_history,
)
from pisa_monitors.jobs.job import Job
from pisa_monitors.jobs.preparation import Prepared
from pisa_problem.experiment import Experiment
from pisa_problem.interface import ProblemVariator
from pisa_problem.journal.losses import how_to_go_on, latest_seal
from pisa_problem.journal.seal import Seal, read_seal
from pisa_problem.origin.origin import in_words
from pisa_protocol import InputError
from pisa_protocol.inputs.snapshots import digest

from .changed_inputs import changed_inputs, found_files, refusal_of, refuse_missing_files
from .files import ACCEPT_FLAG
from .folder import ResultFolder


class Continuation(NamedTuple):
    """A plan to resume a folder. Making it writes nothing, so that all folders of a study can be checked first."""

    folder: ResultFolder
    job: Job
    #: Whether the problem was fixed before any evaluation had succeeded, so that the old runs are deleted.
    begins_anew: bool = False
    #: The user's problem, if it differs from the one that the journals last recorded.
    changed: ProblemVariator[Any] | None = None
    #: The runs that go on without the lines that their journals have lost.
    with_losses: Sequence[int] = ()
    notes: Sequence[str] = ()

    def apply(self) -> None:
        self.prepare_runs()
        self.folder.job = self.job
        self.folder.write_summary()

    def prepare_runs(self) -> None:
        """Reset the runs. Call this before storing the job, or a kill could leave an old front with the new problem."""
        folder = self.folder
        if self.begins_anew:
            folder.forget_runs()
        for run in self.with_losses:
            _accept_losses(folder, run)
        for run in folder.runs:
            if self.changed and folder.journal_path(run).exists():
                folder.reopen(run)
                self.changed.write_into(folder.journal_path(run))


def _accept_losses(folder: ResultFolder, run: int) -> None:
    """Seal the journal as it is now, retire the ids that it may have lost, and have its front built anew."""
    journal, outcome = folder.journal_path(run), folder.outcome(run)
    seal = latest_seal(journal, outcome.seal if outcome else None)
    # Without a seal, only the budget bounds the ids that were given to a person.
    most = folder.job.planned_evaluations() if folder.job.is_experiment() else outcome.evaluations if outcome else 0
    retired = seal.last_id if seal else most
    folder.reopen(run)
    Seal(last_id=retired, retired_ids=retired).write(journal)


def runs_with_losses(folder: ResultFolder, *, accept_changes: bool, accepting: str = ACCEPT_FLAG) -> list[int]:
    """Return the runs whose journals have lost lines. Raise if there is one, unless the user accepts that."""
    losses = {run: loss for run in folder.runs for loss in folder.losses(run) if loss.needs_consent}
    if losses and not accept_changes:
        raise InputError(f"{losses[min(losses)].text}; {how_to_go_on(accepting)}")
    return list(losses)


def continuation_of(
    folder: ResultFolder,
    present: Prepared | Experiment | None = None,
    *,
    history: str | None = None,
    accept_changes: bool,
    accepting: str = ACCEPT_FLAG,
) -> Continuation:
    """Plan to resume the stored job with its inputs as they are now.

    Pass what is `present` if the job has been prepared anew, or has no file. Pass `history` to replace the stored one.
    """
    job, has_results = folder.job, folder.holds_results()
    with_losses = runs_with_losses(folder, accept_changes=accept_changes, accepting=accepting)
    if has_results and not accept_changes:
        refuse_missing_files(job, folder.path, accepting)
    if not isinstance(present, Prepared):
        job = job.with_history(history) if history else without_lost_history(job)
        present = with_present_inputs(job, folder.path, present)
    originals = _originals_still_used(folder, present.job)
    found = {originals.get(path, path): digests for path, digests in found_files(folder).items()}
    changes = changed_inputs(folder, present.job, found)
    if changes and has_results and not accept_changes:
        raise refusal_of(changes, folder, present.job, accepting)
    as_accepted = {path: now for path in found if (now := digest(path))}
    seals = filter(None, (read_seal(folder.journal_path(run)) for run in folder.runs[:1] if accept_changes))
    accepted = max((seal.last_id for seal in seals), default=job.accepted_up_to)
    job = present.job.model_copy(update={"found_files": as_accepted, "accepted_up_to": accepted})
    notes = _on_a_move(folder, originals) + _on_parameter_files(job)
    # A run without a journal begins anew unless it is finished.
    if changes and has_results and (job.has_journal() or len(folder.unfinished()) < folder.run_count):
        notes.append(f"you have accepted that {in_words(changes)}; the stored results count as still valid")
    plan = Continuation(folder, job, bool(changes) and folder.may_begin_anew(), None, with_losses, notes)
    if not isinstance(own := present.variator, ProblemVariator) or plan.begins_anew:
        return plan
    in_runs = [own.changes_in(folder.journal_path(run), with_history=accept_changes) for run in folder.runs]
    change = "the objectives have changed" if job.objectives != folder.job.objectives else max(in_runs, key=bool)
    if change and not accept_changes:
        raise changed_problem(folder, change, accepting)
    return plan._replace(changed=own if change else None)


def _originals_still_used(folder: ResultFolder, present: Job) -> dict[str, str]:
    """Map each file of a copied project to its original, if the problem names that by its absolute path."""
    if not folder.former_path:
        return {}
    return {
        copy: name
        for side in present.origins.values()
        for name in filter(os.path.isabs, side.named)
        if (copy := os.path.abspath(folder.path / os.path.relpath(name, folder.former_path))) != name
        and Path(copy).is_relative_to(side.home)
    }


def _on_a_move(folder: ResultFolder, originals: Mapping[str, str]) -> list[str]:
    """Say which files a moved folder uses, since a copy of a project is easily taken for its original."""
    source = folder.job.variator.parameters.get("source")
    notes = [
        f"the problem names {original} by its absolute path, so it does not use {copy}"
        for copy, original in originals.items()
    ]
    return [f"this folder was at {folder.former_path}; its problem is {source}"] * bool(
        folder.former_path and source
    ) + notes


def _on_parameter_files(job: Job) -> list[str]:
    return [
        f"{path} has changed, but a resumed run keeps the parameters that it began with; to use the new ones, start"
        " a new run"
        for path, stored in job.parameter_files.items()
        if digest(path) not in (None, stored)
    ]


def changed_problem(folder: ResultFolder, change: str, accepting: str) -> InputError:
    return InputError(
        f"{folder.path} was made for an earlier version of the problem: {change}; pass {accepting} to go on with"
        " the stored evaluations, or undo that change, or start anew in another folder"
    )
