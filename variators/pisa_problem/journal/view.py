"""The facts of a journal as one problem sees them. Its bounds, choices and names are applied here, on reading."""

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np

from pisa_problem.definition.columns import FORMULA_FAULT, case_fault, case_label, former_name
from pisa_problem.definition.header import Header
from pisa_problem.definition.space import Space
from pisa_problem.definition.statements.former_variables import contradictions
from pisa_protocol.arrays import Flags, Floats, Integers
from pisa_protocol.components.variator import Cell, Columns
from pisa_protocol.errors import InputError
from pisa_protocol.inputs.text import composed

from .evaluations import SUGGESTED, Evaluations, Sparse
from .facts import Facts


class View(NamedTuple):
    #: The evaluations in the order of their places. A replaced row comes before the row that replaces it.
    evaluations: Evaluations
    #: All suggested designs, pending or not. Format 1 has kept no id for some of them.
    suggested: Evaluations
    #: The rows of a history as they were last read, without those that the history no longer has.
    taken_over: Evaluations

    def pending(self) -> Evaluations:
        """Return the last line of each suggested design that has no result, and was not withdrawn.

        A design whose result was taken back is pending only if a suggestion `replaces` that result.
        """
        results = self.evaluations
        last = self.suggested.last_of_each_id(self.suggested.ids > 0)
        is_awaited_again = (last.revisions == "replaces") & ~np.isin(last.ids, results.ids[~results.is_replaced])
        return last.take(is_awaited_again | ((last.revisions != "withdraws") & ~np.isin(last.ids, results.ids)))

    def unfinished(self) -> Evaluations:
        """Return the pending designs of which only some cases have arrived."""
        pending = self.pending()
        return pending.take(~np.isnan(pending.seconds))


def view_of(facts: Facts, header: Header | None = None) -> View:
    """Return the facts as `header` sees them. By default that is the journal's last header."""
    header = header or facts.headers[-1]
    own = [lines.space for lines in facts.periods.values() if lines.header == header]
    space, headers = own[0] if own else Space(header), [*facts.headers, header]

    def translated(index: int, lines: Evaluations) -> Evaluations:
        corrected = _corrected_cells(lines, index, headers, facts)
        return with_scores(_translated(lines, space, headers[index + 1 :], facts, corrected), lines.space)

    nothing = Evaluations.of([], space, max(space.width, 1))
    lines = Evaluations.joined([translated(*period) for period in sorted(facts.periods.items())] or [nothing])
    lines = dataclasses.replace(lines, ids=_with_lasting_ids(lines))
    is_suggested = lines.places[:, 0] == SUGGESTED
    suggested = Evaluations.joined([lines.take(is_suggested), translated(*facts.altered) if facts.altered else nothing])
    results = lines.take(~is_suggested) if is_suggested.any() else lines
    is_reread = results.revisions == "rereads"
    is_from_history = (results.places[:, 0] == 0) & np.isin(results.revisions, ["", "rereads", "withdraws"])
    taken_over = results.last_of_each_id(is_from_history)
    taken_over = taken_over.take(taken_over.revisions != "withdraws")
    return View(_latest(results.take(~is_reread) if is_reread.any() else results), suggested, taken_over)


def _with_lasting_ids(lines: Evaluations) -> Integers:
    """Give ids to the lines of releases that stored none: first to evaluations by place, then to pending designs.

    No line without an id is added later, so these ids never change.
    """
    ids, rows = lines.ids.copy(), np.flatnonzero(lines.ids == 0)
    generations, slots = lines.places[rows].T
    ids[rows[np.lexsort((slots, generations, generations == SUGGESTED))]] = np.arange(1, len(rows) + 1)
    return ids


def _latest(results: Evaluations) -> Evaluations:
    is_kept, is_replaced = np.ones(len(results), bool), np.zeros(len(results), bool)
    previous: dict[int, int] = {}
    for row in np.flatnonzero(np.isin(results.ids, results.ids[results.revisions != ""])).tolist():
        number, revision = int(results.ids[row]), results.revisions[row]
        if revision and number in previous:
            is_kept[previous[number]] &= revision != "completes"
            is_replaced[previous[number]] = True
        is_kept[row], previous[number] = revision != "withdraws", row
    order = np.lexsort(results.places.T[::-1])
    return dataclasses.replace(results, is_replaced=is_replaced).take(order[is_kept[order]])


def _translated(lines: Evaluations, space: Space, later: list[Header], facts: Facts, corrected: Columns) -> Evaluations:
    """Move lines into another space. Columns are matched by their names, and choices by their labels."""
    header, transient = space.header, _transient_cells(lines.header, later)
    has_the_same_facts = lines.space.scoring.measured == space.scoring.measured
    if (
        lines.header.fits(header)
        and lines.space.width == space.width
        and has_the_same_facts
        and not (transient or corrected)
    ):
        return dataclasses.replace(lines, space=space)
    cells: Columns = {name: list(column) for name, column in lines.others.items()}
    cells |= lines.design_columns(with_idle_values=True) | corrected
    for name, column in zip(lines.header.value_names(), lines.values.T.tolist(), strict=True):
        if name in lines.space.scoring.measured:
            cells[name] = [None if math.isnan(value) else value for value in column]
    cells = {composed(name): column for name, column in cells.items()}
    blank = [None] * len(lines)
    for name, earlier in transient.items():
        cells[composed(name)] = [earlier if cell is None else cell for cell in cells.get(composed(name), blank)]
    variables = {name: cells.pop(composed(name), blank) for name in header.variables}
    for name, column in variables.items():
        if None in column:
            earlier = _earlier_cell(name, later, space, facts)
            variables[name] = [earlier if cell is None else cell for cell in column]
    designs, unfit = space.rows(variables)
    values = np.full((len(lines), len(header.value_names())), np.nan)
    for place, name in enumerate(map(composed, header.value_names())):
        column = cells.pop(name, blank)
        if space.scoring.is_computed[place]:
            cells |= {former_name(name): column} if any(cell is not None for cell in column) else {}
            continue
        pairs = zip(column, cells.pop(former_name(name), blank), strict=True)
        column = [earlier if cell is None else cell for cell, earlier in pairs]
        values[:, place] = [None if isinstance(cell, str) else cell for cell in column]
    # What remains under the name of a derived value was a variable, and has to agree with it.
    for name in set(map(composed, header.derived)) & set(map(composed, lines.space.scoring.measured)):
        cells[former_name(name)] = cells.pop(name)
    others: Sparse = {name: np.array(column, object) for name, column in (cells | unfit).items()}
    return dataclasses.replace(lines, space=space, designs=designs, values=values, others=others)


def _corrected_cells(lines: Evaluations, index: int, headers: list[Header], facts: Facts) -> Columns:
    """Return the columns in which a `previously` has been corrected since these lines were written.

    A later line of a design that is older than one of its variables repeats the `previously` of its time.
    """
    corrected: Columns = {}
    for name, then in lines.header.previously.items():
        given = _declared_previously(name, headers[index:])
        if name in lines.header.variables and given and given[-1] != then:
            older = [own.ids for at, own in facts.periods.items() if at < index and name not in own.header.variables]
            first_ids = [facts.told_as.get(number, (number,))[0] for number in lines.ids.tolist()]
            pairs = zip(
                lines.design_columns(with_idle_values=True)[name],
                np.isin(first_ids, np.concatenate([[], *older])),
                strict=True,
            )
            corrected[name] = [given[-1] if is_older and cell == then else cell for cell, is_older in pairs]
    return corrected


def _transient_cells(own: Header, later: list[Header]) -> dict[str, Cell]:
    """Return the `previously` of the variables that were added after `own` and removed again. Revisions keep it."""
    present = {*own.variables, *own.value_names(), *later[-1].variables, *later[-1].value_names()}
    names = dict.fromkeys(name for header in later for name in header.previously if name not in present)
    return {name: given[-1] for name in names if (given := _declared_previously(name, later))}


def _declared_previously(name: str, later: list[Header]) -> list[Cell]:
    """Return each `previously` from the first stretch of headers with the variable, which may come and go again."""
    since_it_came = itertools.dropwhile(lambda header: name not in header.variables, later)
    while_it_stayed = itertools.takewhile(lambda header: name in header.variables, since_it_came)
    return [header.previously[name] for header in while_it_stayed if name in header.previously]


def _earlier_cell(name: str, later: list[Header], space: Space, facts: Facts) -> Cell:
    given = _declared_previously(name, later)
    if given or name in space.header.previously:
        return given[-1] if given else space.header.previously[name]
    variable = space.owners[name].name
    raise InputError(
        f"the variable '{variable}' is new: {facts.path} has no '{name}'; give the value that it had in those"
        " evaluations as the variable's `previously`, or restore its name"
    )


def with_scores(lines: Evaluations, then: Space) -> Evaluations:
    """Compute the lines' values, and set `is_allowed`. `then` is the space in which the lines were written."""
    space, lines = lines.space, _with_valid_set_points(lines)
    idle = space.with_idle_values(lines.designs)
    is_another = _would_score_otherwise(lines, idle)
    lines = dataclasses.replace(lines, designs=np.where(is_another[:, None], lines.designs, idle))
    if space.scoring.has_computed or then.scoring.has_computed:
        lines = _scored(_without_faults_of_gone_cases(lines, then))
    # The format of a program's input may have rounded a number off its step. It stays allowed until the step changes.
    was_evaluated_here = (lines.places[:, 0] > 0) & ~np.isnan(lines.seconds)
    is_allowed = space.allows(lines.designs, was_evaluated_here[:, None] & _have_the_same_steps(space, then))
    if lines.set_points:
        is_allowed |= space.allows(lines.at_set_points()) & space.are_near_bounds(lines.designs).all(axis=1)
    if space.header.derived and lines.others:
        is_allowed[list(contradictions(space.vocabulary, lines.designs, lines.others))] = False
    return dataclasses.replace(lines, is_allowed=is_allowed & ~is_another)


def _with_valid_set_points(lines: Evaluations) -> Evaluations:
    """Drop each set point that its number no longer lies near, as after a range or a step has become finer."""
    if not lines.set_points:
        return lines
    is_far, columns = lines.space.are_far_from(lines.designs, lines.at_set_points()), lines.space.number_columns
    valid = {
        name: np.where(is_far[:, columns[name]], np.array(None), own) if name in columns else own
        for name, own in lines.set_points.items()
    }
    return dataclasses.replace(lines, set_points=valid)


def _would_score_otherwise(lines: Evaluations, idle: Floats) -> Flags:
    """Mark the evaluated designs that a formula scores differently from their `idle` form. They cannot stand for it."""
    scoring, differs = lines.space.scoring, np.zeros(len(lines), bool)
    if lines.space.conditional and scoring.has_computed:
        rows = np.flatnonzero((idle != lines.designs).any(axis=1) & (lines.places[:, 0] != SUGGESTED))
        scores = [scoring.scored(designs[rows], lines.values[rows]) for designs in (lines.designs, idle)]
        differs[rows] = ~np.isclose(scores[0], scores[1], rtol=0, atol=0, equal_nan=True).all(axis=1)
    return differs


def _without_faults_of_gone_cases(lines: Evaluations, then: Space) -> Evaluations:
    present = [case_fault(case_label(case)) for case in lines.header.cases]
    gone = tuple(start for case in then.header.cases if (start := case_fault(case_label(case))) not in present)
    errors = lines.errors.copy()
    for row in np.flatnonzero(lines.has_failed()).tolist() if gone else ():
        if errors[row].startswith(gone) and not any(start in errors[row] for start in present):
            errors[row] = ""
    return dataclasses.replace(lines, errors=errors)


def _scored(lines: Evaluations) -> Evaluations:
    scoring, errors = lines.space.scoring, lines.errors.copy()
    values = scoring.scored(lines.designs, lines.values)
    has_values = np.asarray(~np.isnan(scoring.only_measured(values)).all(axis=1))
    for row in np.flatnonzero(lines.has_failed() & has_values).tolist():
        errors[row] = "" if errors[row].startswith(FORMULA_FAULT) else errors[row]
    for row, fault in scoring.faults(values).items():
        if has_values[row] and lines.places[row, 0] != SUGGESTED and not np.isnan(lines.designs[row]).any():
            errors[row] = errors[row] or fault
    return dataclasses.replace(lines, values=values, errors=errors)


def _have_the_same_steps(space: Space, then: Space) -> Flags:
    same, earlier = np.zeros(space.width, bool), then.number_columns
    for name, column in space.number_columns.items() if space.steps.any() else ():
        if (old := earlier.get(name)) is not None:
            same[column] = (space.lower[column], space.steps[column]) == (then.lower[old], then.steps[old])
    return same
