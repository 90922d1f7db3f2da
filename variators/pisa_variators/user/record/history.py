"""Read a history from a result folder or a table, and keep its copy in the journal up to date."""

import dataclasses
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pisa_problem.definition.columns import set_point_name
from pisa_problem.definition.header import Header
from pisa_problem.definition.problem import Problem
from pisa_problem.definition.space import Space
from pisa_problem.journal.evaluations import Evaluations
from pisa_problem.journal.facts import Facts
from pisa_problem.journal.file_names import FILE_NAME
from pisa_problem.journal.format import Line
from pisa_problem.journal.losses import losses_of
from pisa_problem.journal.pooling import of_all_runs
from pisa_problem.journal.reading import read_facts
from pisa_problem.journal.view import View, view_of
from pisa_problem.origin.inputs import Inputs
from pisa_problem.origin.versions import mismatch
from pisa_protocol import InputError, limits
from pisa_protocol.components.variator import Cell
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.text import read_bytes

from .entries import (
    Entry,
    as_evaluations,
    constant_cells,
    design_as_written,
    designs_of,
    entries_of,
    ignored_cells,
    may_be_rounded_from,
)
from .set_points import nearest_allowed, notes_on_far_set_points, with_set_points

EARLIER_FAILURE = "it failed in earlier work"
MOST_NAMED_ROWS = 5


class History(NamedTuple):
    #: The entries include designs that the problem does not allow.
    entries: list[Entry]
    notes: list[str]
    #: For each entry from a table, how far its values may lie from the numbers that they were rounded from.
    margins: Mapping[Entry, Mapping[str, float]] = {}
    #: The constants for which a table gives no value, so that its rows get the present one.
    implied_constants: Collection[str] = ()
    #: The problems under which the runs of a result folder were made.
    spaces: Sequence[Space] = ()

    def notes_on_versions(self, inputs: Inputs) -> list[str]:
        origins = [entry.origin for entry in self.entries]
        count, words = mismatch(origins, inputs.to_compare_with(origins))
        note = f"{count} of the {len(origins)} evaluation(s) of the history were made by another version: {words}"
        return [
            f"{note}. They are assumed to be still valid; if they are not, give them as start instead, which evaluates"
            " them again"
        ] * bool(count)

    def objection_to_all(self, space: Space) -> str | None:
        """If the problem allows none of the designs, return the objection to the first one."""
        if designs_of(self.entries, space).is_allowed.any():
            return None
        return space.objection(self.entries[0].design, self.entries[0].others)


def history_files(path: Path) -> list[Path]:
    return sorted(path.glob(f"runs/*/{FILE_NAME}")) if path.is_dir() else [path]


def _journals_in(path: Path) -> list[Path]:
    """Return the journals that a history should have, also those that are missing."""
    return [run / FILE_NAME for run in sorted(path.glob("runs/*"))] if path.is_dir() else [path]


def read_history(path: Path, problem: Problem, space: Space) -> History:
    if path.is_dir() or path.suffix == ".jsonl":
        journals = list(filter(None, map(read_facts, history_files(path))))
        runs = [stored for facts in journals if (stored := _from_journal(facts, space))]
        spaces = [lines.space for facts in journals for lines in facts.periods.values()]
        losses = [f"history: {loss.text}" for file in _journals_in(path) for loss in losses_of(file)]
        history = History(entries_of(of_all_runs(runs)) if runs else [], losses, spaces=spaces)
    else:
        history = _from_table(path, problem, space)
    if not history.entries:
        raise InputError(
            history.notes[0]
            if history.notes and path.is_dir()
            else f"history: {path} holds no evaluation; name the result folder of a run of this problem"
        )
    return history


def _from_journal(facts: Facts, space: Space) -> Evaluations:
    needed = space.scoring.needed or space.scoring.measured
    known = {name for earlier in facts.headers for name in earlier.value_names()}
    if known.isdisjoint(needed):
        raise InputError(f"history: {facts.path} has no '{needed[0]}'; {suggest(needed[0], known)}")
    return view_of(facts, space.header).evaluations


def _from_table(path: Path, problem: Problem, space: Space) -> History:
    data = read_bytes(path, limits.DATA_FILE_BYTES)
    taken = {*space.header.variables, *problem.value_names()}
    point_columns = {set_point_name(name): name for name in space.number_columns if set_point_name(name) not in taken}
    dim, further = len(problem.objectives), list(point_columns)
    from pisa_problem.designs.measurements import read_measurements

    rows, notes, _ = read_measurements(data, str(path), space, dim, has_ids=False, further=further)
    implied = constant_cells(space) | space.header.previously
    entries, blank, far, ignored = [], [], [], dict[str, str]()
    for row in rows:
        try:
            entry = design_as_written(space, implied | row.design)
        except InputError as error:
            raise InputError(f"{row.where}: {error}") from None
        points = {point_columns[name]: value for name, value in row.values.items() if name in point_columns}
        values = {name: value for name, value in row.values.items() if name not in point_columns}
        failure = row.error if values or row.error else EARLIER_FAILURE
        blank += [] if values or row.error else [row.where]
        entry = dataclasses.replace(entry, set_points=points, values=values, error=failure)
        entry = _without_far_set_points(entry, space)
        if not (entry.set_points or space.allows(entry.design[None])[0]):
            entry = with_set_points(space, entry, nearest_allowed(space, entry.design))
        entries.append(_with_what_formulas_saw(entry, ignored_cells(space, entry.design, row.design), space))
        far += [f"{row.where}: {note}" for note in notes_on_far_set_points(space, entry)]
        for name, cell in ignored_cells(space, entries[-1].design, row.design).items():
            note = f"{row.where}: '{name}' is inactive, so its value {quote(cell)} was not stored"
            ignored.setdefault(name, f"{note}; the same holds for any further such row")
    if blank:
        named = "; ".join(blank[:MOST_NAMED_ROWS]) + ("; ..." if len(blank) > MOST_NAMED_ROWS else "")
        notes.append(
            f"{len(blank)} row(s) of the history have no value, and count as failed ({named});"
            " remove those that are only planned"
        )
    constants = implied.keys() - space.header.previously.keys() - {name for row in rows for name in row.design}
    margins = {entry: row.margins for entry, row in zip(entries, rows, strict=True)}
    return History(entries, [*notes, *far[:MOST_NAMED_ROWS], *ignored.values()], margins, constants)


def _without_far_set_points(entry: Entry, space: Space) -> Entry:
    """Drop the set points of an exported row whose variables have been corrected since."""
    if not entry.set_points:
        return entry
    points = entry.design.copy()
    points[[space.number_columns[name] for name in entry.set_points]] = list(entry.set_points.values())
    return dataclasses.replace(entry, set_points={}) if space.are_far_from(entry.design, points).any() else entry


def _with_what_formulas_saw(entry: Entry, inactive: Mapping[str, Cell], space: Space) -> Entry:
    """Keep the values of `inactive` variables if they change the result of a formula, as a journal does."""
    if not (inactive and space.scoring.has_computed):
        return entry
    designs, unfit = space.rows(space.cells(entry.design[None]) | {name: [cell] for name, cell in inactive.items()})
    if unfit:
        return entry
    as_evaluated = dataclasses.replace(entry, design=designs[0], id=1, place=(0, 0))
    return dataclasses.replace(entry, design=as_evaluations([as_evaluated], space).designs[0])


def updating_lines(history: History, view: View, ids: Iterator[int]) -> list[Line]:
    """Return the lines that bring a journal up to date with the new, edited and removed rows of the history."""
    space = view.taken_over.space
    header, places = space.header, view.evaluations.places
    present = {entry.id: entry for entry in entries_of(view.evaluations.take(places[:, 0] == 0))}

    def content(entry: Entry) -> tuple[object, ...]:
        return entry.key(space), bool(entry.error), *map(entry.values.get, header.value_names())

    _refuse_changed_constants(history, view)
    _, lost, new = _paired(entries_of(view.taken_over), history.entries, content)
    counting_ids = set(view.evaluations.ids[~view.evaluations.is_replaced].tolist())
    # A result that the user has corrected or withdrawn must not come back when its row is rounded or moved.
    revised = {own for own in lost if own.id not in counting_ids or content(present[own.id]) != content(own)}
    # A user may also add a result both to the record and to the file.
    told = entries_of(view.evaluations.take(places[:, 0] > 0)) if new else []
    new = _unrounded(new, history, [own for own in lost if own in revised] + told, space)
    _, lost, new = _paired(lost, new, content)
    edited, lost, new = _paired(lost, new, lambda entry: entry.key(space))
    moved, _, new = _paired([own for own in lost if own in revised], new, lambda entry: content(entry)[1:])
    # A row in which most variables differ is another run, which happens to have the same values.
    new += [row for old, row in moved if not _is_mostly_the_same(old, row)]
    moved = [(old, row) for old, row in moved if _is_mostly_the_same(old, row)]
    moved_ids, edited = {old.id for old, _ in moved}, edited + moved
    lines = [present[entry.id].as_line(header, "withdraws") for entry in lost if entry.id not in moved_ids]
    for old, row in edited:
        # A result that the user has taken back stays so, whatever becomes of its row.
        if old.id in counting_ids:
            lines.append(_edit(present[old.id], old, row, header, has_moved=old.id in moved_ids))
        lines.append(dataclasses.replace(row, id=old.id, place=old.place).as_line(header, "rereads"))
    _, _, new = _paired(told, new, content)
    for slot, entry in enumerate(new, int(places[places[:, 0] == 0, 1].max(initial=-1)) + 1):
        lines.append(dataclasses.replace(entry, id=next(ids), place=(0, slot)).as_line(header))
    return lines


def _is_mostly_the_same(old: Entry, row: Entry) -> bool:
    return int((old.design != row.design).sum()) <= max(len(old.design) // 2, 1)


def _refuse_changed_constants(history: History, view: View) -> None:
    if not history.implied_constants:
        return
    stored, now = view.taken_over.design_columns(with_idle_values=True), constant_cells(view.taken_over.space)
    for name in sorted(history.implied_constants):
        for then in {*stored[name]} - {now[name]}:
            raise InputError(
                f"the history has no column '{name}'; its rows were stored with {quote(then)}, and would now get"
                f" {quote(now[name])}. Add that column, with the value that each row was made with"
            )


def _unrounded(rows: list[Entry], history: History, stored: list[Entry], space: Space) -> list[Entry]:
    """Give each row the values of a stored entry of its design, if it only shows those with fewer digits."""
    by_design: dict[bytes, list[Entry]] = defaultdict(list)
    for entry in stored:
        by_design[entry.key(space)].append(entry)
    result = []
    for row in rows:
        same, margins = by_design[row.key(space)], history.margins.get(row, {})
        if whole := next((own for own in same if _is_rounded(row.values, own.values, margins)), None):
            same.remove(whole)
        result.append(dataclasses.replace(row, values=whole.values) if whole else row)
    return result


def _is_rounded(shown: Mapping[str, float], whole: Mapping[str, float], margins: Mapping[str, float]) -> bool:
    return shown.keys() == whole.keys() and all(
        may_be_rounded_from(shown[name], whole[name], margins.get(name, 0)) for name in shown
    )


def _paired(
    old: list[Entry], new: list[Entry], key: Callable[[Entry], object]
) -> tuple[list[tuple[Entry, Entry]], list[Entry], list[Entry]]:
    """Pair old and new entries by key, in order. Return the pairs, the old entries left, and the new entries left."""
    waiting: dict[object, deque[Entry]] = defaultdict(deque)
    for entry in old:
        waiting[key(entry)].append(entry)
    pairs, unpaired = [], []
    for entry in new:
        if same := waiting.get(key(entry)):
            pairs.append((same.popleft(), entry))
        else:
            unpaired.append(entry)
    return pairs, [entry for entries in waiting.values() for entry in entries], unpaired


def _edit(present: Entry, old: Entry, new: Entry, header: Header, *, has_moved: bool) -> Line:
    """Return the line for an edited row. It takes only the changed cells, so that values told since then stay."""
    kept = {name: value for name, value in present.values.items() if old.values.get(name) == new.values.get(name)}
    values = {name: value for name, value in new.values.items() if old.values.get(name) != value} | kept
    error = present.error if bool(old.error) == bool(new.error) else new.error
    only_adds = present.values.items() <= values.items() and error == present.error and not has_moved
    present = dataclasses.replace(new, id=old.id, place=old.place) if has_moved else present
    revised = dataclasses.replace(present, values=values, error=error, origin=new.origin)
    return revised.as_line(header, "completes" if only_adds else "replaces")
