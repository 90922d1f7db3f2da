"""The append-only record of a run's evaluations. docs/reliability.md defines the format."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from pisa_protocol import InputError
from pisa_protocol.wire.locks import claim

FORMAT = 1
# Every record reaches the system at once, which no killed process can undo. Against a power cut it is also
# forced to the disk, but at most this often, or cheap functions would spend their time on that.
SYNC_SECONDS = 0.05


class Header(BaseModel):
    """What has to stay the same for stored rows to keep their meaning."""

    format: int = FORMAT
    variables: list[str]
    labels: dict[str, list[str]]
    responses: list[str]


class Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    generation: Annotated[int, Field(ge=1, lt=2**63)]
    slot: Annotated[int, Field(ge=0, lt=2**63)]
    design: list[float]
    values: list[float] | None = None
    error: str | None = None

    @model_validator(mode="after")
    def _has_one_outcome(self) -> Self:
        if (self.values is None) == (self.error is None):
            raise ValueError("a record has values or an error")
        return self


class Journal:
    def __init__(self, path: Path, header: Header, width: int) -> None:
        self.path, self._header, self._width = path, header, width
        # An earlier variator whose monitor was killed a moment ago may still be dying.
        self._file = claim(path, f"{path} is in use by another run; end that one first", wait_seconds=5.0)
        self._synced = 0.0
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
        first, whole = b"", 0
        for line in self._lines():
            first = first or line
            whole += len(line) if line.endswith(b"\n") else 0
        if whole or not b'{"format"'.startswith(first[:9]):
            self._check_header(first)
        # A kill or a full disk may have cut the last line short.
        os.ftruncate(self._file, whole)
        if not whole:
            self.forget()

    def _check_header(self, line: bytes) -> None:
        try:
            stored = Header.model_validate_json(line)
        except ValidationError:
            raise InputError(f"{self.path}, line 1: not a journal; name another file") from None
        if stored.format > FORMAT:
            raise InputError(f"{self.path} has format {stored.format}, from a later release; upgrade pisa-moo")
        if stored != self._header:
            raise InputError(
                f"{self.path} holds evaluations with other variables, objectives or constraints; restore them,"
                " or start a new run"
            )

    def records(self) -> Iterator[Record]:
        self.damaged_lines = 0
        lines = self._lines()
        next(lines)
        for line in lines:
            try:
                record = Record.model_validate_json(line)
                count = len(self._header.responses)
                if len(record.design) == self._width and (record.values is None or len(record.values) == count):
                    yield record
                    continue
            except ValidationError:
                pass
            self.damaged_lines += bool(line.strip())

    def append(self, records: list[Record]) -> None:
        self._write("".join(record.model_dump_json(exclude_none=True) + "\n" for record in records).encode())

    def forget(self) -> None:
        os.ftruncate(self._file, 0)
        self._write(self._header.model_dump_json().encode() + b"\n")

    def _write(self, data: bytes) -> None:
        try:
            os.lseek(self._file, 0, os.SEEK_END)
            while data:
                data = data[os.write(self._file, data) :]
            if time.monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._file)
                self._synced = time.monotonic()
        except OSError as error:
            error.filename = self.path
            raise

    def close(self) -> None:
        os.close(self._file)
