"""What the rest needs to know of an evaluator that is a program."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pisa_protocol.arrays import Floats

Keep: TypeAlias = Literal["none", "failed", "front", "all"]
#: Within an evaluation's folder: where the program runs, and what it printed.
WORKING_FOLDER, STDOUT, STDERR = "evaluation", "stdout.txt", "stderr.txt"


class EvaluationError(Exception):
    """A design could not be evaluated. `status` is the program's exit status."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


@dataclass
class Observations:
    """What an evaluation noticed besides its numbers."""

    #: For the user, by topic; only the first of each topic is shown.
    notes: dict[str, str] = field(default_factory=dict)
    #: The word that followed each number, by the number's name.
    units: dict[str, str] = field(default_factory=dict)
    #: The label that each number had, by the number's name.
    labels: dict[str, str] = field(default_factory=dict)
    #: Lines that tell each step; None unless they are asked for.
    steps: list[str] | None = None


class Simulator(ABC):
    #: Which working folders stay with the results; None for the first few that failed.
    keep: Keep | None
    warnings: list[str]

    @abstractmethod
    def run(self, design: Mapping[str, Any], folder: Path, seen: Observations) -> list[float]:
        """Evaluate in the new `folder`, and leave it there."""

    @abstractmethod
    def as_written(self, designs: Floats) -> Floats:
        """`designs` with the digits that the program gets to see."""
