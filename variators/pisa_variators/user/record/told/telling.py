"""Apply told values to an experiment's record: each adds, completes, repeats or corrects an evaluation."""

import dataclasses
import math
from collections import Counter
from collections.abc import Collection, Sequence

from pisa_problem.definition.columns import case_fault, case_label, case_name
from pisa_problem.definition.space import Space
from pisa_problem.definition.variables import Categorical
from pisa_protocol import InputError
from pisa_protocol.errors import quote, suggest
from pisa_variators.user.record.entries import Entry, as_evaluations, ignored_cells
from pisa_variators.user.record.set_points import notes_on_far_set_points

from .ledger import Ledger
from .matching import Matcher, Subject
from .rows import FAILURE, Told, described


class Telling:
    """Applies one call of `tell` or `withdraw`. `SheetTelling` adds what is particular to a sheet."""

    _is_sheet = False

    def __init__(self, ledger: Ledger, budget: int, *, replace: bool) -> None:
        self._ledger, self._matcher, self._budget, self._replace = ledger, Matcher(ledger), budget, replace
        self._is_noisy, self._is_whole = ledger.record.problem.noisy, ledger.space.scoring.is_whole
        self._bounds = [(own, own.bound) for own in ledger.record.problem.goals() if own.bound is not None]
        #: The columns of each case, by the case's label.
        self._cases = {
            case_label(case): {case_name(name, case) for name in ledger.space.scoring.returned}
            for case in ledger.space.header.cases
        }
        #: The stored values, as (id, name), that a row of this sheet has matched. A further such row is a replicate.
        self._claimed: set[tuple[int, str]] = set()
        #: How many rows were new, completed, replaced, retracted, withdrawn, unchanged or blank.
        self.effects: Counter[str] = Counter()
        self.notes: list[str] = []
        #: Those of the notes that a caller in Python has to see too.
        self.warnings: list[str] = []
        #: For each column, a note on the first value that was told while its variable was inactive.
        self.ignored: dict[str, str] = {}

    def take(self, rows: Sequence[Told]) -> None:
        for told in rows:
            subject = self._subject(told)
            for entry in self._ledger.told_as(subject.made)[:1] if self._replace and subject.pending else ():
                self._warn(
                    told, f"this concerns a pending repeat, and id {entry.id} still counts; to mean that, give its id"
                )
            self._withdraw(told, subject) if told.is_withdrawn else self._take(told, subject)

    def _withdraw(self, told: Told, subject: Subject) -> None:
        if subject.pending:
            if subject.pending.id in self._ledger.pending:
                self._ledger.withdraw(subject.pending)
                self.effects["withdrawn"] += 1
            else:
                self.effects["unchanged"] += 1
            return
        if not subject.told:
            raise InputError("this design has been neither asked for nor told, so there is nothing to withdraw")
        entry = subject.told[0] if told.id else self._wrong_one(told, list(subject.told))
        if not self._replace:
            flag = "--replace" if self._is_sheet else "replace=True"
            raise InputError(f"id {entry.id} has been told, with {described(entry)}; pass {flag} to take that back")
        self._retract(entry, f"{told.where}: this row takes back id {entry.id}")
        for other in [own for own in subject.told if entry.error and not own.error][:1]:
            self._warn(told, f"id {entry.id} was the failed try of this design; id {other.id} still counts")

    def _retract(self, entry: Entry, why: str) -> None:
        self._ledger.withdraw(entry)
        self.effects["retracted"] += 1
        self.notes.append(f"{why}, which had {described(entry)}")

    def _subject(self, told: Told) -> Subject:
        if told.id is None:
            return self._matcher.by_variables(told.design)
        subject = self._matcher.by_id(told.id, told.design)
        named = subject.pending or subject.told[0]
        as_suggested = self._ledger.suggested.get(told.id, named)
        if self._replace or any(self._matcher.is_near(subject.made, entry) for entry in (named, as_suggested)):
            return subject
        difference = self._matcher.difference(subject.made, named)
        other = self._matcher.recognised(subject.made)
        if subject.told or other or self._ledger.is_known(self._ledger.key(subject.made)):
            hint = f", since the row fits id {other.id}" if other and other.id != told.id else ""
            raise InputError(
                f"this row has {difference} as the design with the id {told.id} has; check the id{hint}, or pass"
                " --replace if that design was made so"
            )
        note = f"{told.where}: the design with the id {told.id} was made with {difference}"
        self.notes += [] if note in self.notes else [note]
        return subject

    def _is_free(self, entry: Entry, names: Collection[str]) -> bool:
        return not self._is_noisy or all((entry.id, name) not in self._claimed for name in names)

    def _claim(self, entry: Entry, told: Told, effect: str) -> None:
        self._claimed.update((entry.id, name) for name in names_in(told))
        self.effects[effect] += 1
        for objective, bound in self._bounds if effect != "unchanged" else ():
            value = told.values.get(objective.name, math.nan)
            if value > bound if objective.goal == "maximize" else value < bound:
                stored = f"id {entry.id} is stored with {objective.name} = {value:.15g}"
                self._warn(told, f"{stored}, which is past the bound {bound:g}; check that value")
        for note in notes_on_far_set_points(self._ledger.space, entry) if effect in ("new", "replaced") else ():
            self._warn(told, f"in id {entry.id}, {note}")
        for name, cell in ignored_cells(self._ledger.space, entry.design, told.design).items():
            note = f"'{name}' is inactive in id {entry.id}, so its value {quote(cell)} was not stored"
            self.ignored.setdefault(name, f"{note}; if it should be active there, correct the variable's `when`")

    def _take(self, told: Told, subject: Subject) -> None:
        free = [entry for entry in subject.told if self._is_free(entry, names_in(told))]
        # Two rows of one sheet may each have some of a design's values. The second is then no correction of the first.
        is_second_half = any(
            (entry.id, name) in self._claimed and self._completes(told, entry)
            for entry in free
            for name in entry.values
        )
        if self._replace and free and not is_second_half:
            self._correct(told, subject.made, self._wrong_one(told, free))
        elif self._replace and not self._is_sheet and not subject.pending:
            raise InputError(
                "this design has not been told, so there is nothing to replace; give its id, or its variables with all"
                " their digits"
            )
        elif retried := next(filter(None, (self._with_cases_retried(told, entry) for entry in free)), None):
            self._claim(self._ledger.revise(retried, "replaces"), told, "completed")
        elif unfinished := [entry for entry in free if self._completes(told, entry)]:
            entry = unfinished[0]
            completed = dataclasses.replace(entry, values={**told.values, **entry.values}, error=told.error)
            self._claim(self._ledger.revise(completed, "replaces" if entry.error else "completes"), told, "completed")
            self._note_other_variables(told, subject.made, entry)
        else:
            self._add(told, Subject(subject.made) if subject.is_rounded else subject)
            if subject.is_rounded:
                self._warn(
                    told,
                    f"this is stored as a new design, but may be id {subject.told[0].id} with fewer digits; if it is"
                    " that design, withdraw the new one, and give the id",
                )

    def _warn(self, told: Told, text: str) -> None:
        self.warnings.append(text)
        self.notes.append(f"{told.where}: {text}")

    def _note_other_variables(self, told: Told, made: Entry, entry: Entry) -> None:
        """Note values that stand for an evaluation, but come with other variables, which may be a correction."""
        made, space = self._unrounded(told, made, entry), self._ledger.space
        if told.design and made.key(space) != entry.key(space):
            fix = "tell the row with this id and --replace" if self._is_sheet else "withdraw it, and tell it anew"
            self._warn(
                told,
                f"id {entry.id} stays stored with {self._matcher.difference(entry, made)}; to correct that, {fix}",
            )

    def _unrounded(self, told: Told, made: Entry, entry: Entry) -> Entry:
        """Return the row's design with the entry's numbers wherever the row has rounded them, or lacks them."""
        design = made.design.copy()
        for name, at in self._ledger.space.number_columns.items():
            if name not in told.design or told.agrees(name, made.design[at], entry.design[at]):
                design[at] = entry.design[at]
        return dataclasses.replace(made, design=design)

    def _with_cases_retried(self, told: Told, entry: Entry) -> Entry | None:
        """Return a failed entry with the cases that it lacked, or None. Telling all cases again is a second try."""
        if not (self._cases and entry.error) or told.error or self._is_whole(told.values):
            return None
        needed = set(self._ledger.space.scoring.needed)
        failed = [columns for label, columns in self._cases.items() if case_fault(label) in entry.error]
        lacking = [columns for columns in self._cases.values() if not columns & needed <= entry.values.keys()]
        # A case that is now told in full replaces what the failed try gave for it.
        stale = set[str]().union(*(columns for columns in lacking if columns & needed <= told.values.keys()))
        kept = dataclasses.replace(entry, values={name: entry.values[name] for name in entry.values.keys() - stale})
        if not (entry.values or failed) or told.conflicts(kept) or told.values.keys() <= entry.values.keys():
            return None
        values = {**told.values, **kept.values}
        still_fails = any(not columns & needed <= values.keys() for columns in failed)
        return dataclasses.replace(entry, values=values, error=entry.error if still_fails else None)

    def _completes(self, told: Told, entry: Entry) -> bool:
        if told.conflicts(entry):
            return False
        adds_a_value = bool(told.values.keys() - entry.values.keys())
        if entry.error and told.error and self._is_sheet:
            return adds_a_value and (entry.id, FAILURE) not in self._claimed
        if entry.error:
            # NaN may have stood for a value that was not known yet. Anything else is a second try.
            lacked_values = bool(entry.values) and entry.error.endswith(f" is {math.nan}")
            return lacked_values and adds_a_value and not told.error and not self._is_whole(told.values)
        if told.error:
            return not self._is_whole(entry.values) and self._is_free(entry, entry.values)
        return adds_a_value

    def _correct(self, told: Told, made: Entry, old: Entry) -> None:
        """Replace an entry's values. Its design is replaced by the one that was `made` only if the id names it."""
        kept = {*told.omitted, *told.values} - set(told.conflicts(old))
        values = dict(told.values) | {name: value for name, value in old.values.items() if name in kept}
        if told.id != old.id:
            self._note_other_variables(told, made, old)
            made = old
        self._refuse_outside(made, old)
        former = {name: cell for name, cell in old.others.items() if name not in self._ledger.space.header.variables}
        others = {**former, **made.others}
        new = dataclasses.replace(made, others=others, id=old.id, place=old.place, values=values, error=told.error)
        self._claim(self._ledger.revise(new, "replaces"), told, "replaced")
        changed = old.values.keys() - kept
        had = ", and ".join(
            filter(None, [described(old, changed) if changed else "", self._matcher.difference(old, made)])
        )
        self.notes.append(f"{told.where}: replaces id {old.id}" + f", which had {had}" * bool(had))

    def _wrong_one(self, told: Told, entries: list[Entry]) -> Entry:
        """Return the entry to correct. The id of a failure may name its second try."""
        good = [entry for entry in entries if not entry.error] or entries
        is_a_first_try = entries[0].error and not self._is_noisy and told.id == min(entry.id for entry in entries)
        if entries[0].id == told.id and not is_a_first_try:
            return entries[0]
        if len(good) > 1:
            ids = sorted(entry.id for entry in good)
            raise InputError(
                f"this design has several evaluations, with the ids {', '.join(map(str, ids))};"
                f" give the id of the wrong one"
            )
        return good[0]

    def _add(self, told: Told, subject: Subject) -> None:
        if not self._is_noisy and (good := [entry for entry in subject.told if not entry.error]):
            raise InputError(self._told_before(told, good[0]))
        if told.omitted and not self._is_sheet:
            name = next(iter(told.omitted))
            raise InputError(f"the values have no '{name}'; give it, or None if it is not known yet")
        self._refuse_outside(subject.made, subject.pending or next(iter(subject.told), None))
        if not (subject.pending or subject.told) and self._ledger.own_count >= self._budget:
            fix = "pass a larger --evaluations" if self._is_sheet else "open the Optimizer with more evaluations"
            raise InputError(f"the budget is used up; to tell this design, {fix}")
        number = subject.pending.id if subject.pending else 0
        if number in self._ledger.retracted and number not in self._ledger.pending:
            self.notes.append(f"{told.where}: id {number} was withdrawn, and now has a result that counts")
        earlier = [entry for entry in subject.told if self._is_noisy and not subject.pending]
        new = dataclasses.replace(subject.made, id=number, values=told.values, error=told.error)
        entry = self._ledger.add(new, self._told_as(told, earlier) if earlier else None)
        self._claim(entry, told, "new")
        if earlier:
            difference = self._matcher.difference(entry, earlier[0])
            self.notes.append(
                f"{told.where}: id {entry.id} is a replicate, with {described(entry)},"
                f" beside {described(earlier[0], entry.values or None)} of id {earlier[0].id}"
                + f"; it was made with {difference}, but both count at their set point"
                * bool(difference)
            )
        for twin in self._ledger.told_as(entry) if subject.pending and told.values else ():
            if twin.place and not twin.place[0] and told.is_held_by(twin):
                self.notes.append(
                    f"{told.where}: id {entry.id} has the same values as id {twin.id} of the history, and both count;"
                    " if they are one measurement, remove it from the history"
                )
        if self._replace and not (subject.pending or subject.told):
            self.notes.append(f"{told.where}: this is a new design; to correct the variables of another, give its id")
        if not as_evaluations([entry], self._ledger.space).is_allowed[0]:
            objection = self._ledger.space.objection(entry.design, entry.others)
            self.notes.append(f"id {entry.id} is stored, but left out of the front: {objection}")

    def _told_as(self, told: Told, earlier: list[Entry]) -> tuple[int | None, int | None]:
        """Return the id and the sheet under which a replicate is told. One from Python stands for itself."""
        return None, None

    def _told_before(self, told: Told, entry: Entry) -> str:
        had = "".join(f", with {described(entry, [name])}" for name in told.conflicts(entry)[:1])
        correct = "--replace" if self._is_sheet else "replace=True"
        return (
            f"this design has been told before, as id {entry.id}{had}; pass {correct} to correct that,"
            " or make the problem noisy to tell repeated measurements"
        )

    def _refuse_outside(self, made: Entry, meant: Entry | None) -> None:
        """Refuse a value far past a bound as a typing error, unless the design was meant to lie there."""
        if meant and self._matcher.is_near(made, meant):
            return
        space = self._ledger.space
        is_far = ~space.are_near_bounds(made.design)
        if is_far.any() or any(name in made.others for name in space.header.variables):
            only_the_fault = space.nearest(made.design[None])[0]
            only_the_fault[is_far] = made.design[is_far]
            fix = _choices_meant(space, made) or "; correct it, or widen the variable's range if it was really made so"
            raise InputError(space.objection(only_the_fault, made.others) + fix)


def _choices_meant(space: Space, made: Entry) -> str:
    for variable in space.variables:
        if isinstance(variable, Categorical) and made.others.get(variable.name) is not None:
            return f"; for '{variable.name}', {suggest(str(made.others[variable.name]), variable.texts)}"
    return ""


def names_in(told: Told) -> list[str]:
    return [*told.values, *([FAILURE] if told.error else [])]
