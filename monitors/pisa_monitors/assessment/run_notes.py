"""Gathers what the compared runs have noted, since nobody watches each run of a study."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from pisa_monitors.jobs.programs import UNTAKEN_OFFER, notes_on_seeds
from pisa_monitors.stored.outcome import ADVICE_ON_THE_BUDGET, ADVICE_ON_THE_WORKERS, Outcome
from pisa_monitors.stored.record_notes import notes_on_later_edits
from pisa_problem.tables.table import counted, listed

from .comparison import Comparison

_NUMBER = re.compile(r"[-+]?\d[\d.,e+-]*")
MOST_NOTES = 20


def notes_from_runs(comparisons: Sequence[Comparison]) -> list[str]:
    """Return one line for each problem and each kind of note. Notes of a kind differ only in their numbers.

    Any inputs that were edited since the runs are named first.
    """
    lines = [line for comparison in comparisons for line in _of_one_problem(comparison)]
    more = f"there are {len(lines) - MOST_NOTES} more such notes; each pair's run.json has all of its own"
    folders = [folder for comparison in comparisons for folder in comparison.problem.folders().values()]
    edits = dict.fromkeys(note for folder in folders for note in notes_on_later_edits(folder))
    return [*edits, *lines[:MOST_NOTES]] + [more] * (len(lines) > MOST_NOTES)


def _of_one_problem(comparison: Comparison) -> Iterator[str]:
    folders, problem = comparison.problem.folders(), comparison.problem.label
    kinds: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for label, outcomes in comparison.outcomes.items():
        among_the_unfair = (UNTAKEN_OFFER, *notes_on_seeds(folders[label].job))
        for note in (note for outcome in outcomes for note in outcome.notes):
            if not note.startswith((ADVICE_ON_THE_BUDGET, ADVICE_ON_THE_WORKERS, *among_the_unfair)):
                kinds[_NUMBER.sub("", note)].append((label, note))
    for found in kinds.values():
        labels = listed(dict.fromkeys(label for label, _ in found))
        yield f"on {problem}, {counted(len(found), 'run')} of {labels} noted, for example: {found[0][1]}"
    if failures := [f"{share} for {label}" for label, own in comparison.outcomes.items() if (share := _failed(own))]:
        yield f"on {problem}, evaluations failed: {'; '.join(failures)}. Each pair's failures.csv has the errors"


def _failed(outcomes: Sequence[Outcome]) -> str:
    failed = sum(outcome.failed_evaluations for outcome in outcomes)
    made = sum(outcome.real_evaluations or outcome.evaluations for outcome in outcomes)
    return f"{failed:,} of {made:,}" if failed else ""
