"""Index the pending and the told evaluations of an experiment by id and by design."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable

from pisa_problem.journal.format import Line, Revision
from pisa_problem.journal.kept_folders import Place
from pisa_problem.journal.view import view_of
from pisa_protocol.arrays import Floats
from pisa_protocol.components.variator import Cell
from pisa_variators.user.record.changes import ids_after
from pisa_variators.user.record.entries import Entry, as_evaluations, constant_cells, entries_of
from pisa_variators.user.record.record import Record

from .nearby import DesignIndex


class Ledger:
    """The ledger holds changes back until `commit` writes them all, or `roll_back` forgets them."""

    def __init__(self, record: Record, next_place: Callable[[], Place]) -> None:
        self.record, self.space, self._next_place = record, record.space, next_place
        self._unwritten: list[Line] = []
        self._touched: set[bytes] = set()
        #: The ids that have become pending, or are pending no longer, since the caller last emptied this.
        self.changed_pending: dict[int, None] = {}
        self._read()

    def _read(self) -> None:
        assert self.record.journal is not None
        facts = self.record.journal.facts()
        view = view_of(facts, self.space.header)
        #: For each column, the values that `previously` has given it in designs that lacked it. The latest is first.
        self.earlier_cells: dict[str, list[Cell]] = defaultdict(list)
        for header in reversed(facts.headers):
            for name in header.previously.keys() & self.space.header.previously.keys():
                if header.previously[name] not in self.earlier_cells[name]:
                    self.earlier_cells[name].append(header.previously[name])
        # A constant may be left out too, and may have had another value when a design was told.
        for name, now in constant_cells(self.space).items():
            earlier = [constant_cells(lines.space).get(name, now) for lines in facts.periods.values()]
            if name not in self.earlier_cells and set(earlier) - {now}:
                self.earlier_cells[name] = list(dict.fromkeys([now, *reversed(earlier)]))
        self._ids, self._last_place = ids_after(view, self.record.journal.file.seal.retired_ids), self.record.last_place
        self._taken_over = view.taken_over
        self.suggested: dict[int, Entry] = {}
        self.told: dict[int, Entry] = {}
        self.pending: dict[int, Entry] = {}
        #: The results that were taken back, by id.
        self.retracted: dict[int, Entry] = {}
        #: The results that were replaced or taken back, by id, and their ids by design.
        self.former: dict[int, list[Entry]] = defaultdict(list)
        self._former_as: dict[bytes, dict[int, None]] = defaultdict(dict)
        self._told_under = dict(facts.told_as)
        #: The pending designs; those of them that the problem allows; the told ones; and those as they were suggested.
        self.near_pending, self.allowed_pending, self.near_told, self.near_settled = (
            DesignIndex(self.space.width) for _ in range(4)
        )
        self._suggested_as: dict[bytes, list[int]] = defaultdict(list)
        self._told_as: dict[bytes, list[int]] = defaultdict(list)
        #: Some designs were made off their set points. These hold the set points, and the id of each design as made.
        self._set_points: set[bytes] = set()
        self._made_as: dict[bytes, int] = {}
        #: The number of evaluations that were told. A history does not count.
        self.own_count = 0
        for entry in entries_of(view.suggested):
            self._note_suggested(entry)
        for entry in entries_of(view.pending()):
            self._note_pending(entry)
        for entry, is_replaced in zip(entries_of(view.evaluations), view.evaluations.is_replaced, strict=True):
            self._note_former(entry) if is_replaced else self._note_told(entry)
        self.retracted = {number: own[-1] for number, own in self.former.items() if number not in self.told}
        columns = {name for header in facts.headers for name in header.variables}
        #: The columns of variables that the problem no longer has.
        self.former_variables = columns - {*self.space.header.variables, *self.space.header.value_names()}

    def key(self, entry: Entry) -> bytes:
        """Return what identifies a design. As in `Evaluations.identities`, that is its set point if there is noise."""
        return entry.key(self.space, at_set_points=self.space.header.noisy)

    def _note_suggested(self, entry: Entry) -> None:
        self.suggested[entry.id] = entry
        self._suggested_as[self.key(entry)].append(entry.id)

    def _note_pending(self, entry: Entry) -> None:
        self.pending[entry.id], self.changed_pending[entry.id] = entry, None
        self.near_pending.put(entry.id, entry.design)
        if self.space.allows(entry.design[None])[0] and not self.space.contradiction(entry.design, entry.others):
            self.allowed_pending.put(entry.id, entry.design)

    def _end_pending(self, number: int) -> None:
        if self.pending.pop(number, None):
            self.changed_pending[number] = None
            self.near_pending.discard(number)
            self.allowed_pending.discard(number)

    def _note_former(self, entry: Entry) -> None:
        self.former[entry.id].append(entry)
        self._former_as[self.key(entry)][entry.id] = None

    def _note_told(self, entry: Entry) -> None:
        if earlier := self.told.get(entry.id):
            self._told_as[self.key(earlier)].remove(entry.id)
        elif entry.place and entry.place[0]:
            self.own_count += 1
        self.told[entry.id] = entry
        self._told_as[self.key(entry)].append(entry.id)
        if entry.set_points:
            self._set_points.add(entry.key(self.space, at_set_points=True))
            self._made_as[entry.key(self.space)] = entry.id
        self.near_told.put(entry.id, entry.design)
        if suggested := self.suggested.get(entry.id):
            self.near_settled.put(entry.id, suggested.design)
        self._end_pending(entry.id)

    def is_known(self, design: bytes) -> bool:
        is_filed = bool(self._told_as.get(design) or self._suggested_as.get(design))
        return is_filed or design in self._set_points or design in self._made_as

    def is_withdrawn(self, design: bytes) -> bool:
        """Return whether the latest suggestion of a design was taken back."""
        latest = max(self._suggested_as.get(design, ()), default=0)
        return latest > 0 and latest not in self.told and latest not in self.pending

    def known_count(self) -> int:
        """Return an upper bound on the number of distinct known designs."""
        return len(self._told_as) + len(self._suggested_as) + len(self._set_points) + len(self._made_as)

    def made_as(self, design: Entry) -> Entry | None:
        """Return the evaluation that was made with exactly these numbers. It may be indexed under its set point."""
        entry = self.told.get(self._made_as.get(made := design.key(self.space), 0))
        return entry if entry and entry.key(self.space) == made else None

    def told_as(self, design: Entry) -> list[Entry]:
        """Return all evaluations of a design, in the order of their ids."""
        return [self.told[number] for number in sorted(self._told_as.get(self.key(design), ()))]

    def former_of(self, design: Entry, number: int | None) -> list[Entry]:
        """Return the results of a design, or of an id, that were replaced or taken back."""
        ids = {*self._former_as.get(self.key(design), ()), *filter(None, [number])}
        return [entry for own in sorted(ids) for entry in self.former.get(own, ())]

    def told_under(self, entry: Entry) -> tuple[int, int]:
        """Return the id under which an evaluation was told, and the number of its sheet of replicates, or 0."""
        if entry.id in self._told_under:
            return self._told_under[entry.id]
        has_its_own = entry.id in self.suggested or not (entry.place and entry.place[0])
        return entry.id if has_its_own else min(self._told_as[self.key(entry)]), 0

    def suggested_as(self, design: Entry) -> list[int]:
        return self._suggested_as.get(self.key(design), [])

    def add_suggested(self, design: Floats) -> int:
        entry = Entry(design, id=next(self._ids))
        self._note_suggested(entry)
        self._note_pending(entry)
        self._unwritten.append(entry.as_line(self.space.header))
        return entry.id

    def add(self, entry: Entry, told_as: tuple[int | None, int | None] | None = None) -> Entry:
        """Add an evaluation. The entry has the id of a pending or withdrawn design, or the id 0 to get a new one.

        A replicate has `told_as`, as `told_under` returns it. None in there stands for the entry's own id.
        """
        if retracted := self.retracted.pop(entry.id, None):
            return self.revise(dataclasses.replace(entry, place=retracted.place), "replaces")
        entry = self.revise(dataclasses.replace(entry, id=entry.id or next(self._ids), place=self._next_place()), None)
        if told_as:
            under, sheet = (entry.id if number is None else number for number in told_as)
            self._unwritten[-1].told_as = self._told_under[entry.id] = under, sheet
        return entry

    def revise(self, entry: Entry, revision: Revision | None) -> Entry:
        if revision == "replaces" and entry.id in self.told:
            self._note_former(self.told[entry.id])
        self._unwritten.append(entry.as_line(self.space.header, revision))
        self._touched.add(self.key(entry))
        self._note_told(entry)
        return entry

    def withdraw(self, entry: Entry) -> None:
        """Take back a pending design or a result. Neither counts towards the budget any more."""
        self._unwritten.append(entry.as_line(self.space.header, "withdraws"))
        self._end_pending(entry.id)
        if self.told.pop(entry.id, None):
            self._told_as[self.key(entry)].remove(entry.id)
            self.near_told.discard(entry.id)
            self.near_settled.discard(entry.id)
            self.own_count -= bool(entry.place and entry.place[0])
            self.retracted[entry.id] = entry
            self._note_former(entry)
            # The history still has this row, which would otherwise be taken for a new one.
            for row in entries_of(self._taken_over.take(self._taken_over.ids == entry.id)):
                self._unwritten.append(row.as_line(self.space.header, "rereads"))
            if suggested := self.suggested.get(entry.id):
                # An earlier line may have made the design pending again, and would otherwise still hold.
                self._unwritten.append(suggested.as_line(self.space.header, "withdraws"))

    def await_again(self, number: int) -> None:
        """Make a suggested design pending again, after its result was taken back."""
        self._unwritten.append(self.suggested[number].as_line(self.space.header, "replaces"))
        self._note_pending(self.suggested[number])

    def commit(self) -> bool:
        """Write the changes. Return True if a result was replaced or taken back, which renews the memory."""
        record, lines, touched = self.record, self._unwritten, self._touched
        assert record.journal is not None
        record.write_refusals()
        record.journal.add(lines)
        self._unwritten, self._touched, self._last_place = [], set(), record.last_place
        record.own_count = self.own_count
        if any(line.revision in ("replaces", "withdraws") and line.generation is not None for line in lines):
            record.load(record.view().evaluations)
            return True
        if touched:
            ids = sorted(number for key in touched for number in self._told_as[key])
            record.remember(as_evaluations([self.told[number] for number in ids], self.space))
        return False

    def roll_back(self) -> None:
        if self._unwritten:
            self._unwritten, self._touched, self.record.last_place = [], set(), self._last_place
            self._read()
