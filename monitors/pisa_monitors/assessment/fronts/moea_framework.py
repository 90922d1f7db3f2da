"""Reads the MOEA Framework's result files: a header of comments, then entries that each end with a line of #."""

import operator
import re
from collections.abc import Callable

import numpy as np

from pisa_problem.tables.cells import Numbers
from pisa_problem.tables.sheets import Row, Sheet
from pisa_problem.tables.table import counted, line_numbers
from pisa_protocol import InputError
from pisa_protocol.inputs.numerals import parse_number

from .found import FrontFile

_COUNT = r"^# ?(?:NumberOf)?{} ?= ?([0-9]{{1,7}})\s*$"
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "LessThan": operator.lt,
    "LessThanOrEqual": operator.le,
    "GreaterThan": operator.gt,
    "GreaterThanOrEqual": operator.ge,
    "Equal": operator.eq,
    "NotEqual": operator.ne,
}
_ROUNDING = 1e-10


def _count(text: str, what: str) -> int | None:
    found = re.search(_COUNT.format(what), text, re.MULTILINE)
    return int(found[1]) if found else None


def is_result_file(text: str) -> bool:
    head = text[:1000].replace("\r", "\n")
    return _count(head, "Variables") is not None and bool(_count(head, "Objectives"))


def parse_result_file(text: str, source: str) -> FrontFile:
    variables, dim, constraints = (_count(text, what) or 0 for what in ("Variables", "Objectives", "Constraints"))
    definitions = dict(re.findall(r"^# ?(\w+\.[0-9]+)\.Definition ?= ?(.+)$", text, re.MULTILINE))
    # A line's length tells where its objectives start. Variables may be left out, and old files have no constraints.
    starts = {dim: 0, variables + dim: variables, dim + constraints: 0, variables + dim + constraints: variables}
    sheet, entry, infeasible = Sheet(source, [], " "), 0, []
    numbers, entries = Numbers(sheet, [], []), dict[int, list[list[float]]]()
    for number, line in enumerate(text.split("\n"), 1):
        row = Row(number, cells := line.split(), len(cells))
        if line.startswith("#"):
            entry += 1
        elif line.startswith("//"):
            entries.setdefault(entry, [])  # An entry begins so, also if it has no solution.
        elif row.cells:
            where = sheet.where(row)
            if len(row.cells) not in starts:
                raise InputError(
                    f"{where}: expected {variables} variables, {dim} objectives and {constraints}"
                    f" constraints as its header says, got {len(row.cells)} values"
                )
            points = entries.setdefault(entry, [])
            values = [numbers.at(row, column) for column in range(starts[len(row.cells)], len(row.cells))]
            conditions = (definitions.get(f"Constraint.{place}", "Equal(0)") for place in range(1, constraints + 1))
            if all(_holds(value, condition, where) for value, condition in zip(values[dim:], conditions, strict=False)):
                points.append(values[:dim])
            else:
                infeasible.append(number)
    if not any(entries.values()):
        raise InputError(f"{source}: holds no feasible solution")
    reading = f"the {dim} objectives that its header declares; took {counted(sum(map(len, entries.values())), 'row')}"
    reading += f"; passed over {line_numbers(infeasible)} (infeasible)" if infeasible else ""
    reading += "; its last entry has no closing #, so it may be unfinished" if entry in entries else ""
    maximised = [definitions.get(f"Objective.{place}", "").startswith("Maximize") for place in range(1, dim + 1)]
    return FrontFile({"": [np.reshape(points, (-1, dim)) for points in entries.values()]}, [], reading, maximised)


def _holds(value: float, condition: str, where: str) -> bool:
    """Return whether `value` meets a condition such as LessThan("name",1.0,1.0E-10), which ends with a tolerance."""
    kind, _, rest = condition.strip().rstrip(")").partition("(")
    numbers = [number for word in rest.split(",") if (number := parse_number(word)) is not None]
    if kind in _COMPARISONS and numbers:
        limit, tolerance = [*numbers, _ROUNDING][:2]
        return _COMPARISONS[kind](limit if abs(value - limit) <= tolerance else value, limit)
    if kind in ("Between", "Outside") and len(numbers) > 1:
        least, most, tolerance = [*numbers, _ROUNDING][:3]
        return (least - tolerance <= value <= most + tolerance) == (kind == "Between")
    raise InputError(f"{where}: cannot tell whether {condition} holds; save only the objectives of feasible solutions")
