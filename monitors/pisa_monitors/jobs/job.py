"""A job holds every setting that determines the runs of one pair. It is stored in run.json."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from pisa_problem.origin.inputs import Inputs
from pisa_protocol import Config, Objective, Variator, limits
from pisa_protocol.inputs.models import Model
from pisa_protocol.inputs.parameters import find_setting
from pisa_protocol.wire.messages import Role

from .budget import Length

ROLES: tuple[Role, Role] = ("selector", "variator")
# These change how a run is carried out, but not what it finds.
_EXECUTION_KEYS = ("workers", "scheduler", "timeout", "grace", "keep", "evaluations", "reference_set")
#: An extension lifts the time limit, and the text of a parameter file is too long to keep with each run.
_NOT_LASTING = ("time_limit", "the selector's parameter_text", "the variator's parameter_text")
#: An experiment has no code, so this word is its `problem_digest`. Its journal shows whether it has changed.
EXPERIMENT = "experiment"
#: This word is the `problem_digest` of a problem that was passed to `optimize` as an object.
PYTHON_OBJECT = "object"


class Stored(Model):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Side(Stored):
    """One side of a pair: either a component with a `name`, or another program with a `command`."""

    label: str
    name: str | None = None
    command: list[str] | None = None
    #: For a component these are all its parameters. For a program they are those that the user set outside its file.
    parameters: dict[str, Any] = {}
    parameter_text: str | None = None
    #: A seed that the user gave for this side alone. The first run uses it unchanged.
    seed: int | None = None

    def asks_for_maxgen(self) -> bool:
        """Return whether this selector leaves its parameter `maxgen` for the monitor to fill in."""
        if self.command is None:
            return self.parameters.get("maxgen", 0) is None
        given = [value for key, value in self.parameters.items() if key.lower() == "maxgen"]
        return str(given[-1] if given else find_setting(self.parameter_text or "", "maxgen")).lower() == "auto"


class Job(Stored):
    selector: Side
    variator: Side
    config: Config
    objectives: list[Objective]
    generations: int
    #: The budget of real evaluations, if the variator counts those. `generations` is then set high enough to reach it.
    evaluations: int | None = None
    #: How many designs make one of the user's generations, if that differs from lambda, as in an asynchronous run.
    generation_size: int | None = None
    #: If the selector asks for the number of generations, this is the number that it got before any extension.
    first_maxgen: int | None = None
    seed: int
    time_limit: float | None = None
    #: A run ends once its hypervolume has not grown noticeably for this many evaluations.
    stop_when_stalled: int | None = None
    timeout: float | None = None
    all_seen: bool = False
    designs: bool = True
    #: Tables and reports use this name for the points in true_front.txt.
    front_name: str = Variator.front_name
    #: Whether `auto` chose the selector and the sizes.
    is_automatic: bool = False
    #: The SHA-256 of each file that defines the problem or a side.
    inputs: dict[str, str | None] = {}
    #: The SHA-256 of each parameter file, as it was when its values were copied into the sides.
    parameter_files: dict[str, str | None] = {}
    #: The origin of each side, as the user has last accepted it. Folders of earlier releases have none.
    origins: dict[Role, Inputs] = {}
    #: The SHA-256 of each file that an earlier attempt found to be an input, as it was when this attempt began.
    found_files: dict[str, str] = {}
    #: The highest id that was stored when the user last accepted changes.
    accepted_up_to: int = 0
    #: Set if no file defines the problem. In a folder without origins, this and the next are digests of its code.
    problem_digest: str | None = None
    problem_fingerprint: str | None = None
    #: The problem.toml that an experiment was last read from, relative to the result folder, and its SHA-256 then.
    experiment_file: tuple[str, str | None] | None = None
    #: For `pisa evaluate --table`: the name under which the result folder keeps its copy of the table.
    table: str | None = None
    working_directory: str

    @model_validator(mode="after")
    def _has_each_objective(self) -> Self:
        if len(self.objectives) != self.config.dim:
            raise ValueError(f"damaged: dim is {self.config.dim}, but there are {len(self.objectives)} objectives")
        return self

    def side(self, role: Role) -> Side:
        return self.selector if role == "selector" else self.variator

    def is_experiment(self) -> bool:
        return self.problem_digest == EXPERIMENT

    def is_guided(self) -> bool:
        return bool(self.variator.parameters.get("guide", "none") != "none")

    def has_no_worker(self) -> bool:
        """Return whether the variator calls a user's function in its own process."""
        return bool(self.variator.parameters.get("workers") == 0)

    def has_journal(self) -> bool:
        return "journal" in self.variator.parameters

    def with_objectives(self, objectives: Sequence[Objective]) -> "Job":
        config = self.config.model_copy(update={"dim": len(objectives)})
        return self.model_copy(update={"objectives": list(objectives), "config": config})

    def objective_names(self) -> list[str]:
        return [objective.name for objective in self.objectives]

    def planned_evaluations(self) -> int:
        """Return the largest number of designs that one run may make."""
        return self.evaluations or self.config.alpha + (self.generations - 1) * self.config.lambda_

    def notes_on_the_budget(self, evaluations: int | None, generations: int | None) -> list[str]:
        """Say so if a run makes fewer than the `evaluations` that were asked for, and `generations` is not why."""
        if generations or (planned := self.planned_evaluations()) >= (evaluations or 0):
            return []
        return [
            f"where the budget is {evaluations:,} evaluations and a generation has {self.config.lambda_:,}, a run"
            f" makes only {planned:,}, since it makes whole generations"
        ]

    def expected_generations(self) -> int:
        return Length(self.generations, self.evaluations).expected_generations(self.config)

    def selector_maxgen(self) -> int | None:
        """Return the number of generations to tell the selector, or None if it does not ask.

        An extended run with a journal keeps its first number, or its replay would not meet the stored designs.
        Any other run starts again, and gets the whole new budget.
        """
        return self.first_maxgen if self.first_maxgen is None or self.has_journal() else self.expected_generations()

    def is_limited_by_time_alone(self) -> bool:
        return self.planned_evaluations() >= limits.LARGEST_INTEGER

    def seed_of(self, role: Role, run: int) -> int:
        own = self.side(role).seed
        if own is not None and run == 1:
            return own
        text = f"{self.seed if own is None else own} {run} {role}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4], "big") >> 1

    def with_variator_parameters(self, **changes: object) -> "Job":
        """Return a copy with new variator parameters. Unknown keys and values of None are ignored."""
        parameters = self.variator.parameters
        changes = {key: value for key, value in changes.items() if value is not None and key in parameters}
        return self._with_parameters(parameters | changes)

    def history(self) -> str | None:
        path: str | None = self.variator.parameters.get("history")
        return path

    def with_history(self, path: str | None) -> "Job":
        """Return a copy with another history. The files of the old history are dropped from `inputs`."""
        if path == self.history():
            return self
        inputs = {file: found for file, found in self.inputs.items() if not self.is_of_history(file)}
        return self._with_parameters(self.variator.parameters | {"history": path}).model_copy(update={"inputs": inputs})

    def with_inputs_of(self, other: "Job") -> "Job":
        return self.model_copy(
            update={key: getattr(other, key) for key in ("inputs", "origins", "found_files", "accepted_up_to")}
        )

    def is_of_history(self, file: str) -> bool:
        return (history := self.history()) is not None and Path(file).is_relative_to(history)

    def without_scheduler(self) -> "Job":
        return self._with_parameters(self.variator.parameters | {"scheduler": None})

    def _with_parameters(self, parameters: dict[str, Any]) -> "Job":
        return self.model_copy(update={"variator": self.variator.model_copy(update={"parameters": parameters})})

    def differences(self, other: "Job") -> list[str]:
        """List the settings that would make `other` give different results. Length and input files are ignored."""
        are_alike = all(own.config.alpha == own.config.mu == own.config.lambda_ for own in (self, other))
        ours, theirs = (
            ({"the population": own.config.alpha} if are_alike else own.config.model_dump(exclude={"dim"}))
            | own._essentials()
            for own in (self, other)
        )
        # A key that only one job has comes from another release. Its default keeps the behaviour, so it is ignored.
        return [f"{key} was {ours[key]}, now {theirs[key]}" for key in ours if theirs.get(key, ours[key]) != ours[key]]

    def lasting_settings(self, run: int) -> dict[str, str]:
        """Return the settings of a run that neither a move nor an extension changes. So they lack all paths."""
        settings = self._essentials() | {"seed": self.seed_of("variator", run), "the population": self.config.alpha}
        settings["the selector's name"] = Path(self.selector.name or "a program").name
        plain = {key: str(own) for key, own in settings.items() if isinstance(own, int | float | str)}
        return {key: text for key, text in plain.items() if "/" not in text and key not in _NOT_LASTING}

    def first_difference_from(self, stored: Mapping[str, str], run: int) -> str | None:
        """Compare a run's `lasting_settings` with some that were stored. A key that only one side has is ignored."""
        own = self.lasting_settings(run)
        differing = (key for key, text in stored.items() if own.get(key, text) != text)
        return next((f"{key} is {own[key]} in run.json, but {stored[key]} on record" for key in differing), None)

    def _essentials(self) -> dict[str, object]:
        flat = self.model_dump(include={"seed", "time_limit", "all_seen"})
        if not self.has_journal():  # The objectives of a user's problem may change.
            flat["dim"] = self.config.dim
        flat["evaluating a table"] = self.table is not None
        flat["counting real evaluations"] = self.evaluations is not None
        for role in ROLES:
            side = self.side(role)
            flat |= {
                f"the {role}'s {key}": value for key, value in side.model_dump(exclude={"label", "parameters"}).items()
            }
            if side.command:
                flat[f"the {role}'s parameters"] = side.parameters
                continue
            for key, value in side.parameters.items():
                if key not in _EXECUTION_KEYS:
                    flat[f"the {role}'s {key}"] = value
        return flat
