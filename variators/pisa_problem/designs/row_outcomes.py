"""Tells from a row's status, flags and errors how its evaluation ended."""

import re
from typing import NamedTuple

from pisa_problem.tables.cells import (
    STATUS_HEADING,
    Numbers,
    is_a_value,
    is_an_error,
    is_an_uncertainty,
    is_missing,
    state_of,
    status_of,
)
from pisa_problem.tables.sheets import Row, readable
from pisa_problem.tables.table import counted, line_numbers, listed
from pisa_problem.tables.verdicts import (
    OPTUNAS_CONSTRAINT,
    SUCCESS_HEADINGS,
    flag_approves,
    is_a_flag,
    kind_of_verdict,
    violations_in,
)
from pisa_protocol.errors import quote
from pisa_protocol.inputs.text import folded

from .design_table import DesignTable

#: These match the error column that pisa-moo writes, and the one that Xopt writes.
_ERROR_HEADING = re.compile(r"(evaluation )*error|xopt_error_str")
_OUR_HEADING = re.compile(r"(evaluation )*(run|generation|seconds|folder|version|id)")
_OUR_STATUS = re.compile(r"(evaluation )*status")
_OUR_HEADER = re.compile(rf"(evaluation )*run,(evaluation )*generation,.*,{_OUR_STATUS.pattern},", re.S)
_FAILED = "told as failed"


class _Failure(NamedTuple):
    #: The column that reports the failure.
    column: int
    message: str


class Outcomes:
    """The columns that tell how each evaluation ended."""

    def __init__(self, found: DesignTable, value_names: list[str], computed: set[str], has_constraints: bool) -> None:
        """If the table `has_constraints`, their values decide what is feasible, and no column of verdicts does."""
        self._table, unused = found.table, found.unused()
        self._values = [found.columns[name] for name in value_names if name in found.columns]
        self.is_ours = bool(_OUR_HEADER.match(",".join(self._table.headings)))
        self._statuses = _columns_named(_OUR_STATUS if self.is_ours else STATUS_HEADING, unused)
        self._errors = _columns_named(_ERROR_HEADING, unused)
        self._judges_feasibility = not (has_constraints or self.is_ours)
        self._verdicts = [column for column, heading in unused.items() if self._is_a_verdict(column, folded(heading))]
        self._numbers = {column: Numbers(self._table.sheet, self._table.rows, [column]) for column in self._verdicts}
        self.columns = self._statuses + self._errors + self._verdicts
        others = [heading for column, heading in unused.items() if column not in self.columns]
        self._computed = [heading for heading in others if folded(heading) in map(folded, computed)]
        others = [heading for heading in others if heading not in self._computed]
        #: The remaining headings, without those that pisa-moo itself writes.
        self.others = [heading for heading in others if not _OUR_HEADING.fullmatch(folded(heading))]

    def _is_a_verdict(self, column: int, heading: str) -> bool:
        # Among measurements, a cv is more often a coefficient of variation than a constraint's violation.
        if self.is_ours or heading == "cv" or not (kind := kind_of_verdict(heading)):
            return False
        if OPTUNAS_CONSTRAINT.fullmatch(heading) and not any(own.startswith("params_") for own in self._table.headings):
            return False
        cells = [cell for row in self._table.rows if not is_missing(cell := row.cell(column))]
        if "feas" in heading or kind == "violation":
            return self._judges_feasibility and bool(cells)
        return bool(cells) and (heading not in SUCCESS_HEADINGS or all(map(is_a_flag, cells)))

    def _objects(self, row: Row, column: int) -> bool:
        """Return whether a column of verdicts rules a row out."""
        heading = self._table.headings[column]
        if is_missing(row.cell(column)):
            return False
        if (kind := kind_of_verdict(folded(heading))) == "violation":
            return any(value is None or value > 0 for value in violations_in(row, column, self._numbers[column]))
        return not flag_approves(self._table.sheet, row, column, quote(heading), is_true_if_good=kind == "true if good")

    def check_statuses(self) -> None:
        """Check the statuses of the rows whose values would count. An unknown status does no harm in other rows."""
        for column in self._statuses:
            stated = (row for row in self._table.rows if not is_missing(row.cell(column)) and self._has_values(row))
            counting = [row for row in stated if not self.failure(row) and not self.why_left_out(row)]
            self._table.check_statuses(column, readable(self._table.headings[column]), counting)

    def why_left_out(self, row: Row) -> str | None:
        for cell in map(row.cell, self._statuses):
            if status_of(cell) in ("unfinished", "withdrawn", "replaced"):
                return cell.lower()
        if not self._has_values(row):
            waiting = [cell for cell in map(row.cell, self._values) if state_of(cell) in ("unfinished", "withdrawn")]
            return waiting[0].lower() if waiting and not self.failure(row) else None
        headings = self._table.headings
        lacking = [
            at
            for at in self._verdicts
            if is_missing(row.cell(at))
            and kind_of_verdict(folded(headings[at])) != "true if bad"
            and not OPTUNAS_CONSTRAINT.fullmatch(folded(headings[at]))
        ]
        return f"no {readable(headings[lacking[0]])}" if lacking and not self.failure(row) else None

    def is_withdrawn(self, row: Row) -> bool:
        states = [*(status_of(row.cell(at)) for at in self._statuses), *(state_of(row.cell(at)) for at in self._values)]
        return "withdrawn" in states

    def _has_values(self, row: Row) -> bool:
        return any(is_a_value(row.cell(column)) for column in self._values)

    def failure(self, row: Row) -> _Failure | None:
        message = readable(next(filter(None, map(row.cell, self._errors)), ""))
        for column in self._statuses:
            if status_of(status := row.cell(column)) == "failed":
                return _Failure(column, message or (_FAILED if state_of(status) else readable(status)))
            if self._judges_feasibility and folded(status) == "infeasible":
                return _Failure(column, readable(status))
        for column in self._verdicts:
            # An empty form may have "no" under `valid` in the rows that are still to be measured.
            is_said = self._has_values(row) or kind_of_verdict(folded(self._table.headings[column])) == "true if bad"
            if is_said and self._objects(row, column):
                return _Failure(column, message or readable(f"{self._table.headings[column]} is {row.cell(column)}"))
        for column in self._errors:
            # A number beside values is their measurement error. In a row without values it is an error code.
            if is_an_error(cell := row.cell(column)) and not (is_an_uncertainty(cell) and self._has_values(row)):
                return _Failure(column, readable(cell))
        return next((_Failure(at, _FAILED) for at in self._values if state_of(row.cell(at)) == "failed"), None)

    def remarks(self) -> list[str]:
        rows, headings = self._table.rows, self._table.headings
        failed: dict[int, list[int]] = {}
        for row in rows:
            if failure := self.failure(row):
                failed.setdefault(failure.column, []).append(row.line)
        remarks = []
        for column, lines in failed.items():
            label = f"the column {quote(readable(headings[column]))}" if headings else f"column {column + 1}"
            remarks.append(f"{counted(len(lines), 'row')} failed, going by {label} ({line_numbers(lines)})")
        blank = [row for row in rows if not self._has_values(row) and not self.failure(row)]
        words = dict.fromkeys(row.cell(column) for row in blank for column in self._statuses)
        if unknown := [quote(readable(word)) for word in words if not is_missing(word) and not status_of(word)]:
            remarks.append(
                f"the status {listed(unknown)} is not known, so such a row is read as one that has no values"
            )
        unused = self.others + [
            headings[column]
            for column in self._errors
            if not self.is_ours and any(is_an_uncertainty(row.cell(column)) for row in rows)
        ]
        if self._computed:
            remarks.append(f"the column(s) {listed(map(quote, self._computed))} are computed anew, and were not read")
        if unused:
            remarks.append(f"the column(s) {listed(map(quote, map(readable, unused)))} were not stored")
        return remarks


def _columns_named(pattern: re.Pattern[str], headings: dict[int, str]) -> list[int]:
    """Return the matching columns. Beside `evaluation status`, `status` is a former variable, and is left out."""
    found = {column: folded(heading) for column, heading in headings.items() if pattern.fullmatch(folded(heading))}
    return [column for column, heading in found.items() if f"evaluation {heading}" not in found.values()]
