"""One evaluation as an object, for code that works row by row: reading a history, and telling results."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pisa_problem.definition.columns import FORMULA_FAULT, as_made_name, as_words, label_text
from pisa_problem.definition.header import Header
from pisa_problem.definition.space import MADE_WITHIN, Space
from pisa_problem.definition.variables import Categorical, OutsideError, Variable
from pisa_problem.designs.written_designs import with_idle_values
from pisa_problem.journal.evaluations import SUGGESTED, Evaluations, Sparse
from pisa_problem.journal.format import Line, Revision
from pisa_problem.journal.kept_folders import Place
from pisa_problem.journal.view import with_scores
from pisa_problem.origin.origin import Origin
from pisa_problem.tables.cells import loosely
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.components.variator import Cell
from pisa_protocol.inputs.numerals import parse_number


@dataclass(frozen=True, eq=False)
class Entry:
    """An entry has the fields of a journal's `Line`, but holds the measured values by name."""

    #: The row has NaN where a cell has no number. That cell is then in `others`.
    design: Floats
    others: Mapping[str, Cell] = field(default_factory=dict)
    set_points: Mapping[str, float] = field(default_factory=dict)
    id: int = 0
    #: A design that was only suggested has no place.
    place: Place | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    error: str | None = None
    origin: Origin | None = None

    def key(self, space: Space, *, at_set_points: bool = False) -> bytes:
        """Return bytes that identify the design. If every cell has a number, these are the bytes of its row."""
        design = np.where(np.isnan(self.design), np.nan, self.design)
        for name, column in space.number_columns.items() if at_set_points and self.set_points else ():
            design[column] = self.set_points.get(name, design[column])
        unfit = self.unfit(space)
        return design.tobytes() + (repr(unfit) if unfit else space.contradiction(self.design, self.others)).encode()

    def unfit(self, space: Space) -> dict[str, object]:
        """Return the cells that have no number, normalised so that a trip through a spreadsheet does not alter them."""
        names = space.header.variables if self.others else ()
        return {name: loosely(str(self.others[name])) for name in names if name in self.others}

    def as_line(self, header: Header, revision: Revision | None = None) -> Line:
        fields: dict[str, Any] = {
            "revision": revision,
            "id": self.id,
            "design": [None if math.isnan(number) else number for number in self.design.tolist()],
            "others": dict(self.others),
            "set_points": dict(self.set_points),
            "error": self.error and self.error.encode(errors="replace").decode(),
            "origin": self.origin and self.origin.id,
        }
        if self.place and (self.values or not self.error):
            fields["values"] = [self.values.get(name) for name in header.responses]
            fields["outputs"] = [self.values.get(name) for name in header.outputs]
        place = {"generation": self.place[0], "slot": self.place[1]} if self.place else {}
        return Line.model_validate({key: value for key, value in fields.items() if value} | place)


def cells_in(columns: Sparse, row: int) -> dict[str, Any]:
    return {name: column[row] for name, column in columns.items() if column[row] is not None}


def entries_of(stored: Evaluations) -> list[Entry]:
    names, errors = stored.header.value_names(), stored.errors.tolist()
    measured = stored.space.scoring.only_measured(stored.values)
    return [
        Entry(
            stored.designs[row],
            cells_in(stored.others, row),
            cells_in(stored.set_points, row),
            int(stored.ids[row]),
            None if generation == SUGGESTED else (generation, slot),
            {name: value for name, value in zip(names, values, strict=True) if not math.isnan(value)},
            None if errors[row].startswith(FORMULA_FAULT) else errors[row] or None,
            stored.origins[row],
        )
        for row, ((generation, slot), values) in enumerate(zip(stored.places.tolist(), measured.tolist(), strict=True))
    ]


def as_evaluations(entries: Sequence[Entry], space: Space) -> Evaluations:
    origins = {entry.origin.id: entry.origin for entry in entries if entry.origin}
    lines = [entry.as_line(space.header) for entry in entries]
    return with_scores(Evaluations.of(lines, space, space.width, origins), space)


def designs_of(entries: Sequence[Entry], space: Space) -> Evaluations:
    """Return only the designs of the entries, which therefore need no id or place yet."""
    return as_evaluations([Entry(entry.design, entry.others, entry.set_points, id=1) for entry in entries], space)


def design_as_written(space: Space, cells: Mapping[str, object]) -> Entry:
    """Parse a design from one cell per column. This checks the form of the cells, but not whether they are allowed."""
    design, others, faults = np.full(space.width, np.nan), dict[str, Cell](), dict[int, InputError]()
    as_made: dict[str, Cell] = {}
    for name, at in space.positions.items():
        variable, cell, is_conditional = space.owners[name], cells.get(name), name in space.conditional
        try:
            if cell is None or (is_conditional and cell == "" and "" not in variable.texts):
                raise InputError(f"the variable '{name}' has no value; add it")
            encoded = variable.parse(name, cell)
            design[at : at + len(encoded)] = encoded
        except OutsideError:
            if (level := _level_beside(variable, cell)) is None:
                others[name] = _as_cell(cell)
            else:
                design[at], as_made[as_made_name(name)] = level
        except InputError as error:
            if not is_conditional:
                raise
            faults[at] = error
    design = with_idle_values(space, design, faults)
    others = {name: cell for name, cell in others.items() if np.isnan(design[space.positions[name]])}
    # Rounding errors are removed, so that 0.1 + 0.2 counts as the third step of 0.1.
    is_on_a_step = space.are_within_bounds(design) & space.are_on_steps(design[None])[0]
    return Entry(np.where(is_on_a_step, space.nearest(design[None])[0], design) + 0.0, others | as_made)


def _level_beside(variable: Variable, cell: object) -> tuple[int, float] | None:
    """Return the index of the ordered choice beside which a number was clearly made, and that number."""
    if not (isinstance(variable, Categorical) and variable.ordered and None not in variable.numbers):
        return None
    number, levels = parse_number(str(cell), decimal_comma=True), np.array(variable.numbers, np.float64)
    if number is None or len(levels) < 2:
        return None
    distances = np.abs(levels - number)
    nearest, second = np.sort(distances)[:2]
    return (int(distances.argmin()), number) if nearest <= min(MADE_WITHIN * np.ptp(levels), second / 10) else None


def ignored_cells(space: Space, design: Floats, cells: Mapping[str, object]) -> dict[str, Cell]:
    """Return the cells that give an inactive variable of the design a value other than its idle value."""
    if not space.conditional:
        return {}
    shown, fixed = space.shown_cells(design[None]), space.cells(design[None])
    given = {name: _as_cell(cell) for name, cell in cells.items() if shown.get(name) != fixed.get(name) and cell != ""}
    return {
        name: cell
        for name, cell in given.items()
        if cells[name] != fixed[name][0] and loosely(str(cell)) != loosely(str(fixed[name][0]))
    }


def _as_cell(given: object) -> Cell:
    if isinstance(given, list):
        return as_words(list(map(label_text, given)))
    is_number = isinstance(given, int | float) and not isinstance(given, bool) and math.isfinite(given)
    return given if isinstance(given, int | float) and is_number else label_text(given)


def constant_cells(space: Space) -> dict[str, Cell]:
    """Return the cells of the columns that have only one possible value, which a user need not give."""
    least, most = space.cells(space.lower[None]), space.cells(space.upper[None])
    return {name: cells[0] for name, cells in least.items() if cells == most[name]}


def may_be_rounded_from(shown: float, stored: float, margin: float) -> bool:
    """Return whether a table's number stands for a stored one. Even with no margin, a spreadsheet keeps 15 digits."""
    return math.isclose(shown, stored, rel_tol=1e-14, abs_tol=margin * (1 + 1e-6))
