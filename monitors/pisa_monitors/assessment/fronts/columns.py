"""Which columns of a table are the objectives. Where that cannot be told, the user is asked."""

import itertools
import re
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.dominance import front_rows
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.numerals import is_number
from pisa_protocol.inputs.sheets import Row, Sheet
from pisa_protocol.inputs.text import folded

from .roles import Role, is_our_export, roles_of

LEAST_ROWS_FOR_AN_INDEX = 3
MOST_TRIED_OBJECTIVES, MOST_TRIED_ROWS = 6, 300
MOST_LISTED = 40
# With a unit, a currency or a spreadsheet's error. Such a column has to be refused, and not left out as text.
_MEANT_AS_A_NUMBER = re.compile(r"#|([^\w\s]+\s*|[A-Z]{3}\s+)?[0-9]")


def cell_at(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


class Columns:
    def __init__(self, sheet: Sheet, names: list[str], rows: list[Row]) -> None:
        self._sheet, self.names, self._rows = sheet, names, rows
        self.width = len(names or rows[0].cells)
        self.roles = roles_of(names) if names else [Role.UNKNOWN] * self.width
        # R's name for the row numbers of a file that it has read.
        if "X" in names[:2] and self._counts_rows(names.index("X")):
            self.roles[names.index("X")] = Role.INDEX

    def first(self, *roles: Role) -> int | None:
        return next((self.roles.index(role) for role in roles if role in self.roles), None)

    def label(self, column: int) -> str:
        return self.names[column] if self.names and self.names[column] else f"column {column + 1}"

    def listing(self, columns: Sequence[int]) -> str:
        labels = [self.label(column) for column in columns[:MOST_LISTED]]
        return ", ".join(labels) + (f" and {len(columns) - len(labels)} more" if len(columns) > len(labels) else "")

    def find(self, word: str) -> int:
        """By its name, or by its number from 1."""
        names = list(map(folded, self.names))
        if folded(word) in names:
            return names.index(folded(word))
        if word.isascii() and word.isdigit() and len(word) < 9 and 1 <= int(word) <= self.width:
            return int(word) - 1
        known = self.names or map(str, range(1, self.width + 1))
        raise InputError(f"{self._sheet.source}: no column {quote(word)}; {suggest(word, known)}")

    def holds_text(self, column: int) -> bool:
        cells = [cell for row in self._rows if (cell := cell_at(row, column))]
        return bool(cells) and not any(is_number(cell) or _MEANT_AS_A_NUMBER.match(cell) for cell in cells)

    def objectives(self) -> list[int]:
        numeric = [column for column in range(self.width) if not (self.names and self.holds_text(column))]
        named, unknown, designs = (
            [column for column in numeric if self.roles[column] == role]
            for role in (Role.OBJECTIVE, Role.UNKNOWN, Role.DESIGN)
        )
        if named and unknown:
            self._ask(f"{self.listing(unknown)} may or may not belong to the objectives {self.listing(named)}")
        if named:
            return named
        if not unknown:
            # R calls the columns of a matrix X1, X2.
            if designs and all(self.names[column].startswith("X") for column in designs):
                return designs
            self._ask("no column looks like an objective")
        self._refuse_index(unknown)
        if self.names and self._may_hold_designs(unknown):
            self._ask("it may hold variables and constraints too, and only its result folder tells which")
        return unknown

    def _counts_rows(self, column: int) -> bool:
        """From 0 or 1, and perhaps anew for each run."""
        cells = [cell_at(row, column) for row in self._rows]
        is_counting = all(cell in ("0", "1") or _follows(last, cell) for last, cell in itertools.pairwise(["", *cells]))
        return is_counting and len(set(cells)) >= LEAST_ROWS_FOR_AN_INDEX

    def _refuse_index(self, columns: list[int]) -> None:
        if len(columns) < 3 or len(self._rows) < LEAST_ROWS_FOR_AN_INDEX:
            return
        for column in filter(self._counts_rows, columns):
            self._ask(f"{self.label(column)} may be an index")
        first = [cell_at(row, columns[0]) for row in self._rows]
        are_others_whole = all(cell_at(row, column).isdigit() for row in self._rows for column in columns[1:])
        if not self.names and all(map(str.isdigit, first)) and len(set(first)) == len(first) and not are_others_whole:
            self._ask(f"{self.label(columns[0])} may be an index")
        last = [cell_at(row, columns[-1]) for row in self._rows]
        sets = [cell.removesuffix(".0") for cell, _ in itertools.groupby(last)]
        if 1 < len(sets) < len(last) and sets == [str(number) for number in range(1, len(sets) + 1)]:
            self._ask(f"{self.label(columns[-1])} may number the runs, and would then need the heading run")

    def _may_hold_designs(self, columns: list[int]) -> bool:
        """Our own files do not mark their objectives. In front.csv they come first, and alone make a sorted front."""
        if is_our_export(self.names):
            return True
        if folded(self.names[0]) != "run" or len(columns) < 3:
            return False
        first_run = [row for row in self._rows if row.cells[0] == self._rows[0].cells[0]][:MOST_TRIED_ROWS]
        leading = columns[: min(len(columns) - 1, MOST_TRIED_OBJECTIVES)]
        if len(first_run) < 2:
            return True
        points = np.array([[self._sheet.number(row, column) for column in leading] for row in first_run])
        steps = np.diff(points[:, 0])
        is_sorted = (steps >= 0).all() or (steps <= 0).all()
        return bool(is_sorted and (len(columns) > len(leading) + 1 or _can_be_a_front(points)))

    def _ask(self, doubt: str) -> NoReturn:
        listing = self.listing(range(self.width)) if self.names else f"1 to {self.width}"
        raise InputError(
            f"{self._sheet.source}: {doubt}; name the objectives with --columns, and any maximised ones with"
            f" --maximize. Its columns are {listing}"
        )


def _follows(last: str, cell: str) -> bool:
    return len(last) < 18 and last.isascii() and last.isdigit() and str(int(last) + 1) == cell


def _can_be_a_front(points: Floats) -> bool:
    directions = itertools.product((1, -1), repeat=points.shape[1] - 1)
    return any(len(front_rows(points * (1, *signs))) == len(points) for signs in directions)
