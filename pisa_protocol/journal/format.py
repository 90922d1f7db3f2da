"""The lines of a journal. docs/results.md defines them."""

from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from pisa_protocol.components.variator import Cell
from pisa_protocol.errors import InputError

FORMAT = 2
FILE_NAME = "journal.jsonl"
#: Beside it, format 1 kept the designs that an `Optimizer` had handed out.
ASKED_FILE_NAME = "asked.json"
HEADER_START, HAND_OUT_START, REVISION_START = b'{"format"', b'{"id"', b'{"revision"'
Kind: TypeAlias = Literal["real", "integer", "binary", "categorical", "permutation"]
#: What a further line does to the earlier one of its id. One that rereads only says what a history now has.
Revision: TypeAlias = Literal["completes", "replaces", "withdraws", "rereads"]
_Count = Annotated[int, Field(ge=0, lt=2**53)]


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
    """Says what the numbers mean in the lines that follow it."""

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
    #: Of an experiment, which has no code to say so.
    noisy: bool = False
    #: By column, what the lines had that were written before it existed.
    previously: dict[str, Cell] = {}
    #: The last generation before the problem changed. The search takes all up to there as earlier work.
    changed_after: _Count = 0

    def value_names(self) -> list[str]:
        return self.responses + self.outputs

    def fits(self, other: "Header") -> bool:
        """Whether rows that were stored under `other` keep their meaning under this header."""
        orders = [[variable.kind == "permutation" for variable in header.definitions] for header in (self, other)]
        if all(orders) and any(map(any, orders)) and orders[0] != orders[1]:
            return False
        return all(getattr(self, key) == getattr(other, key) for key in ("variables", "labels", "responses", "outputs"))


class Line(_Line):
    """An evaluation, or with no generation a design that was handed out. None stands for a number that is missing."""

    revision: Revision | None = None
    #: 0 for earlier work, which was taken over and not evaluated.
    generation: _Count | None = None
    slot: _Count = 0
    #: 0 in the lines of releases that gave none.
    id: _Count = 0
    design: list[float | None] = Field(min_length=1)
    values: list[float | None] | None = None
    outputs: list[float | None] = []
    #: By name, the cells that the header has no place for.
    others: dict[str, Cell] | None = None
    #: By column, the allowed value that a number stands for which was made a little beside it.
    set_points: dict[str, float] | None = None
    error: str | None = None
    seconds: float | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        has_outcome = self.values is not None or self.error is not None
        if has_outcome == (self.generation is None) or not (self.id or (has_outcome and not self.revision)):
            raise ValueError("an evaluation has values or an error, and any other line an id")
        return self


class AskedFile(BaseModel):
    """A damaged one has None among its numbers."""

    model_config = ConfigDict(defer_build=True)

    format: int = Field(default=1, le=1)
    pending: list[list[float | None]] = []
    #: Those that were told with other digits.
    altered: list[list[float | None]] = []


def parse_header(line: bytes, path: Path, number: int = 1) -> Header:
    try:
        header = Header.model_validate_json(line)
    except ValidationError:
        if number > 1:
            raise InputError(f"{path}, line {number}: a damaged header; restore the file from a copy") from None
        raise InputError(f"{path}, line 1: not a journal; name another file") from None
    if header.format > FORMAT:
        raise InputError(f"{path} has format {header.format}, from a later release; upgrade pisa-moo")
    return header
