"""The study file, and the jobs that it describes."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pisa_monitors.assessment.settings import Settings, check_control
from pisa_monitors.assessment.sources import read_reference_set
from pisa_monitors.assessment.true_fronts import are_the_same
from pisa_monitors.jobs.budget import Budget
from pisa_monitors.jobs.job import Job
from pisa_monitors.jobs.preparation import Prepared, prepare
from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.documents import Document, name_as_table, validate
from pisa_protocol.inputs.parameters import Setting

from .entries import SelectorEntry, VariatorEntry, expand

_Selectors = Annotated[list[Annotated[SelectorEntry, BeforeValidator(name_as_table)]], AfterValidator(expand)]
_Variators = Annotated[list[Annotated[VariatorEntry, BeforeValidator(name_as_table)]], AfterValidator(expand)]


class StudyFile(Budget):
    #: The version of this file format.
    format: int = Field(1, ge=1, le=1)
    #: The title of the report. The default is the name of the study file.
    title: str | None = None
    #: The algorithms to compare. Each is a name as `pisa run` takes it, or a table.
    selectors: _Selectors = Field(min_length=1)
    #: The problems to compare them on. Each is a name as `pisa run` takes it, or a table.
    variators: _Variators = Field(min_length=1)
    #: The number of runs of each selector on each problem. `--runs` overrides it.
    runs: int = Field(10, ge=1, le=limits.RUNS)
    #: The seed from which the seeds of all runs follow. Run k of every pair gets the same seeds.
    seed: int = 1
    #: How the fronts are compared.
    assessment: Settings = Field(default_factory=Settings)

    synonyms = {**Budget.synonyms, "problems": "variators"}

    @model_validator(mode="after")
    def _labels_are_sound(self) -> Self:
        for entries in (self.selectors, self.variators):
            titles = [entry.title for entry in entries]
            if len(set(titles)) < len(titles):
                raise ValueError(f"{quote(max(titles, key=titles.count))} appears twice; give each its own label")
        selectors = [entry.title for entry in self.selectors]
        try:
            check_control(self.assessment.control, selectors)
        except InputError as error:
            raise ValueError(str(error)) from None
        for variator in self.variators:
            for label in variator.overrides.keys() - set(selectors):
                raise ValueError(
                    f"{variator.title}: overrides names {quote(label)}, which is no selector of this study;"
                    f" {suggest(label, selectors)}"
                )
            if variator.reference and self.assessment.reference == "union":
                raise ValueError(f"{variator.title} names a reference, but [assessment] asks for the union; keep one")
        return self


class Cell(NamedTuple):
    selector: str
    variator: str
    prepared: Prepared
    #: The points of the problem's `reference` file, if it names one.
    reference_set: Floats | None = None


def _merge(*layers: Document | None) -> Budget:
    values: dict[str, object] = {}
    for layer in filter(None, layers):
        given = {
            key: value for key, value in layer.model_dump(exclude_unset=True).items() if key in Budget.fields_by_key()
        }
        if given.keys() & {"generations", "evaluations"}:
            values = {key: value for key, value in values.items() if key not in ("generations", "evaluations")}
        values |= given
    return validate(Budget, values, "")


def _published(entry: VariatorEntry, data: Path | None, notes: list[str]) -> Iterator[Setting]:
    for key, name in entry.published.items():
        found = min((path for path in data.rglob("*") if path.name == name), default=None) if data else None
        if found:
            yield Setting(key, str(found), str(found))
        else:
            notes.append(f"{entry.title} runs on our own instance, not on the published {name}")


def _reference_set(entry: VariatorEntry, job: Job, source: Path, notes: list[str]) -> Floats | None:
    if entry.reference is None:
        return None
    try:
        file = read_reference_set(Path(entry.reference), job.objectives, order=job.objective_names())
    except InputError as error:
        raise InputError(f"{source}: {entry.title}: reference: {error}") from None
    notes += [file.reading] if file.has_a_caveat else []
    return file.fronts[0]


def _plan_problem(
    study: StudyFile, entry: VariatorEntry, path: Path, published: list[Setting], notes: list[str]
) -> list[Cell]:
    pairs = []
    for selector in study.selectors:
        problem = entry.choice(str(path), [*published, *selector.for_the_variator(f"{path}: {entry.title}")])
        budget = _merge(study, entry, selector, entry.overrides.get(selector.title))
        try:
            pairs.append(prepare(selector.choice(str(path), []), problem, budget, study.seed))
        except InputError as error:
            if str(path) not in str(error):
                error.add_note(f"this concerns {selector.title} on {entry.title} in {path}")
            raise
        notes += pairs[-1].job.notes_on_the_budget(budget.evaluations, budget.generations)
    first = pairs[0]
    if any(other.job.config.dim != first.job.config.dim for other in pairs):
        raise InputError(
            f"{path}: the selectors give {entry.title} different numbers of objectives; set objectives in that"
            " problem's entry"
        )
    if not all(are_the_same(other.true_front, first.true_front) for other in pairs):
        raise InputError(
            f"{path}: variator_parameters change the true front of {entry.title}; set only operators in a selector's"
            " entry, and the problem's parameters in the problem's entry"
        )
    reference = _reference_set(entry, first.job, path, notes)
    return [Cell(own.title, entry.title, pair, reference) for own, pair in zip(study.selectors, pairs, strict=True)]


def plan_cells(study: StudyFile, path: Path, data: Path | None, notes: list[str]) -> list[Cell]:
    """Prepare and validate the job of every pair. Paths in the study file are relative to its folder."""
    if data and not data.is_dir():
        raise InputError(f"--data: {data} is no folder")
    cells, data = [], data and data.absolute()
    with contextlib.chdir(path.parent):
        for variator in study.variators:
            cells += _plan_problem(study, variator, path, list(_published(variator, data, notes)), notes)
            if not variator.reference:
                notes += cells[-1].prepared.notes
    notes[:] = dict.fromkeys(notes)
    return cells
