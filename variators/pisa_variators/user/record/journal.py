"""Writing the journal: it only ever grows, and a line that has been written survives any kill."""

import contextlib
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import orjson

from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.journal.format import HEADER_START, Header, Reader, Record, parse_header
from pisa_protocol.journal.kept_folders import Place
from pisa_protocol.wire.locks import claim

# Against a power cut lines are also forced to the disk, whenever they stand for this much work.
SYNC_SECONDS = 0.05


class Journal:
    def __init__(self, path: Path, header: Header, width: int) -> None:
        self.path, self._header, self._width = path, header, width
        # An earlier variator whose monitor was killed a moment ago may still be dying.
        self._file = claim(path, f"{path} is in use by another run; end that one first", wait_seconds=5.0)
        self._unsynced_seconds = 0.0
        self.damaged_lines = 0
        try:
            self._open()
        except BaseException:
            os.close(self._file)
            raise

    def _lines(self) -> Iterator[bytes]:
        # Through the locked descriptor: closing any other one for this file would drop the lock.
        with open(self._file, "rb", closefd=False) as file:
            file.seek(0)
            yield from file

    def _open(self) -> None:
        first, last_header, whole = b"", b"", 0
        for line in self._lines():
            first = first or line
            if line.endswith(b"\n"):
                whole += len(line)
                last_header = line if line.startswith(HEADER_START) else last_header
        is_cut_header = not whole and HEADER_START.startswith(first[: len(HEADER_START)])
        stored = self._header if is_cut_header else parse_header(first, self.path)
        if whole <= len(first):
            self.forget()
            return
        if not stored.fits(self._header):
            raise InputError(
                f"{self.path} holds evaluations with other variables, objectives or constraints; restore them,"
                " or start a new run"
            )
        # A kill or a full disk may have cut the last line short.
        os.ftruncate(self._file, whole)
        with contextlib.suppress(InputError):
            stored = parse_header(last_header, self.path)
        if stored.limits != self._header.limits or stored.definitions not in ([], self._header.definitions):
            self._write_header()

    def records(self) -> Iterator[Record]:
        reader = Reader(self._header, self._width)
        yield from reader.records(self._lines())
        self.damaged_lines = reader.damaged_lines

    def append(
        self, places: Sequence[Place], designs: Floats, values: Floats, errors: dict[int, str], seconds: Sequence[float]
    ) -> None:
        """A line per row. Whole columns are turned into JSON at once, which a `Record` per row would be slower at."""
        count = len(self._header.responses)
        outcomes = [b'"values":[%b]' % row for row in _json_rows(values[:, :count])]
        if self._header.outputs:
            outputs = _json_rows(values[:, count:])
            outcomes = [b'%b,"outputs":[%b]' % pair for pair in zip(outcomes, outputs, strict=True)]
        for row, message in errors.items():
            outcomes[row] = b'"error":%b' % orjson.dumps(message)
        times = _json_rows(np.array(seconds).round(6)[:, None])
        lines = [
            b'{"generation":%d,"slot":%d,"design":[%b],%b,"seconds":%b}\n' % (generation, slot, design, outcome, time)
            for (generation, slot), design, outcome, time in zip(
                places, _json_rows(designs), outcomes, times, strict=True
            )
        ]
        self._unsynced_seconds += sum(seconds)
        is_of_unknown_cost = math.isnan(self._unsynced_seconds)
        self._write(b"".join(lines), sync=is_of_unknown_cost or self._unsynced_seconds >= SYNC_SECONDS)

    def forget(self) -> None:
        os.ftruncate(self._file, 0)
        self._write_header()
        sync_folders(self.path)

    def _write_header(self) -> None:
        fields = {"format": self._header.format} | self._header.model_dump(exclude_defaults=True)
        self._write(orjson.dumps(fields) + b"\n", sync=True)

    def _write(self, data: bytes, *, sync: bool) -> None:
        try:
            os.lseek(self._file, 0, os.SEEK_END)
            while data:
                data = data[os.write(self._file, data) :]
            if sync:
                os.fsync(self._file)
                self._unsynced_seconds = 0.0
        except OSError as error:
            error.filename = self.path
            raise

    def close(self) -> None:
        os.close(self._file)


def sync_folders(path: Path) -> None:
    """A new file outlasts a power cut only if its name does, and the names of the new folders above it."""
    for folder in path.parents[:4]:
        with contextlib.suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _json_rows(table: Floats) -> list[bytes]:
    """Without their brackets. NaN becomes null."""
    return orjson.dumps(np.ascontiguousarray(table), option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].split(b"],[")
