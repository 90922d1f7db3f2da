"""Matches the rows of a sheet to the record. docs/reference/experiments.md states the rule."""

import contextlib
import dataclasses
from collections import defaultdict
from collections.abc import Sequence

from pisa_problem.definition.space import Space
from pisa_problem.designs.measurements import read_measurements
from pisa_protocol import InputError
from pisa_variators.user.record.entries import Entry

from .ledger import Ledger
from .matching import Subject
from .rows import FAILURE, Told, described
from .sheet_notes import (
    Differing,
    notes_on_dropped_replicates,
    notes_on_empty_cells,
    notes_on_gone_rows,
    notes_on_moved_values,
    notes_on_rounded_rows,
    notes_on_rows_near_pending,
    notes_on_rows_without_values,
)
from .telling import Telling, names_in


def rows_of_a_sheet(data: bytes, source: str, space: Space, dim: int) -> tuple[list[Told], list[str]]:
    """Return a sheet's rows, and the notes on how it was read."""
    rows, notes, columns = read_measurements(data, source, space, dim, has_ids=True)
    omitted = set(space.scoring.measured) - set(columns)
    return [Told(r.id, r.design, r.values, r.error, omitted, r.where, r.margins, r.is_withdrawn) for r in rows], notes


class SheetTelling(Telling):
    _is_sheet = True

    def __init__(self, ledger: Ledger, budget: int, *, replace: bool) -> None:
        super().__init__(ledger, budget, replace=replace)
        #: The sheets whose rows this one repeats, as `Ledger.told_under` numbers them.
        self._repeated_sheets: set[int] = set()
        self._own_number: int | None = None
        self._matched_ids: set[int] = set()
        #: The former results that a row has matched. A further such row is a replicate.
        self._matched_former: set[Entry] = set()
        self._rounded: list[str] = []
        #: The rows that changed nothing, each with the evaluation that it stands for.
        self._unchanged: list[tuple[Told, Entry]] = []
        #: The ids of the replicates that were taken back, although this sheet may never have had their rows.
        self._dropped: list[int] = []

    def take(self, rows: Sequence[Told]) -> None:
        earlier = dict(self._ledger.told)
        if self._replace:
            rows = self._follow(rows)
        blank = [told for told in rows if not (names_in(told) or told.is_withdrawn)]
        self.effects.update("blank" for _ in blank)
        self._unchanged += [(told, earlier[told.id]) for told in blank if told.id in earlier]
        # Rows that are stored already are matched first. Otherwise a new replicate could be taken for an old one.
        measured = [told for told in rows if names_in(told) and not told.is_withdrawn]
        fullest_first = sorted(enumerate(measured), key=lambda pair: -len(pair[1].values))
        left = {place: (told, self._named_subject(told)) for place, told in fullest_first}
        for only_its_own in (True, False):
            left = {place: pair for place, pair in left.items() if not self._is_there(*pair, only_its_own=only_its_own)}
        others = [pair if self._replace else self._without_former_values(*pair) for _, pair in sorted(left.items())]
        changing = [pair for pair in filter(None, others if not self._replace else ()) if not self._fills_in(*pair)]
        for told, subject in changing:
            with told.naming():
                self._refuse_a_change(told, subject)
        taken, near = [], list[Differing]()
        for told, _ in filter(None, others):
            with told.naming():
                if not self._is_there(told, subject := self._subject(told), is_noted=False):
                    self._take(told, subject)
                    near += self._differing(told, subject) if told.id is None else []
                    taken += [] if subject.told else [told]
        for told in (told for told in rows if told.is_withdrawn):
            with told.naming():
                self._withdraw_unless_unknown(told)
        self.notes += notes_on_rounded_rows(self._rounded) + notes_on_empty_cells(self._unchanged, self._claimed)
        self.notes += notes_on_dropped_replicates(self._dropped) + notes_on_rows_near_pending(near)
        self.notes += notes_on_rows_without_values([own for told in blank for own in self._differing_if_pending(told)])
        if self._replace or self._repeated_sheets:
            with_a_row = {number for number, _ in self._claimed}
            absent = [
                own for number, own in earlier.items() if number in self._ledger.told and number not in with_a_row
            ]
            self.notes += notes_on_moved_values(taken, absent)
            without_ids = {self._ledger.key(entry) for told, entry in self._unchanged if self._replace and not told.id}
            self.notes += notes_on_gone_rows([own for own in absent if self._ledger.key(own) in without_ids])

    def _differing(self, told: Told, subject: Subject) -> list[Differing]:
        """Return how a row differs from the pending design that it stands for, if it does so by more than rounding."""
        if subject.pending is None:
            return []
        made, space = self._unrounded(told, subject.made, subject.pending), self._ledger.space
        if made.key(space) == subject.pending.key(space):
            return []
        return [Differing(told.where, subject.pending.id, self._matcher.difference(made, subject.pending))]

    def _differing_if_pending(self, told: Told) -> list[Differing]:
        with contextlib.suppress(InputError):  # A row without a value is never refused.
            if told.design and told.id is not None and told.id in self._ledger.pending:
                return self._differing(told, self._matcher.by_id(told.id, told.design))
        return []

    def _named_subject(self, told: Told) -> Subject:
        with told.naming():
            return self._subject(told)

    def _is_there(self, told: Told, subject: Subject, *, only_its_own: bool = False, is_noted: bool = True) -> bool:
        """Match the row with a stored evaluation that holds all its values, and return whether there is one."""
        # A row without an id may be an old one, also while a repeat of its design is pending.
        stored = self._ledger.told_as(subject.made) if subject.pending and told.id is None else subject.told
        holders = [own for own in stored if told.is_held_by(own) and self._is_free(own, names_in(told))]
        holders = [own for own in holders if not only_its_own or own.id == told.id]
        if holders:
            entry = min(holders, key=lambda own: (len(own.values), told.distance(own)))
            self._repeat(told, entry) if is_noted else self._claim(entry, told, "unchanged")
            self._note_other_variables(told, subject.made, entry)
        return bool(holders)

    def _repeat(self, told: Told, entry: Entry) -> None:
        self._unchanged.append((told, entry))
        self._claim(entry, told, "unchanged")
        self._matched_ids.add(entry.id)
        self._repeated_sheets.add(self._ledger.told_under(entry)[1])
        if told._replace(margins={}).conflicts(entry):
            self._rounded.append(told.where)

    def _without_former_values(self, told: Told, subject: Subject) -> tuple[Told, Subject] | None:
        """Drop the cells that were replaced or taken back since they were told. Return None if nothing new is left."""
        former = self._ledger.former_of(subject.told[0] if subject.told else subject.made, told.id)
        for entry in (own for own in subject.told if own.id not in self._matched_ids and former):
            before = [own for own in former if own.id == entry.id]
            new = [name for name in told.values if name not in entry.values or name in told.conflicts(entry)]
            old = [
                name for name in new if any(name in own.values and name not in told.conflicts(own) for own in before)
            ]
            was_failed = bool(told.error and not entry.error and any(own.error for own in before))
            values = {name: value for name, value in told.values.items() if name not in old}
            rest = told._replace(values=values, error=None if was_failed else told.error)
            if (old or was_failed) and not rest.conflicts(entry):
                self._note_former(told, entry.id, f"; it now has {described(entry)}")
                self._matched_ids.add(entry.id)
                if not rest.is_held_by(entry):
                    return rest, subject
                self._repeat(rest, entry)
                self._claimed.update((entry.id, name) for name in names_in(told))
                return None
        for entry in former:
            is_back = entry.id in self._ledger.told and self._ledger.told[entry.id].values == entry.values
            if told.is_held_by(entry) and entry not in self._matched_former and not is_back:
                self._matched_former.add(entry)
                self._note_former(told, entry.id, "")
                self.effects["unchanged"] += 1
                return None
        return told, subject

    def _note_former(self, told: Told, number: int, present: str) -> None:
        self.notes.append(
            f"{told.where}: this row has what id {number} had before it was corrected or taken back{present}. Those"
            " old values were not stored again; pass --replace to store them"
        )

    def _fills_in(self, told: Told, subject: Subject) -> bool:
        """Match the row with an evaluation that it completes, and return whether there is one."""
        ids = [own.id for own in subject.told if own.id not in self._matched_ids and self._completes(told, own)]
        self._matched_ids.update(ids[:1])
        return bool(ids)

    def _refuse_a_change(self, told: Told, subject: Subject) -> None:
        """Refuse a row that stands where the kept sheet had another. It would otherwise count as a replicate."""
        for entry in subject.told if self._is_noisy else ():
            under, sheet = self._ledger.told_under(entry)
            is_absent = entry.id not in self._matched_ids and told.id in (None, under, entry.id) and not entry.error
            if (
                is_absent
                and sheet in self._repeated_sheets
                and (told.conflicts(entry) or (told.error and not told.values))
            ):
                had = described(entry, told.conflicts(entry) or None)
                raise InputError(
                    f"this sheet repeats earlier rows, but id {entry.id} had {had}; pass --replace to correct that."
                    " For a replicate, keep the earlier row and add another"
                )

    def _told_as(self, told: Told, earlier: list[Entry]) -> tuple[int | None, int | None]:
        under = told.id or self._ledger.told_under(earlier[0])[0]
        is_beside_its_first = any((earlier[0].id, name) in self._claimed for name in earlier[0].values)
        if self._repeated_sheets or is_beside_its_first:
            return under, min(self._repeated_sheets) if not is_beside_its_first else self._ledger.told_under(
                earlier[0]
            )[1]
        self._own_number = self._own_number or max(self._ledger.told) + 1
        return under, self._own_number

    def _withdraw_unless_unknown(self, told: Told) -> None:
        subject = self._subject(told)
        # Beside other rows of its id, a row only says that one more measurement does not count.
        others = [
            own for own in subject.told if not any((own.id, name) in self._claimed for name in [*own.values, FAILURE])
        ]
        meant = [
            own for own in others if own.id == told.id or (told.values and told._replace(error=None).is_held_by(own))
        ]
        if subject.pending or meant or (others and not told.id):
            self._withdraw(told._replace(id=meant[0].id) if meant else told, subject._replace(told=meant or others))

    def _follow(self, rows: Sequence[Told]) -> list[Told]:
        """Make the record follow the rows whose ids have results. Return the rows that are left."""
        by_id: dict[int, list[Told]] = defaultdict(list)
        for told in rows:
            if told.id in self._ledger.told and told.id is not None:
                by_id[told.id].append(told)
        left = [told for told in rows if told.id not in by_id]
        for number, own in by_id.items():
            named = self._ledger.told[number]
            # The replicates may be of another design than the first row, if that has been corrected since.
            related = {entry.id: entry for told in own for entry in self._named_subject(told).told}
            others = [entry for entry in related.values() if entry.id not in by_id]
            left += self._follow_one_id(own, [named, *(e for e in others if self._ledger.told_under(e)[0] == number)])
        return left

    def _follow_one_id(self, all_rows: list[Told], entries: list[Entry]) -> list[Told]:
        """Pair an id's rows with the evaluations that were told under it. Return the rows that have no partner."""
        named, rows = entries[0], _merged([told for told in all_rows if names_in(told) and not told.is_withdrawn])
        is_withdrawn = not rows and any(told.is_withdrawn for told in all_rows)
        is_blank = not (rows or is_withdrawn)
        # An evaluation keeps the values for which the sheet has no column, and such a column may have had `failed`.
        omitted = set(all_rows[0].omitted)
        if is_blank and any(not own.error and own.values.keys() & omitted for own in entries):
            rows, is_blank = all_rows[:1], False
        elif named.error and not omitted.isdisjoint(self._ledger.space.scoring.needed):
            is_blank = False
        scores = [
            (-_agreement(told, own), told.distance(own), r, e)
            for r, told in enumerate(rows)
            for e, own in enumerate(entries)
        ]
        pairs: dict[int, int] = {}
        for *_, row, place in sorted(scores):
            if place not in pairs and row not in pairs.values():
                pairs[place] = row
        if pairs and 0 not in pairs and not named.error:
            for place, row in pairs.items():
                self._refuse_a_corrected_replicate(rows[row], entries[place], named)
            # The id that the sheet uses keeps a result.
            place = max(pairs)
            if rows[pairs[place]].is_held_by(entries[place]):
                self.notes.append(f"the values that id {entries[place].id} had still count, now under id {named.id}")
            pairs[0] = pairs.pop(place)
        for place, entry in enumerate(entries):
            if place in pairs:
                with rows[pairs[place]].naming():
                    self._follow_one_row(rows[pairs[place]], entry)
            elif is_withdrawn or is_blank or not entry.error:
                self._dropped += [entry.id] if self._ledger.told_under(entry)[1] and not is_withdrawn else []
                told = next((told for told in all_rows if told.is_withdrawn), all_rows[0])
                why = "this row takes back" if told.is_withdrawn or is_blank else f"the rows of id {named.id} lack"
                self._retract(entry, f"{told.where}: {why} id {entry.id}")
        if is_blank and named.id in self._ledger.suggested:
            self._ledger.await_again(named.id)
            self.notes.append(f"{all_rows[0].where}: this row has no value, so id {named.id} is pending again")
        return [told for row, told in enumerate(rows) if row not in pairs.values()]

    def _refuse_a_corrected_replicate(self, told: Told, replicate: Entry, named: Entry) -> None:
        """Refuse a corrected sheet of replicates, since following it would take back the first measurements."""
        is_corrected = told.conflicts(replicate) and _agreement(told, replicate) > _agreement(told, named)
        if is_corrected and self._ledger.told_under(replicate)[1]:
            raise InputError(
                f"{told.where}: this row seems to correct id {replicate.id}, but --replace would also take back id"
                f" {named.id}, with {described(named)}, which was told in another sheet. To correct only the"
                f" replicate, tell this row alone, with the id {replicate.id}"
            )

    def _follow_one_row(self, told: Told, entry: Entry) -> None:
        made, space = self._matcher.by_id(entry.id, told.design).made, self._ledger.space
        is_the_same = self._unrounded(told, made, entry).key(space) == entry.key(space)
        loses_a_value = entry.values.keys() - told.values.keys() - set(told.omitted)
        if is_the_same and told.is_held_by(entry) and not loses_a_value and bool(told.error) == bool(entry.error):
            self._repeat(told, entry)
            if made.key(space) != entry.key(space) and told.where not in self._rounded[-1:]:
                self._rounded.append(told.where)
        elif is_the_same and not (loses_a_value or told.conflicts(entry) or told.error or entry.error):
            completed = dataclasses.replace(entry, values={**told.values, **entry.values})
            self._claim(self._ledger.revise(completed, "completes"), told, "completed")
        else:
            self._correct(told._replace(id=entry.id), entry if is_the_same else made, entry)
            if told._replace(margins={}).conflicts(self._ledger.told[entry.id]):
                self._rounded.append(told.where)


def _agreement(told: Told, entry: Entry) -> float:
    """Score how well a row fits an evaluation. The same row fits best, and a good row fits a failure worst."""
    agreeing = len(told.values.keys() & entry.values.keys()) - len(told.conflicts(entry))
    differing = len(told.values.keys() | (entry.values.keys() - set(told.omitted))) - agreeing
    is_alike = bool(told.error) == bool(entry.error)
    return 10**6 * (is_alike and not differing) + 10**3 * is_alike + agreeing


def _merged(rows: list[Told]) -> list[Told]:
    """Join the rows of one id that fill in different columns, since they describe one evaluation."""
    merged: list[Told] = []
    for told in rows:
        fitting = (at for at, own in enumerate(merged) if not (own.error or own.values.keys() & told.values.keys()))
        if (place := None if told.error else next(fitting, None)) is None:
            merged.append(told)
        else:
            own = merged[place]
            margins = {**own.margins, **{name: told.margins[name] for name in told.values}}
            merged[place] = own._replace(values={**own.values, **told.values}, margins=margins)
    return merged
