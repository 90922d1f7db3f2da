"""The record of one run: its journal on the disk, and the view of it that the search uses."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pisa_problem.definition.columns import FORMULA_FAULT, free_name, number_columns
from pisa_problem.definition.function_rules import FunctionRules
from pisa_problem.definition.header import Header
from pisa_problem.definition.problem import Problem
from pisa_problem.definition.space import Space
from pisa_problem.front import journal_front
from pisa_problem.journal.counting import budget_used
from pisa_problem.journal.evaluations import Evaluations
from pisa_problem.journal.format import Line
from pisa_problem.journal.kept_folders import Place
from pisa_problem.journal.losses import damage_to
from pisa_problem.journal.pooling import Pooled, pooled
from pisa_problem.journal.view import View, view_of
from pisa_problem.journal.writing import Batch, Journal
from pisa_problem.origin.origin import Origin
from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import signs_of
from pisa_protocol.components.variator import Columns
from pisa_variators.user.sources.simulator import Keep

from .changes import change_of, refuse, suggested_before_a_change, unused_ids
from .entries import Entry, as_evaluations, entries_of
from .history import History
from .history_remarks import remarks_on_the_history
from .kept_folders import KeptFolders
from .memory import Memory, as_bytes, keys_of_replicates, places_of
from .observations import ObservationLog
from .partial_designs import best_partial
from .remarks import (
    remarks_on,
    remarks_on_fixed_values,
    remarks_on_former_constants,
    remarks_on_order,
)
from .unfinished import Begun, Unfinished


class Record:
    """The record's `memory` has a member for each allowed design that has all its values or has failed."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        functions: FunctionRules,
        *,
        is_budgeted: bool = False,
        is_guided: bool = False,
        is_told: bool = False,
    ) -> None:
        self.problem, self.space, self._is_budgeted, self._is_guided = problem, space, is_budgeted, is_guided
        #: In a guided noisy run each replicate is a member of its own. An experiment pools its replicates instead.
        self._are_replicates_members = problem.noisy and is_guided and not is_told
        self.has_estimates = problem.noisy and is_guided
        self.functions, self.signs = functions, signs_of(problem.goals())
        self._has_new_refusals = False
        self.unfinished = Unfinished()
        self.journal: Journal | None = None
        self.folders = KeptFolders(None, None, ())
        self._reset_memory()
        #: The evaluations of a history, and those from before the problem changed, if any of them lacks a value.
        self.partial_work: Evaluations | None = None
        #: The members of a history, and those from before the problem changed. They are the memory's first rows.
        self.earlier = self.memory.members(designs=np.empty((0, space.width)))
        #: The best of the partial earlier designs, judged by the values that they do have.
        self.promising = self.earlier.designs
        #: The values of each design that lacks only some of its cases.
        self._known_cases: dict[bytes, Begun] = {}
        #: The set points of the members, as bytes. The set is empty unless a design was made off its set point.
        self.set_points: set[bytes] = set()
        #: The number of the run's own evaluations, and how many of them came before the problem changed.
        self.own_count = self.spent_before = 0
        #: What the evaluation at each place has saved of the budget, because some of its cases were known.
        self.savings: dict[Place, float] = {}
        self.last_place: Place = (0, -1)
        self.ids: Iterator[int] = itertools.count(1)
        self._stored_failures: Evaluations | None = None
        self._new_failures: list[Entry] = []
        self._journal_notes: list[str] = []
        self.notes: list[str] = []

    @property
    def header(self) -> Header:
        return self.space.header

    def _reset_memory(self) -> None:
        # In a budgeted run, an evaluation's key is its design and its replicate's number, and never its place.
        noisy = self.problem.noisy and not self._is_budgeted
        dim, width = len(self.signs), self.space.width
        self.memory = Memory(self.header, dim, noisy=noisy, width=width if self._is_budgeted else 0)
        self.observation_log = ObservationLog(self.header, dim, width)

    def open(
        self, path: Path | None, history: History | None, keep: Keep | None = "none", origin: Origin | None = None
    ) -> None:
        if path is None:
            entries = enumerate(history.entries if history else ())
            numbered = [dataclasses.replace(entry, id=next(self.ids), place=(0, slot)) for slot, entry in entries]
            self.check_functions(np.array([entry.design for entry in numbered]).reshape(-1, self.space.width))
            self.load(as_evaluations(numbered, self.space))
            return
        self.journal = Journal(path, self.header, origin)
        retired = self.journal.file.seal.retired_ids
        self.ids = itertools.count(1 + retired)
        if history or not self.journal.is_new:
            facts = self.journal.facts()
            self.savings = facts.savings
            change = change_of(facts, self.header, history, self.functions, is_history_fixed=True, retired_ids=retired)
            change.write(self.journal)
            if facts.damaged_lines:
                self._journal_notes = [damage_to(path, facts.damaged_lines).text]
            self.space = Space(change.header, self.space.variables)
            earlier = [lines.space for lines in facts.periods.values()]
            self._journal_notes += remarks_on_fixed_values(earlier, self.space)
            self._journal_notes += remarks_on_former_constants(earlier, self.space)
            ordered = [*earlier, *(history.spaces if history else ())]
            self._journal_notes += remarks_on_order(ordered, self.space) if origin else []
            view = self.view() if change.is_header_new or change.lines else change.view
            self._journal_notes += remarks_on_the_history(view)
            self.load(view.evaluations)
            self.ids, self.unfinished = unused_ids(view, retired), Unfinished(view.pending())
        self.folders = KeptFolders(path, keep, _places(self.failures()))

    def left_by_a_change(self) -> list[bytes]:
        """Return the unfinished designs from before a change of the problem, which no replay will make again."""
        if not (self.unfinished and self.journal):
            return []
        return self.unfinished.designs_among(suggested_before_a_change(self.journal.facts()))

    def count_as_before_the_change(self, generation: int) -> None:
        assert self.journal is not None
        if generation > self.header.changed_after:
            self.header.changed_after = generation
            self.journal.header = self.header
            self.journal.write_header()

    def check_functions(self, designs: Floats) -> None:
        """Call the rule functions on designs from outside, so that the space knows which of them break one."""
        self._has_new_refusals |= refuse(self.space, self.functions, designs, self.header)

    def write_refusals(self) -> None:
        if self.journal and self._has_new_refusals:
            self.journal.header, self._has_new_refusals = self.header, False
            self.journal.write_header()

    def view(self) -> View:
        assert self.journal is not None
        return view_of(self.journal.facts(), self.header)

    def review(self, stored: Evaluations) -> Pooled:
        """Update the counts, the failures and the notes from the stored evaluations, but leave the memory as it is."""
        pool = self._pooled(stored)
        self.own_count = int(np.count_nonzero(stored.own_rows()))
        self._stored_failures, self._new_failures = stored.take(stored.own_rows() & stored.has_failed()), []
        self.notes = self._journal_notes + remarks_on(stored, pool, is_noisy=self.problem.noisy)
        return pool

    def _pooled(self, stored: Evaluations) -> Pooled:
        return pooled(stored, are_replicates_apart=self._are_replicates_members or not self._is_budgeted)

    def load(self, stored: Evaluations) -> None:
        """Replace the memory by a new one that holds the stored evaluations."""
        pool = self.review(stored)
        self._reset_memory()
        members = self._remember(stored, pool)
        last_earlier = self.header.changed_after
        self.earlier = members.take(np.flatnonzero(members.details[:, -2] <= last_earlier))
        is_earlier = stored.places[:, 0] <= last_earlier
        self.partial_work = stored.take(is_earlier) if (stored.is_partial() & is_earlier).any() else None
        is_promising = pool.is_partial & is_earlier[pool.rows]
        self.promising = best_partial(self.space, self.signs, pool.designs[is_promising], pool.values[is_promising])
        if self.header.cases and not self.problem.noisy:
            partial = as_bytes(pool.designs[pool.is_partial])
            known = zip(partial, pool.values[pool.is_partial], stored.origins[pool.rows[pool.is_partial]], strict=True)
            self._known_cases = {design: Begun(values, 0.0, origin) for design, values, origin in known}
        if stored.set_points:
            self.set_points = set(as_bytes(stored.take(pool.rows[~pool.is_partial]).at_set_points()))
        self.spent_before = int(np.count_nonzero(stored.own_rows() & is_earlier))
        self.last_place = max(_places(stored), default=self.last_place)

    def spent(self) -> int:
        """Return how much of the budget the run's own evaluations have used."""
        return budget_used(self.own_count, sum(self.savings.values()))

    def _shares(self, designs: Floats) -> dict[int, float]:
        """Return the share of its cases that was left to run, for each row of which some were known."""
        if not (self._is_guided and self._known_cases):
            return {}
        columns = self.space.scoring.columns
        are_open = [np.isnan(self.known_cases(design).values[columns]).any(axis=1) for design in as_bytes(designs)]
        return {row: float(is_open.mean()) for row, is_open in enumerate(are_open) if not is_open.all()}

    def known_cases(self, design: bytes) -> Begun:
        """Return a row of all values, with the cases that an earlier evaluation completed, and NaN elsewhere."""
        scoring = self.space.scoring
        values = np.full(len(scoring.names), math.nan)
        known = self._known_cases.get(design) or Begun(values)
        columns = scoring.columns[~np.isnan(known.values[scoring.columns]).any(axis=1)]
        values[columns] = known.values[columns]
        return known._replace(values=values)

    def remember(self, stored: Evaluations) -> Evaluated:
        """Put evaluations into the memory, in place of what it had for them. Return them as members with designs."""
        return self._remember(stored, self._pooled(stored))

    def _remember(self, stored: Evaluations, pool: Pooled) -> Evaluated:
        is_known = ~pool.is_partial
        known, designs = stored.take(pool.rows[is_known]), pool.designs[is_known]
        if self._are_replicates_members:
            keys = keys_of_replicates(as_bytes(known.identities()), self.memory.__contains__)
        else:
            keys = self.memory.keys(as_bytes(known.identities()), _places(known))
        if self._is_guided:
            current = stored.take(~stored.is_replaced)
            # A noisy problem's designs are logged by set point, so that one which the guide repeats is a replicate.
            self.observation_log.put(
                _places(current), current.identities(), current.values, current.has_failed(), current.is_allowed
            )
        self.memory.put(keys, _places(known), designs, pool.values[is_known])
        return self.memory.members(self.memory.rows_of(keys), designs)

    def add(self, keys: Sequence[bytes], batch: Batch, *, may_defer: bool = False) -> None:
        shares = self._shares(batch.designs)
        self.savings |= {batch.places[row]: 1 - share for row, share in shares.items()}
        if self.journal:
            measured = batch._replace(values=self.space.scoring.only_measured(batch.values), shares=shares)
            if may_defer and not self.unfinished.others:
                self.journal.defer(measured)
            else:
                self.journal.append(measured, self.unfinished.others)
        self.memory.add(keys, batch.places, batch.designs, batch.values)
        self.own_count += len(keys)
        if self._is_guided:
            has_failed = np.isin(np.arange(len(keys)), list(batch.errors))
            self.observation_log.put(batch.places, batch.designs, batch.values, has_failed, np.ones(len(keys), bool))
        for row, error in batch.errors.items():
            failure = Entry(batch.designs[row].copy(), id=batch.ids[row], place=batch.places[row], error=error)
            self._new_failures.append(failure)

    def add_suggested(self, designs: Sequence[tuple[int, bytes]]) -> None:
        """Write designs, each given with its id, to the journal as suggested."""
        new = [(number, design) for number, design in designs if number not in self.unfinished]
        if self.journal:
            self.journal.add([Line(id=number, design=np.frombuffer(design).tolist()) for number, design in new])

    def add_unfinished(self, rows: Sequence[tuple[int, bytes, Begun]], work_seconds: float) -> None:
        """Store the id, the design and the values so far of each design that still waits for some of its cases."""
        if not self.journal:
            return
        lines, count = [], len(self.header.responses)
        for number, design, (values, seconds, origin) in rows:
            measured = self.space.scoring.only_measured(values).tolist()
            known = [None if math.isnan(value) else value for value in measured]
            numbers = np.frombuffer(design).tolist()
            lines.append(Line(id=number, design=numbers, values=known[:count], outputs=known[count:], seconds=seconds))
            self.journal.define([origin])
            lines[-1].origin = origin.id if origin else None
            if number in self.unfinished.others:
                lines[-1].others = self.unfinished.others[number]
        self.journal.add(lines, work_seconds)

    def failure_count(self) -> int:
        return len(self._stored_failures or ()) + len(self._new_failures)

    def failures(self) -> Evaluations:
        """Return the run's own failed evaluations, sorted by place."""
        if self._new_failures or self._stored_failures is None:
            parts = [*filter(None, [self._stored_failures]), as_evaluations(self._new_failures, self.space)]
            self._stored_failures, self._new_failures = Evaluations.joined(parts), []
        return self._stored_failures.take(np.lexsort(self._stored_failures.places.T[::-1]))

    def failure_columns(self) -> Columns:
        failures = self.failures()
        return failures.failure_columns(self.folders.names(_places(failures)))

    def take_back_failures(self) -> None:
        """Withdraw the failures since the last change, so that a resumed run tries their designs again.

        An evaluation that failed only in a formula stays, because its measured values are good.
        """
        if self.journal is None:
            return
        stored = self.view().evaluations
        has_failed = np.array([bool(error) and not error.startswith(FORMULA_FAULT) for error in stored.errors], bool)
        if has_failed.all():
            self.journal.forget()
            return
        is_recent = stored.own_rows() & (stored.places[:, 0] > self.header.changed_after)
        failures = entries_of(stored.take(is_recent & has_failed))
        self.journal.add([failure.as_line(self.header, "withdraws") for failure in failures])

    def estimated_front(self) -> tuple[Evaluated, Columns] | None:
        if not (self.has_estimates and self.journal):
            return None
        stored, dim = journal_front(self.view().evaluations, self.problem.goals(), by_estimates=True), len(self.signs)
        details = np.hstack((stored.values[:, dim:], stored.places.astype(np.float64)))
        front = Evaluated(stored.designs, stored.values[:, :dim], details=details)
        return front, self._with_folders(stored.front_columns(dim), front)

    def describe(self, members: Evaluated) -> Columns:
        names = self.header.value_names()[len(self.signs) :]
        columns = self.space.shown_cells(members.designs) | number_columns(names, members.details[:, :-2])
        return self._with_folders(columns, members)

    def _with_folders(self, columns: Columns, members: Evaluated) -> Columns:
        if self.folders.wants_successes():
            columns[free_name("folder", [*columns, *self.header.responses])] = self.folders.names(places_of(members))
        return columns

    def close(self) -> None:
        if self.journal:
            self.journal.close()
            self.journal = None


def _places(stored: Evaluations) -> list[Place]:
    return [(generation, slot) for generation, slot in stored.places.tolist()]
