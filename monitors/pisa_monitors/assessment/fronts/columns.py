"""Decides which columns of a table are the objectives. If that is unclear, an error asks the user to name them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NoReturn

import numpy as np

from pisa_problem.tables.cells import Numbers, is_an_uncertainty, is_meant_as_a_number, is_missing
from pisa_problem.tables.headers import is_a_list
from pisa_problem.tables.headings import match_headings
from pisa_problem.tables.sheets import readable
from pisa_problem.tables.table import Table, listed
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.dominance import front_rows
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.numerals import is_number, parse_number
from pisa_protocol.inputs.text import folded

from .roles import OWN_ROLES, ROLES_OF_TEXT, Role, coco_names, role_of, roles_of, tool_of

LEAST_ROWS_FOR_AN_INDEX = 3
MOST_TRIED_OBJECTIVES, MOST_TRIED_ROWS = 6, 300


class Columns:
    def __init__(self, table: Table, our_dim: int = 0) -> None:
        """`our_dim` is the number of objectives if the table is our front file, whose other columns have any names."""
        self.table, self.is_ours = table, bool(our_dim)
        #: The words of the last comment that has one word for each column. They may be names, or just a remark.
        self.words = table.comments[-1].cells if table.comments else []
        self.names = list(map(readable, table.headings or self._commented_names()))
        self.width = len(self.names) or len(table.rows[0].cells)
        self.tool = tool_of(self.names)
        self.roles = roles_of(self.names) if self.names else [Role.UNKNOWN] * self.width
        if our_dim and self.names:
            roles = [Role.RUN, *[Role.OBJECTIVE] * our_dim, *[Role.RECORD] * self.width]
            self.tool, self.roles = None, roles[: self.width]
        # When R reads a file with row numbers and writes it again, it names their column X.
        if "X" in self.names[:2] and self._counts_rows(self.names.index("X")):
            self.roles[self.names.index("X")] = Role.INDEX
        for column in self.having(Role.UNKNOWN) if self.names else ():
            if (role := ROLES_OF_TEXT.get(folded(self.names[column]))) and self._is_text(column):
                self.roles[column] = role

    def _commented_names(self) -> list[str]:
        """Return the names in a comment that is a header, as `# x1 cost risk` or `# a,b` is and `# first run` isn't."""
        words, width = self.words, len(self.table.rows[0].cells)
        if names := coco_names((row.text for row in self.table.sheet.rows if row.is_marked), width):
            return names
        is_named = tool_of(words) or any(role_of(word) in OWN_ROLES for word in words)
        return words if words and (is_named or is_a_list(self.table.comments[-1])) else []

    def having(self, *roles: Role) -> list[int]:
        return [column for role in roles for column in range(self.width) if self.roles[column] == role]

    def first(self, *roles: Role) -> int | None:
        return next(iter(self.having(*roles)), None)

    def label(self, column: int) -> str:
        return " ".join(self.names[column].split() if self.names else ()) or f"column {column + 1}"

    def listing(self, columns: Sequence[int]) -> str:
        return listed(map(self.label, columns))

    def find(self, word: str) -> int:
        """Return the column that `word` gives, either by name or by a number counted from 1."""
        if found := match_headings([word], self.table.headings or self.names):
            return self.table.one_column(word, found[word])
        if word.isascii() and word.isdigit() and len(word) < 9 and 1 <= int(word) <= self.width:
            return int(word) - 1
        known = self.names or map(str, range(1, self.width + 1))
        raise InputError(f"{self.table.sheet.source}: no column {quote(word)}; {suggest(word, known)}")

    def _cells(self, column: int) -> Iterator[str]:
        return (row.cell(column) for row in self.table.rows)

    def _is_text(self, column: int) -> bool:
        has_words = any(cell and not is_an_uncertainty(cell) for cell in self._cells(column))
        return has_words and not any(map(is_number, self._cells(column)))

    def _holds_numbers(self, column: int) -> bool:
        # Without a header, any column that is not empty counts, and text in it is refused later. Empty columns are
        # skipped, because a workbook's table may begin in any column.
        cells = self._cells(column)
        return any(is_number(cell) or is_meant_as_a_number(cell) for cell in cells) if self.names else any(cells)

    def keep_two_objectives(self) -> None:
        """Keep a constraint beside a lone objective from ruling out rows: `cost,violation` is likely a trade-off."""
        if self.tool or self.having(Role.OBJECTIVE) or sum(map(self._holds_numbers, self.having(Role.UNKNOWN))) > 1:
            return
        flags = self.having(Role.FEASIBLE, Role.FAULTY)
        counts = [at for at in flags if any(parse_number(cell) not in (None, 0, 1) for cell in self._cells(at))]
        for column in filter(self._holds_numbers, self.having(Role.VIOLATION, Role.EQUALITY) + counts):
            # A `cv` is an objective only where the user says so.
            is_an_objective = folded(self.names[column]) != "cv"
            self.roles[column] = Role.UNKNOWN if is_an_objective else Role.RECORD
            self.table.remarks.append(
                f"{self.label(column)} {'is an objective and ' * is_an_objective}rules out no row, as fewer than two"
                " objectives stand beside it; to apply it, name only the others with --columns"
            )

    def objectives(self) -> list[int]:
        unknown = list(filter(self._holds_numbers, self.having(Role.UNKNOWN)))
        variables = list(filter(self._holds_numbers, self.having(Role.VARIABLE)))
        named = [at for at in self.having(Role.OBJECTIVE) if self._holds_numbers(at) or not any(self._cells(at))]
        if named and unknown:
            self._ask(f"{self.listing(unknown)} may or may not belong to the objectives {self.listing(named)}")
        if self.tool == "ours" and (gone := [column for column in named if not all(self._cells(column))]):
            self._ask(f"{self.listing(gone)} may no longer be an objective")
        if named:
            return named
        if not unknown:
            # R calls the columns of a matrix X1, X2.
            if variables and all(self.names[column].startswith("X") for column in variables):
                return variables
            self._ask("no column looks like an objective")
        self._refuse_index(unknown)
        if self.tool or (len(unknown) > 2 and self.may_be_our_front(unknown[:-1])):
            self._ask("the table may hold variables and constraints too, and does not say which columns those are")
        return unknown

    def _counts_rows(self, column: int) -> bool:
        """Return whether the column counts up from 0 or 1. The count may restart for each run."""
        pairs = itertools.pairwise(itertools.chain([""], self._cells(column)))
        is_counting = all(cell in ("0", "1") or _follows(last, cell) for last, cell in pairs)
        return is_counting and len(set(self._cells(column))) >= LEAST_ROWS_FOR_AN_INDEX

    def _refuse_index(self, columns: list[int]) -> None:
        for column, word in enumerate([] if self.names else self.words):
            is_whole = all(cell.partition(".")[2].strip("0e+") == "" for cell in self._cells(column))
            if len(columns) > 2 and role_of(word) != Role.UNKNOWN and is_whole:
                self._ask(f"its comment may be a header, in which case {self.label(column)} is the {word}")
        if len(columns) < 3 or len(self.table.rows) < LEAST_ROWS_FOR_AN_INDEX:
            return
        for column in filter(self._counts_rows, columns):
            self._ask(f"{self.label(column)} may be an index")
        first = list(self._cells(columns[0]))
        are_others_whole = all(cell.isdigit() for column in columns[1:] for cell in self._cells(column))
        if not self.names and all(map(str.isdigit, first)) and len(set(first)) == len(first) and not are_others_whole:
            self._ask(f"{self.label(columns[0])} may be an index")
        last = list(self._cells(columns[-1]))
        sets = [cell.removesuffix(".0") for cell, _ in itertools.groupby(last)]
        if 1 < len(sets) < len(last) and sets == [str(number) for number in range(1, len(sets) + 1)]:
            self._ask(f"{self.label(columns[-1])} may number the runs, and would then need the heading run")

    def may_be_our_front(self, objectives: Sequence[int]) -> bool:
        """Return whether this may be our front.csv, whose unmarked objectives come first and form a sorted front."""
        if not self.names or folded(self.names[0]) != "run":
            return False
        rows, leading = self.table.rows, objectives[:MOST_TRIED_OBJECTIVES]
        first_run = [row for row in rows if row.cells[0] == rows[0].cells[0]][:MOST_TRIED_ROWS]
        first_run = [row for row in first_run if not any(is_missing(row.cell(column)) for column in leading)]
        if len(first_run) < 2:
            return True
        numbers = Numbers(self.table.sheet, rows, leading)
        points = np.array([[numbers.at(row, column) for column in leading] for row in first_run])
        steps = np.diff(points[:, 0])
        is_sorted = (steps >= 0).all() or (steps <= 0).all()
        return bool(is_sorted and (len(objectives) > len(leading) or _can_be_a_front(points)))

    def _ask(self, doubt: str) -> NoReturn:
        listing = self.listing(range(self.width)) if self.names else f"1 to {self.width}"
        raise InputError(
            f"{self.table.sheet.source}: {doubt}; name the objectives with --columns, and any maximised ones with"
            f" --maximize. Its columns are {listing}"
        )


def _follows(last: str, cell: str) -> bool:
    return len(last) < 18 and last.isascii() and last.isdigit() and str(int(last) + 1) == cell


def _can_be_a_front(points: Floats) -> bool:
    directions = itertools.product((1, -1), repeat=points.shape[1] - 1)
    return any(len(front_rows(points * (1, *signs))) == len(points) for signs in directions)
