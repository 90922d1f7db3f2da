"""All of a journal as arrays, read by a process that does not write it."""

import io
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pisa_protocol.arrays import Floats, Integers
from pisa_protocol.components.signature import Signature
from pisa_protocol.components.variator import Columns
from pisa_protocol.errors import InputError

from .format import HEADER_START, Header, Reader, Record, StoredVariable, parse_header
from .table import design_columns, signature_of

_RECORDS_AT_A_TIME = 500


@dataclass(frozen=True)
class Evaluations:
    """A row per evaluation, by generation and slot."""

    header: Header
    variables: list[StoredVariable]
    #: (n, 2): generation and slot.
    places: Integers
    designs: Floats
    #: The responses, then the outputs; NaN where the evaluation failed.
    values: Floats
    #: Empty where it did not.
    errors: list[str]
    #: NaN where it is not known.
    seconds: Floats

    def __len__(self) -> int:
        return len(self.places)

    def design_columns(self, rows: Integers) -> Columns:
        return design_columns(self.variables, self.header.variables, self.header.labels, self.designs[rows])


def read_evaluations(path: Path, content: bytes | None = None) -> Evaluations | None:
    """None if there is no journal, or no evaluation in it yet. A line that is still being written is left out.

    `content` stands in for a file that has gone.
    """
    if content is None and not path.is_file():
        return None
    with path.open("rb") if content is None else io.BytesIO(content) as file:
        first = file.readline()
        if not first.endswith(b"\n"):
            return None
        reader = Reader(parse_header(first, path))
        records, parts = reader.records(file), []
        # As arrays they take a tenth of the room.
        while some := list(itertools.islice(records, _RECORDS_AT_A_TIME)):
            parts.append(_as_arrays(some, reader.header))
    if not parts:
        return None
    places, designs, values, errors, seconds = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    header, order = reader.header, np.lexsort(places.T[::-1])
    variables = header.definitions or next(_possible_variables(header, header.variables, designs), [])
    if not _describes(variables, header, designs):
        raise InputError(f"{path}: its designs do not fit the variables on its first line; restore it from a copy")
    return Evaluations(
        header, variables, places[order], designs[order], values[order], errors[order].tolist(), seconds[order]
    )


def _as_arrays(records: list[Record], header: Header) -> list[np.ndarray[Any, Any]]:
    return [
        np.array([(record.generation, record.slot) for record in records]),
        np.array([record.design for record in records]),
        values_of(records, header),
        np.array([record.error or "" for record in records], object),
        np.array([record.seconds for record in records], np.float64),
    ]


def read_header(path: Path) -> Header | None:
    """The latest. None if there is no journal yet."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        first = file.readline()
        if not first.endswith(b"\n"):
            return None
        reader = Reader(parse_header(first, path))
        list(reader.records(line for line in file if line.startswith(HEADER_START)))
    return reader.header


def read_signature(path: Path) -> Signature | None:
    """None if there is no journal, or nothing in it that tells."""
    header = read_header(path)
    if header and header.definitions:
        return signature_of(header, header.definitions)
    stored = read_evaluations(path)
    return signature_of(stored.header, stored.variables) if stored else None


def values_of(records: list[Record], header: Header) -> Floats:
    blank = [np.nan] * (len(header.responses) + len(header.outputs))
    rows = [blank if record.values is None else [*record.values, *record.outputs] for record in records]
    return np.array(rows, np.float64).reshape(-1, len(blank))


def _describes(variables: list[StoredVariable], header: Header, designs: Floats) -> bool:
    start = 0
    for variable in variables:
        count = len(header.labels.get(variable.name, ()))
        stop = start + (count if variable.kind == "permutation" else variable.columns)
        if variable.kind in ("categorical", "permutation") and not _are_indices(designs[:, start:stop], count):
            return False
        if variable.numbers is not None and len(variable.numbers) != count:
            return False
        start = stop
    return start == designs.shape[1] and sum(variable.columns for variable in variables) == len(header.variables)


def _are_indices(genes: Floats, count: int) -> bool:
    return bool(np.isin(genes, np.arange(count)).all())


def _possible_variables(header: Header, names: list[str], designs: Floats) -> Iterator[list[StoredVariable]]:
    """The first release stored no kinds, so they are told from the numbers. `designs` holds the columns of `names`."""
    variables: list[StoredVariable] = []
    start = 0
    for place, name in enumerate(names):
        count = len(header.labels.get(name, ()))
        order = designs[:, start : start + count]
        has_room = designs.shape[1] - start - count >= len(names) - place - 1
        if count > 1 and has_room and (np.sort(order, axis=1) == np.arange(count)).all():
            for rest in _possible_variables(header, names[place + 1 :], designs[:, start + count :]):
                yield [*variables, StoredVariable(name=name, kind="permutation"), *rest]
        genes = designs[:, start : start + 1]
        if count:
            variables.append(StoredVariable(name=name, kind="categorical"))
        else:
            is_whole = not (genes % 1).any() and np.abs(genes).max(initial=0) < 2**53
            variables.append(StoredVariable(name=name, kind="integer" if is_whole else "real"))
        start += 1
    if start == designs.shape[1]:
        yield variables
