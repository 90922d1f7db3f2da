"""Write notes for the user about the evaluations that the problem leaves out or pools."""

from collections.abc import Iterable

import numpy as np

from pisa_problem.definition.columns import as_made_name
from pisa_problem.definition.space import Space
from pisa_problem.journal.evaluations import Evaluations
from pisa_problem.journal.pooling import Pooled
from pisa_protocol.errors import quote
from pisa_protocol.inputs.numerals import parse_number

from .entries import entries_of

MOST_NAMED_IDS = 5


def remarks_on(stored: Evaluations, pool: Pooled, *, is_noisy: bool) -> list[str]:
    is_current, is_earlier_work = ~stored.is_replaced, stored.places[:, 0] == 0
    is_excluded, notes = is_current & ~stored.is_allowed & ~stored.has_failed(), []
    for rows, what in ((is_earlier_work, "design(s) of the history"), (~is_earlier_work, "evaluation(s)")):
        if count := np.count_nonzero(rows & is_excluded):
            limits = "variables or rules" if stored.space.has_rules else "variables"
            first = entries_of(stored.take(np.flatnonzero(rows & is_excluded)[:1]))[0]
            objection = stored.space.objection(first.design, first.others)
            notes.append(
                f"{count} {what} were left out of the front, as the {limits} do not allow them;"
                f" they stay in the record. The first is id {first.id}: {objection}"
            )
    scoring = stored.space.scoring
    if len(partial := pool.rows[pool.is_partial]):
        are_missing = np.isnan(pool.values[pool.is_partial]).sum(axis=0) > 0
        missing = [name for name, is_missing in zip(scoring.names, are_missing, strict=True) if is_missing]
        names = " or ".join(f"'{name}'" for name in [name for name in missing if name in scoring.needed] or missing)
        notes.append(
            f"{len(partial)} design(s) have no {names} ({named_ids(stored.ids[partial].tolist())}),"
            " and count for the front only once they have all values"
        )
    if pool.differing and not is_noisy:
        notes.append(
            f"{len(pool.differing)} design(s) were evaluated more than once with different values"
            f" ({named_ids(stored.ids[pool.differing].tolist())}), and count with their mean; if that is noise, set"
            " noisy"
        )
    as_made = set(map(as_made_name, stored.header.variables))
    if former := [name for name in stored.take(is_current).former_columns() if name not in as_made]:
        notes.append(
            f"the record also holds {', '.join(map(repr, former))}, which the problem no longer has; the search and"
            " the front ignore those values"
        )
    return notes


def remarks_on_fixed_values(earlier: Iterable[Space], space: Space) -> list[str]:
    """Warn of changed idle values. Tables hide them, yet `flow = 0` may tell a program that there is no pump."""
    notes, now = dict[str, str](), space.idle_cells
    for name, then in (entry for own in earlier for entry in own.idle_cells.items()):
        if now.get(name, then) != then:
            notes[name] = (
                f"while inactive, '{name}' is now {quote(now[name])}, where earlier evaluations had {quote(then)};"
                " those are kept, and assumed to be still valid. If that value has an effect, restore it,"
                " or begin a new run"
            )
    return list(notes.values())


def remarks_on_order(earlier: Iterable[Space], space: Space) -> list[str]:
    """Warn of a new order. The record goes by names, but a function or a program may go by position."""
    notes = {}
    for own in earlier:
        orders = {
            "variables": (own.header.variables, space.header.variables),
            # Whoever adds or removes a result has to edit the code that returns it, so only the others count.
            "results": (
                _shared(own.scoring.returned, space.scoring.returned),
                _shared(space.scoring.returned, own.scoring.returned),
            ),
            "cases' keys": (_keys_of_a_case(own), _keys_of_a_case(space)),
        }
        for what, (then, now) in orders.items():
            if any(name in now and now.index(name) != place for place, name in enumerate(then)):
                notes[what] = (
                    f"the order of the {what} has changed; a function or a program that goes"
                    " by position, and not by name, has to follow the new order"
                )
    return list(notes.values())


def _shared(names: list[str], others: list[str]) -> list[str]:
    return [name for name in names if name in others]


def _keys_of_a_case(space: Space) -> list[str]:
    return [key for case in space.header.cases[:1] for key in case]


def remarks_on_former_constants(earlier: Iterable[Space], space: Space) -> list[str]:
    """Warn if a constant has become a variable whose `previously` is not that constant."""
    notes = {}
    for name, text in (entry for own in earlier for entry in own.header.derived.items()):
        given = space.header.previously.get(name)
        if isinstance(given, int | float) and (then := parse_number(text)) not in (None, given):
            notes[name] = (
                f"earlier evaluations were made with {name} = {then:.15g}, but they now count as {given:.15g}; check"
                " that variable's `previously`"
            )
    return list(notes.values())


def named_ids(ids: list[int]) -> str:
    return f"id {', '.join(map(str, ids[:MOST_NAMED_IDS]))}" + (", ..." if len(ids) > MOST_NAMED_IDS else "")
