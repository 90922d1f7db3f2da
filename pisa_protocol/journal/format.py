"""The lines of a journal. docs/results.md defines them."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from pisa_protocol.errors import InputError

FORMAT = 1
FILE_NAME = "journal.jsonl"
#: Beside it, the designs that an `Optimizer` has handed out.
ASKED_FILE_NAME = "asked.json"
HEADER_START = b'{"format"'
Kind: TypeAlias = Literal["real", "integer", "binary", "categorical", "permutation"]


class _Line(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class StoredVariable(_Line):
    name: str
    kind: Kind
    #: How many of the header's `variables` it has.
    columns: int = Field(default=1, ge=1)
    min: list[float] | None = None
    max: list[float] | None = None
    scale: Literal["linear", "log"] = "linear"
    step: float | None = None
    #: Per choice its value, where that is a number.
    numbers: list[int | float | None] | None = None
    #: Per choice or item its Python literal, where it has one, unless all are text.
    literals: list[str | None] | None = None


class Header(_Line):
    format: int = FORMAT
    #: The columns of a design.
    variables: list[str] = Field(min_length=1)
    labels: dict[str, list[str]]
    #: The objectives, then the constraints.
    responses: list[str] = Field(min_length=1)
    outputs: list[str] = []
    #: The least and the greatest value of each constraint that has others than none and 0.
    limits: dict[str, tuple[float | None, float | None]] = {}
    definitions: list[StoredVariable] = []
    vectorized: bool = False

    def fits(self, other: "Header") -> bool:
        """Whether rows that were stored under `other` keep their meaning under this header."""
        return all(getattr(self, key) == getattr(other, key) for key in ("variables", "labels", "responses", "outputs"))


class Record(_Line):
    #: 0 for earlier work, which was taken over and not evaluated.
    generation: Annotated[int, Field(ge=0, lt=2**63)]
    slot: Annotated[int, Field(ge=0, lt=2**63)]
    design: list[float] = Field(min_length=1)
    values: list[float] | None = None
    #: None for one that is not finite.
    outputs: list[float | None] = []
    error: str | None = None
    seconds: float | None = None

    @model_validator(mode="after")
    def _has_one_outcome(self) -> Self:
        if (self.values is None) == (self.error is None):
            raise ValueError("a record has values or an error")
        return self


def parse_header(line: bytes, path: Path) -> Header:
    try:
        header = Header.model_validate_json(line)
    except ValidationError:
        raise InputError(f"{path}, line 1: not a journal; name another file") from None
    if header.format > FORMAT:
        raise InputError(f"{path} has format {header.format}, from a later release; upgrade pisa-moo")
    return header


class Reader:
    """Reads the whole lines of a journal, and counts those that are damaged."""

    def __init__(self, header: Header, width: int | None = None) -> None:
        #: The last one so far: a later header replaces the first where bounds or limits have changed.
        self.header = header
        self.damaged_lines = 0
        self._width = width

    def records(self, lines: Iterable[bytes]) -> Iterator[Record]:
        for line in lines:
            try:
                if line.startswith(HEADER_START):
                    self._take_header(Header.model_validate_json(line))
                elif line.strip() and line.endswith(b"\n"):
                    yield self._checked(Record.model_validate_json(line))
            except ValueError:
                self.damaged_lines += 1

    def _take_header(self, header: Header) -> None:
        if not header.fits(self.header):
            raise ValueError("the header of another problem")
        self.header = header

    def _checked(self, record: Record) -> Record:
        self._width = self._width or len(record.design)
        expected = len(self.header.responses), len(self.header.outputs)
        is_whole = record.values is None or (len(record.values), len(record.outputs)) == expected
        if len(record.design) != self._width or not is_whole:
            raise ValueError("the record of another problem")
        return record
