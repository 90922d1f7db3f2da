"""Notes on the places where an edited history may count otherwise than its owner expects."""

import math

import numpy as np

from pisa_problem.journal.evaluations import Evaluations
from pisa_problem.journal.view import View

from .entries import Entry, entries_of
from .remarks import MOST_NAMED_IDS, named_ids

#: A value that has changed by less than this share may only have been rounded.
ROUNDING = 0.01


def remarks_on_the_history(view: View) -> list[str]:
    stored = view.evaluations
    notes = _on_late_replicates(stored.take(~stored.is_replaced)) if stored.header.noisy else []
    is_from_it = stored.places[:, 0] == 0
    former = entries_of(stored.take(is_from_it & stored.is_replaced))
    if not former:
        return notes
    counting = {entry.id: entry for entry in entries_of(stored.take(is_from_it & ~stored.is_replaced))}
    rows, last = {entry.id: entry for entry in entries_of(view.taken_over)}, {entry.id: entry for entry in former}
    for number in sorted(last.keys() & rows.keys()):
        notes += _on_an_edited_row(rows[number], last[number], counting.get(number), stored)

    def content(entry: Entry) -> tuple[object, ...]:
        return entry.key(stored.space), frozenset(entry.values.items())

    gone = last.keys() - rows.keys() - counting.keys()
    earlier_ids = {content(entry): entry.id for entry in former if entry.id in gone}
    back = {earlier: row.id for row in rows.values() if (earlier := earlier_ids.get(content(row)))}
    if back:
        notes.append(
            f"{len(back)} row(s) have come back into the history under new ids ({named_ids([*back.values()])}); what"
            " you had corrected or withdrawn under their old ids no longer applies"
        )
    if ids := sorted(gone - back.keys()):
        notes.append(f"{len(ids)} row(s) are no longer in the history, and so no longer count ({named_ids(ids)})")
    return notes


def _on_an_edited_row(row: Entry, former: Entry, counting: Entry | None, stored: Evaluations) -> list[str]:
    """A row that was edited may really be another run, which must not inherit what was told about the first."""
    has_moved = row.key(stored.space) != former.key(stored.space)
    if counting:
        keeps_told_values = (
            has_moved and counting.values != row.values and counting.key(stored.space) == row.key(stored.space)
        )
        return [
            f"the history now has other variables for id {row.id}, which keeps the values that you told for it; if that"
            " row is another run, correct them"
        ] * keeps_told_values
    pairs = [(former.values.get(name, own), own) for name, own in row.values.items()]
    is_edited = has_moved or not all(math.isclose(*pair, rel_tol=ROUNDING) for pair in pairs)
    return [
        f"the history has other values for id {row.id} than it had when it was withdrawn, but it stays withdrawn; if"
        " they are a new result, tell them"
    ] * is_edited


def _on_late_replicates(stored: Evaluations) -> list[str]:
    """A row that joins the history after its design was told may be an edited copy of that very result."""
    is_told = stored.places[:, 0] > 0
    is_late = ~is_told & (stored.ids > stored.ids[is_told].min(initial=np.iinfo(np.int64).max))
    designs, notes = stored.identities(), []
    for row in np.flatnonzero(is_late):
        for told in stored.ids[is_told & (stored.ids < stored.ids[row]) & (designs == designs[row]).all(axis=1)][:1]:
            notes.append(
                f"id {stored.ids[row]} of the history counts as a replicate of id {told}, which was told before it; if"
                " they are one measurement, withdraw the wrong one"
            )
    return notes[:MOST_NAMED_IDS]
