"""The keys of `problem.toml`."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pisa_protocol import InputError
from pisa_protocol.errors import quote
from pisa_protocol.inputs.documents import Document, name_as_table
from pisa_variators.user.definition.variables import Binary, Categorical, Integer, Permutation, Real, Variable


class VariableEntry(Document):
    name: str
    type: Literal["real", "integer", "binary", "categorical", "permutation"] = "real"
    min: float | None = None
    max: float | None = None
    size: int | None = None
    choices: list[str | int | float] | None = None
    items: list[str | int] | None = None

    def build(self) -> Variable:
        kind = self.type
        if self.choices and "type" not in self.model_fields_set:
            kind = "categorical"
        given = self.model_fields_set - {"name", "type"}
        if kind in ("real", "integer") and self.min is not None and self.max is not None:
            if given <= {"min", "max", "size"}:
                return (Real if kind == "real" else Integer)(self.name, self.min, self.max, size=self.size)
        elif kind == "binary" and given <= {"size"}:
            return Binary(self.name, size=self.size)
        elif kind == "categorical" and given == {"choices"}:
            return Categorical(self.name, self.choices or [])
        elif kind == "permutation" and given in ({"size"}, {"items"}):
            return Permutation(self.name, self.size or self.items or [])
        keys = {"binary": "no other key but size", "categorical": "choices alone", "permutation": "size or items alone"}
        raise InputError(f"variable '{self.name}': the type {kind} takes {keys.get(kind, 'min, max and perhaps size')}")


class ObjectiveEntry(Document):
    name: str
    goal: Literal["minimize", "maximize", "minimise", "maximise", "min", "max"] = "minimize"
    bound: float | None = None


class ConstraintEntry(Document):
    name: str


class ProblemFile(Document):
    format: int = Field(1, ge=1, le=1)
    command: list[str] = Field(min_length=1)
    variables: list[VariableEntry] = Field(min_length=1)
    objectives: list[Annotated[ObjectiveEntry, BeforeValidator(name_as_table)]] = Field(min_length=1)
    constraints: list[Annotated[ConstraintEntry, BeforeValidator(name_as_table)]] = []
    template: str | None = None
    input: str | None = None
    output: str | None = None
    files: list[str] = []
    noisy: bool = False
    timeout: float | None = Field(None, gt=0)
    retries: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _files_are_local(self) -> Self:
        for key, name in (("input", self.input), ("output", self.output)):
            if name is not None and (not name or Path(name).is_absolute() or ".." in Path(name).parts):
                raise ValueError(f"{key} should name a file inside the evaluation's fresh folder, got {quote(name)}")
        if self.output and Path(self.output).name in [Path(name).name for name in self.files]:
            raise ValueError("the output is also listed in files, so an old one would be read as new; remove it there")
        return self
