"""What each command that reads a folder's journals has to say about them: losses, mixed versions, and later edits."""

import os
from collections.abc import Sequence

import numpy as np

from pisa_problem.journal.losses import how_to_go_on
from pisa_problem.journal.reading import read_origins
from pisa_problem.origin.inputs import shortened
from pisa_problem.origin.origin import Difference, in_words
from pisa_problem.origin.versions import Versions
from pisa_protocol.inputs.snapshots import digest

from .changed_inputs import changed_inputs, found_files
from .evaluations import RunEvaluations, read_runs
from .files import ACCEPT_FLAG
from .folder import ResultFolder


def record_notes(folder: ResultFolder) -> list[str]:
    return notes_on_losses(folder) + notes_on_versions(folder) + notes_on_later_edits(folder)


def notes_on_later_edits(folder: ResultFolder) -> list[str]:
    """Name the inputs that have changed, since a reader might take the results for those of the present problem."""
    changes = changed_inputs(folder, folder.job, found_files(folder))
    if folder.job.experiment_file:
        relative, stored = folder.job.experiment_file
        if (now := digest(os.path.abspath(folder.path / relative))) not in (None, stored):
            changes.insert(0, Difference(os.path.basename(relative), shortened(stored), shortened(now)))
    advice = f"if they still hold, resume with {ACCEPT_FLAG}, and if not, start a new run"
    if folder.job.is_experiment():
        advice = f"to apply the change, give {ACCEPT_FLAG} to pisa ask or pisa tell"
    note = f"{in_words(changes)}, but these results are shown as they were stored; {advice}"
    return [note] if changes else []


def notes_on_losses(folder: ResultFolder) -> list[str]:
    fix = f"; {how_to_go_on(ACCEPT_FLAG + ' when you resume')}"
    losses = [loss.text + fix * loss.needs_consent for run in folder.runs for loss in folder.losses(run)]
    return losses + [note for run in folder.runs for note in _on_a_foreign_run(folder, run)]


def _on_a_foreign_run(folder: ResultFolder, run: int) -> list[str]:
    outcome = folder.outcome(run)
    difference = outcome and folder.job.first_difference_from(outcome.settings, run)
    note = f"{folder.run_path(run)} comes from another run or another result: {difference}; delete it, and resume"
    return [note] if difference else []


def notes_on_versions(folder: ResultFolder) -> list[str]:
    journals = map(folder.journal_path, folder.runs if folder.job.has_journal() else ())
    # The headers show quickly that there is only one version, as there mostly is.
    runs = read_runs(folder) if len(Versions(own for path in journals for own in read_origins(path))) > 1 else []
    if not runs or len(versions := runs[0].versions) < 2:
        return []
    described = versions.described(lambda number: _made_by(runs, number))
    return [f"{len(versions)} versions of the problem made these evaluations; see the column version. {described}"]


def _made_by(runs: Sequence[RunEvaluations], number: int) -> str:
    are_its = [np.array([run.versions.number(origin) == number for origin in run.stored.origins]) for run in runs]
    ids = np.concatenate([run.stored.ids[own] for run, own in zip(runs, are_its, strict=True)])
    is_history = all((run.stored.places[own, 0] == 0).all() for run, own in zip(runs, are_its, strict=True))
    where = " of the history" if is_history else f", from id {ids.min()} on" if len(runs) == 1 else ""
    return f"{len(ids)}{where}"
