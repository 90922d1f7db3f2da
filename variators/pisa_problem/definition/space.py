"""The design space: it converts between rows of numbers and cells, and tells which designs a header allows."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pisa_protocol.arrays import Flags, Floats
from pisa_protocol.components.variator import Cell, Columns
from pisa_protocol.errors import quote

from .grid import TOLERANCE, Grid
from .header import Header
from .statements.activity import Activity
from .statements.former_variables import contradictions
from .statements.rules import Rules
from .statements.scoring import Scoring
from .statements.vocabulary import Vocabulary
from .variables import KINDS, Labelled, Permutation, StoredVariable, Variable

#: A design that is really made may miss its set point by this share of a variable's range.
MADE_WITHIN = 0.02


class Space:
    """The designs of a problem. They are rows of the shape (n, width), with NaN where a value has no number.

    `variables` are the user's own, as `placed` gives them. By default they are restored from the header.
    """

    def __init__(self, header: Header, variables: Sequence[Variable] | None = None) -> None:
        self.header = header
        self.variables = restored_variables(header, header.definitions) if variables is None else variables
        self.width = self.variables[-1].span.stop if self.variables else 0
        #: Each has the shape (width,). A step is 0 for a continuous variable.
        self.lower, self.upper, self.steps = np.zeros(self.width), np.zeros(self.width), np.zeros(self.width)
        for variable in self.variables:
            self.lower[variable.span], self.upper[variable.span] = variable.bounds()
            self.steps[variable.span] = variable.step or variable.is_whole
        self.steps[np.isinf(self.lower)] = 0
        self.is_logarithmic = self.flags(lambda variable: variable.scale == "log")
        self.is_labelled = self.flags(lambda variable: isinstance(variable, Labelled))
        self._stepped = np.flatnonzero(self.steps)
        self._grid = Grid(self.lower[self._stepped], self.upper[self._stepped], self.steps[self._stepped])
        #: The spans of the permutations.
        self.orders = [variable.span for variable in self.variables if isinstance(variable, Permutation)]
        #: The names of the columns that may be inactive.
        self.conditional = {name for own in self.variables if own.when is not None for name in own.columns}
        self.has_rules = bool(header.rules or header.rule_functions)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the parsed expressions, which cannot be pickled. They are parsed again when they are needed."""
        parsed = ("vocabulary", "activity", "rules", "scoring")
        return {name: value for name, value in vars(self).items() if name not in parsed}

    @functools.cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.header, self.variables)

    @functools.cached_property
    def activity(self) -> Activity:
        return Activity(self.variables, self.lower, self.vocabulary)

    @functools.cached_property
    def rules(self) -> Rules:
        return Rules(self.header.rules, self.vocabulary)

    @functools.cached_property
    def scoring(self) -> Scoring:
        return Scoring(self.header, self.vocabulary if self.header.quantities else None)

    @functools.cached_property
    def owners(self) -> dict[str, Variable]:
        """The variable of each column."""
        return {name: variable for variable in self.variables for name in variable.columns}

    @functools.cached_property
    def positions(self) -> dict[str, int]:
        """Where each column begins in a row."""
        return {name: at for own in self.variables for at, name in enumerate(own.columns, own.span.start)}

    @functools.cached_property
    def number_columns(self) -> dict[str, int]:
        """The `positions` of the columns that hold a number, rather than a choice or a permutation."""
        return {name: at for name, at in self.positions.items() if not self.is_labelled[at]}

    @functools.cached_property
    def idle_cells(self) -> dict[str, Cell]:
        """The cell that each conditional column has while it is inactive."""
        cells = self.cells(self.activity.idle[None]) if self.conditional else {}
        return {name: column[0] for name, column in cells.items() if name in self.conditional}

    def holding(self, values: Mapping[int, float]) -> "Space":
        """Return the part of the space in which some positions of a row have these values, wherever they are active."""
        part, columns = Space(self.header, self.variables), list(values)
        vars(part).update(vocabulary=self.vocabulary, activity=self.activity, rules=self.rules)
        part.lower[columns] = part.upper[columns] = list(values.values())
        part._grid = Grid(part.lower[self._stepped], part.upper[self._stepped], self.steps[self._stepped])
        return part

    def with_constants(self, designs: Floats) -> Floats:
        """Set each variable whose bounds are equal to that value."""
        return np.where(self.lower == self.upper, self.lower, designs)

    def flags(self, condition: Callable[[Variable], object]) -> Flags:
        """Return whether the variable at each position of a row meets the condition, in the shape (width,)."""
        widths = [variable.width for variable in self.variables]
        return np.repeat(np.array([bool(condition(variable)) for variable in self.variables], bool), widths)

    def arguments(self, designs: Floats) -> list[list[Any]]:
        """Return a list for each variable, with the argument that the user's function gets for each design."""
        return [variable.arguments(designs[:, variable.span]) for variable in self.variables]

    def batch_arguments(self, designs: Floats) -> list[np.ndarray[Any, Any]]:
        """Return the array that a vectorised function gets for each variable."""
        return [variable.batch_argument(designs[:, variable.span]) for variable in self.variables]

    def row_of(self, arguments: Mapping[str, Any]) -> Floats:
        """Turn the keyword arguments of one design back into its row."""
        row = np.empty(self.width)
        for variable in self.variables:
            row[variable.span] = variable.encode_argument(arguments[variable.name])
        return row

    def with_idle_values(self, designs: Floats) -> Floats:
        """Set each inactive variable to its idle value, so that designs which differ only in those become equal."""
        if not self.conditional:
            return designs
        return np.where(self.activity.surely_inactive(designs), self.activity.idle, designs) + 0.0

    def shown_cells(self, designs: Floats) -> Columns:
        """Return the cells for display. An inactive variable is blank, unless its value is not the idle one."""
        columns = self.cells(designs)
        if self.conditional:
            is_idle = self.activity.surely_inactive(designs) & (designs == self.activity.idle)
            for name in self.conditional:
                pairs = zip(columns[name], is_idle[:, self.positions[name]].tolist(), strict=True)
                columns[name] = ["" if is_blank else cell for cell, is_blank in pairs]
        return columns

    def cells(self, designs: Floats) -> Columns:
        """Return the cells by column. A choice becomes its label, a permutation one cell of labels, and NaN None."""
        has_gaps = bool(np.isnan(designs).any())
        columns: list[list[Any]] = []
        for variable in self.variables:
            encoded = designs[:, variable.span]
            own = variable.decode(np.nan_to_num(encoded) if has_gaps else encoded)
            if has_gaps:
                for row, column in np.argwhere(np.isnan(encoded[:, : len(own)])).tolist():
                    own[column][row] = None
            columns += own
        return dict(zip(self.header.variables, columns, strict=True))

    def rows(self, cells: Mapping[str, Sequence[Cell | None]]) -> tuple[Floats, Columns]:
        """Turn cells into rows. Also return, by column, the cells that no number stands for, with None elsewhere."""
        designs = np.empty((len(cells[self.header.variables[0]]), self.width))
        unfit: Columns = {}
        for name, variable in self.owners.items():
            start, size = self.positions[name], variable.width // len(variable.columns)
            encoded = [None if cell is None else variable.encode(cell) for cell in cells[name]]
            table = [[math.nan] * size if row is None else row for row in encoded]
            designs[:, start : start + size] = np.array(table, np.float64).reshape(-1, size)
            if None in encoded:
                unfit[name] = [cell if row is None else None for cell, row in zip(cells[name], encoded, strict=True)]
        return designs + 0.0, unfit  # adding 0 turns -0.0 into 0.0, so that equal designs have equal bytes

    def nearest(self, designs: Floats) -> Floats:
        """Return the nearest designs whose numbers lie within their bounds and on their steps."""
        nearest = np.clip(designs, self.lower, self.upper)
        nearest[:, self._stepped] = self._grid.values(self._grid.places(nearest[:, self._stepped]))
        return nearest + 0.0

    def gaps(self, designs: Floats, others: Floats) -> Floats:
        """Return the (n, width) distances as shares of each range. Two different choices are infinitely far apart."""

        def scaled(values: Floats) -> Floats:
            return np.where(self.is_logarithmic, np.log(values), values)

        with np.errstate(divide="ignore", invalid="ignore"):
            extent = scaled(self.upper) - scaled(self.lower)
            # A constant has no range, so its own size stands in.
            extent = np.where(extent > 0, extent, np.where(self.is_logarithmic, 1, np.abs(self.lower)))
            gaps = np.abs(scaled(designs) - scaled(others)) / extent
        are_equal = (designs == others) | (np.isnan(designs) & np.isnan(others))
        return np.where(are_equal, 0.0, np.where(self.is_labelled | np.isnan(gaps), np.inf, gaps))

    def are_far_from(self, designs: Floats, set_points: Floats) -> Flags:
        """Flag the (n, width) numbers that cannot stand for their set points."""
        designs = np.atleast_2d(designs)
        # A replicate may have been made near another, which was itself near the set point, or only rounded to it.
        nearer = designs + (set_points - designs).clip(-self.steps / 2, self.steps / 2)
        return np.asarray((self.gaps(nearer, set_points) > 2 * MADE_WITHIN) & (self.nearest(designs) != set_points))

    def set_point_cells(self, cells: Mapping[str, Any]) -> dict[str, Any]:
        """Return the numbers of one design by name. One that is off its step or just past a bound is moved there."""
        columns, made = self.number_columns, np.zeros((1, self.width))
        made[0, list(columns.values())] = [cells[name] for name in columns]
        nearest = self.nearest(made)
        meant = self.cells(np.where(self.are_near_bounds(made), nearest, made))
        return {name: meant[name][0] for name in columns}

    def are_within_bounds(self, designs: Floats) -> Flags:
        return (self.lower <= designs) & (designs <= self.upper)

    def are_near_bounds(self, designs: Floats) -> Flags:
        """Return whether each number lies within its bounds, or at most `MADE_WITHIN` beyond one."""
        return self.gaps(designs, designs.clip(self.lower, self.upper)) <= MADE_WITHIN

    def are_on_steps(self, designs: Floats) -> Flags:
        """Return whether each number lies on one of its steps. A continuous variable always does."""
        on_steps, stepped = np.ones(designs.shape, bool), designs[:, self._stepped]
        nearest = self._grid.values(self._grid.places(stepped))
        on_steps[:, self._stepped] = np.abs(nearest - stepped) <= TOLERANCE * self._grid.steps
        return on_steps

    def allows(self, designs: Floats, any_step: Flags | bool = False) -> Flags:
        """Return whether each design is allowed. `any_step`, (n, width), marks numbers that may lie off their step."""
        is_right = self.are_within_bounds(designs)
        if len(self._stepped):
            is_right &= self.are_on_steps(designs) | any_step
        for span in self.orders:
            is_right[:, span] &= np.sort(designs[:, span], axis=1) == np.arange(span.stop - span.start)
        is_allowed: Flags = np.asarray(is_right.all(axis=1))
        if self.has_rules:
            rows = np.flatnonzero(is_allowed)
            is_refused = np.array([name is not None for name in self._refusals(designs[rows])], bool)
            is_allowed[rows] = ~self.rules.broken(designs[rows]).any(axis=1) & ~is_refused
        return is_allowed

    def _refusals(self, designs: Floats) -> list[str | None]:
        """Return the name of the rule function that the header lists as broken by each design, or None."""
        refused = {tuple(design): name for name, design in self.header.refused}
        return [refused.get(tuple(design)) for design in designs.tolist()] if refused else [None] * len(designs)

    def objection(self, design: Floats, others: Mapping[str, object]) -> str:
        """Say why a design, (width,), is not allowed. `others` are its cells that no number stands for."""
        is_within, is_on_step = self.are_within_bounds(design[None])[0], self.are_on_steps(design[None])[0]
        columns = self.number_columns
        for name, (own, idle) in self.cells(np.array([design, self.with_idle_values(design[None])[0]])).items():
            if own != idle:
                return f"'{name}' is inactive, and formulas see it as {quote(idle)}, but it was {quote(own)}"
        for name in self.header.variables:
            if others.get(name) is not None:
                return f"'{name}' cannot be {quote(others[name])}"
            if (column := columns.get(name)) is None:
                continue
            value, least, most, step = (float(row[column]) for row in (design, self.lower, self.upper, self.steps))
            if not is_within[column]:
                allowed = f"{least:g}" if least == most else f"a number from {least:g} to {most:g}"
                return f"'{name}' should be {allowed}, got {value}"
            if not is_on_step[column]:
                return f"'{name}' goes in steps of {step:g} from {least:g}, got {value}"
        if self.has_rules and not np.isnan(design).any():
            if function := self._refusals(design[None])[0]:
                return f"it breaks the rule {function}"
            if objection := self.rules.objection(design):
                return objection
        return self.contradiction(design, others) or "it has a choice or an order that the variables lack"

    def contradiction(self, design: Floats, others: Mapping[str, object]) -> str:
        """Say how a derived value differs from the former variable of its name. Return "" if none differs."""
        if not (others and self.header.derived):
            return ""
        return contradictions(self.vocabulary, design[None], {name: [cell] for name, cell in others.items()}).get(0, "")


def restored_variables(header: Header, definitions: Sequence[StoredVariable]) -> list[Variable]:
    """Rebuild a header's variables. Raise a `ValueError` if the `definitions` do not fit its columns and labels."""
    variables, names = list[Variable](), iter(header.variables)
    for stored in definitions:
        columns, texts = list(itertools.islice(names, stored.columns)), header.labels.get(stored.name, [])
        if stored.kind not in KINDS or len(columns) < stored.columns:
            raise ValueError("the kind or the columns of a variable are unknown")
        start = variables[-1].span.stop if variables else 0
        variables.append(KINDS[stored.kind].restored(stored, columns, texts, start))
    if definitions and next(names, None) is not None:
        raise ValueError("a column has no variable")
    return variables
