"""The designs that a caller has asked for and not yet told, kept across days."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.journal.format import ASKED_FILE_NAME, FORMAT
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.variables import Real

from .journal import sync_folders

#: Of each variable's range: a told design that is this near a pending one is that one, as it could be made.
SAME_WITHIN = 0.02


class _File(BaseModel):
    format: int = FORMAT
    pending: list[list[float]] = []
    #: Those that were told with other digits, and must not be proposed again.
    altered: list[list[float]] = []


class HandedOut:
    def __init__(self, journal: Path, layout: Layout, is_told: Callable[[bytes], bool]) -> None:
        self._path, self._layout, self._width = journal.with_name(ASKED_FILE_NAME), layout, layout.width
        stored = self._read()
        pending, self._altered = (
            [np.array(row).tobytes() for row in rows] for rows in (stored.pending, stored.altered)
        )
        # The journal is written first, so a kill may have left a told design here.
        self.pending = [design for design in pending if not is_told(design)]

    def _read(self) -> _File:
        try:
            stored = _File.model_validate_json(self._path.read_bytes()) if self._path.exists() else _File()
        except ValidationError:
            stored = None
        if stored and stored.format > FORMAT:
            raise InputError(f"{self._path} has format {stored.format}, from a later release; upgrade pisa-moo")
        if stored is None or any(len(row) != self._width for row in stored.pending + stored.altered):
            raise InputError(f"{self._path} is damaged; remove it, which only forgets what was asked and not told")
        return stored

    def __contains__(self, design: bytes) -> bool:
        return design in self.pending or design in self._altered

    def _rows(self, designs: list[bytes]) -> Floats:
        return np.frombuffer(b"".join(designs)).reshape(-1, self._width)

    def designs(self) -> Floats:
        return self._rows(self.pending)

    def add(self, design: bytes) -> None:
        self.pending.append(design)
        self._write()

    def settle(self, told: bytes) -> None:
        if told in self.pending:
            self.pending.remove(told)
        elif self.pending:
            distances = np.abs(self._in_shares(self.designs()) - self._in_shares(self._rows([told]))).max(axis=1)
            if distances.min() <= SAME_WITHIN:
                self._altered.append(self.pending.pop(int(distances.argmin())))
        self._write()

    def _in_shares(self, designs: Floats) -> Floats:
        """Of each variable's range. Two choices are never near each other."""
        layout = self._layout
        table = np.vstack((layout.upper, layout.lower, designs))
        table[:, layout.is_logarithmic] = np.log(table[:, layout.is_logarithmic])
        extent = table[0] - table[1]
        shares: Floats = table[2:] / np.where(layout.columns_of(Real) & (extent > 0), extent, 1.0)
        return shares

    def _write(self) -> None:
        content = _File(pending=self.designs().tolist(), altered=self._rows(self._altered).tolist())
        partial = self._path.with_suffix(".partial")
        with partial.open("w") as file:
            file.write(content.model_dump_json())
            file.flush()
            os.fsync(file.fileno())
        partial.replace(self._path)
        sync_folders(self._path)
