"""Earlier work: designs with their values, from a result folder or a CSV file."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.components.variator import Columns
from pisa_protocol.errors import suggest
from pisa_protocol.inputs.text import composed, read_bytes
from pisa_protocol.journal.format import FILE_NAME
from pisa_protocol.journal.reading import read_evaluations
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.measurements import read_measurements
from pisa_variators.user.definition.problem import Problem
from pisa_variators.user.definition.written_designs import OutsideError, encode_design


class History(NamedTuple):
    designs: Floats
    #: The responses, then the outputs; NaN in the rows that failed.
    values: Floats
    notes: list[str]


#: Gives a design, or raises if the problem no longer allows it; and its values.
_Entry = tuple[Callable[[], Floats], list[float]]


def history_files(path: Path) -> list[Path]:
    return sorted(path.glob(f"runs/*/{FILE_NAME}")) if path.is_dir() else [path]


def read_history(path: Path, problem: Problem, layout: Layout) -> History:
    if path.is_dir() or path.suffix == ".jsonl":
        entries = [entry for file in history_files(path) for entry in _from_journal(file, problem, layout)]
    else:
        entries = list(_from_table(path, problem, layout))
    if not entries:
        raise InputError(f"history: {path} holds no evaluation; name the result folder of a run of this problem")
    kept: dict[bytes, list[float]] = {}
    outside = []
    for design, values in entries:
        try:
            kept.setdefault((design() + 0.0).tobytes(), values)
        except OutsideError as error:
            outside.append(error)
    if not kept:
        raise InputError(f"history: no design of {path} is one of this problem: {outside[0]}")
    notes = [f"{len(outside)} design(s) of the history were left out, the first as {outside[0]}"] if outside else []
    return History(np.frombuffer(b"".join(kept)).reshape(-1, layout.width), np.array(list(kept.values())), notes)


def _from_journal(path: Path, problem: Problem, layout: Layout) -> Iterator[_Entry]:
    stored = read_evaluations(path)
    if stored is None:
        return
    cells = {composed(name): column for name, column in stored.design_columns(np.arange(len(stored))).items()}
    values = dict(zip(map(composed, stored.header.responses + stored.header.outputs), stored.values.T, strict=True))
    for name in set(cells) - set(map(composed, layout.column_names())):
        raise InputError(f"history: {path} has the variable '{name}', which this problem lacks")
    for names, columns in ((layout.column_names(), cells), (problem.responses(), values)):
        for name in (name for name in names if composed(name) not in columns):
            raise InputError(f"history: {path} has no '{name}'; {suggest(name, columns)}")
    blank = np.full(len(stored), np.nan)
    table = np.column_stack([values.get(composed(name), blank) for name in problem.value_names()])
    for row, numbers in enumerate(table.tolist()):
        yield functools.partial(encode_design, layout, functools.partial(_cell, cells, row)), numbers


def _cell(columns: Columns, row: int, name: str, _: bool) -> object:
    return columns[composed(name)][row]


def _from_table(path: Path, problem: Problem, layout: Layout) -> Iterator[_Entry]:
    data = read_bytes(path, limits.DATA_FILE_BYTES)
    for row in read_measurements(data, str(path), layout, problem, has_ids=False).rows:
        lacking = [name for name in problem.responses() if name not in row.values]
        if 0 < len(lacking) < len(problem.responses()):
            raise InputError(f"{row.where}: '{lacking[0]}' is blank; give it, or leave all values blank for a failure")
        cells = {composed(name): [row.design.get(name)] for name in layout.column_names()}
        design = functools.partial(encode_design, layout, functools.partial(_cell, cells, 0))
        yield design, [row.values.get(name, np.nan) for name in problem.value_names()]
