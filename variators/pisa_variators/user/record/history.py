"""Earlier work: designs with their values, from a result folder or a table."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pisa_protocol import InputError, limits
from pisa_protocol.errors import suggest
from pisa_protocol.inputs.text import read_bytes
from pisa_protocol.journal.format import FILE_NAME, Header, Line
from pisa_protocol.journal.reading import read_facts
from pisa_protocol.journal.space import Space
from pisa_protocol.journal.view import View, view_of
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.measurements import read_measurements
from pisa_variators.user.definition.problem import Problem

from .entries import Entry, constant_cells, design_as_written, designs_of, entries_of

EARLIER_FAILURE = "it failed in earlier work"
MOST_NAMED_ROWS = 5


class History(NamedTuple):
    #: Also those that the problem does not allow.
    entries: list[Entry]
    notes: list[str]

    def objection_to_all(self, space: Space) -> str | None:
        """Why the first design is not allowed, if none is."""
        if designs_of(self.entries, space).is_allowed.any():
            return None
        return space.objection(self.entries[0].design, self.entries[0].others)


def history_files(path: Path) -> list[Path]:
    return sorted(path.glob(f"runs/*/{FILE_NAME}")) if path.is_dir() else [path]


def read_history(path: Path, problem: Problem, layout: Layout, space: Space) -> History:
    if path.is_dir() or path.suffix == ".jsonl":
        history = History([entry for file in history_files(path) for entry in _from_journal(file, space.header)], [])
    else:
        history = _from_table(path, problem, layout, space)
    if not history.entries:
        raise InputError(f"history: {path} holds no evaluation; name the result folder of a run of this problem")
    return history


def _from_journal(path: Path, header: Header) -> list[Entry]:
    facts = read_facts(path)
    if facts is None:
        return []
    known = {name for earlier in facts.headers for name in earlier.value_names()}
    if known.isdisjoint(header.responses):
        raise InputError(f"history: {path} has no '{header.responses[0]}'; {suggest(header.responses[0], known)}")
    stored = view_of(facts, header).evaluations
    return entries_of(stored.take(~stored.is_replaced))


def _from_table(path: Path, problem: Problem, layout: Layout, space: Space) -> History:
    data = read_bytes(path, limits.DATA_FILE_BYTES)
    rows, notes = read_measurements(data, str(path), layout, problem, has_ids=False)
    implied = constant_cells(space) | space.header.previously
    entries, blank = [], []
    for row in rows:
        try:
            entry = design_as_written(layout, space, implied | row.design)
        except InputError as error:
            raise InputError(f"{row.where}: {error}") from None
        is_blank = not (row.values or row.error)
        blank += [row.where] if is_blank else []
        entries.append(dataclasses.replace(entry, values=row.values, error=EARLIER_FAILURE if is_blank else row.error))
    if blank:
        named = "; ".join(blank[:MOST_NAMED_ROWS]) + ("; ..." if len(blank) > MOST_NAMED_ROWS else "")
        notes.append(
            f"{len(blank)} row(s) of the history have no value, and count as failed ({named});"
            " remove those that are only planned"
        )
    return History(entries, notes)


def updating_lines(history: History, view: View, header: Header, ids: Iterator[int]) -> list[Line]:
    """What makes the earlier work in a journal that of the history: its new rows, and an end to those it has lost."""

    def content(entry: Entry) -> tuple[object, ...]:
        return entry.key(header), bool(entry.error), *map(entry.values.get, header.value_names())

    stored: dict[object, list[Entry]] = defaultdict(list)
    for entry in entries_of(view.taken_over):
        stored[content(entry)].append(entry)
    places = view.evaluations.places
    slot, lines = int(places[places[:, 0] == 0, 1].max(initial=-1)), []
    for entry in history.entries:
        if same := stored.get(content(entry)):
            same.pop(0)
        else:
            slot += 1
            lines.append(dataclasses.replace(entry, id=next(ids), place=(0, slot)).as_line(header))
    # What was told about a row since is no longer the history's to take back.
    revised = set(view.evaluations.ids[view.evaluations.revisions != ""].tolist())
    lost = [entry for entries in stored.values() for entry in entries if entry.id not in revised]
    return [entry.as_line(header, "withdraws") for entry in lost] + lines
