"""Measured data, and how far a model's series lies from them. docs/reference/calibration.md has the rules."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_problem.origin.inputs import name_in
from pisa_protocol import InputError, limits
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import Response
from pisa_protocol.inputs.text import read_bytes

from .simulator import EvaluationError

#: An output may end short of the data, since a sum of time steps has rounding errors. The gap has to be within both
#: these shares: of the output's length, and of the data's last step, which on a logarithmic axis may be far shorter.
_SHARE_OF_THE_LENGTH, _SHARE_OF_A_STEP = 1e-6, 1e-2


class Measured(NamedTuple):
    """One measured series, without its gaps."""

    source: str
    along: str
    points: Floats
    values: Floats
    #: The units in the headings of the points and of the values. Each is empty if its heading has none.
    units: tuple[str, str]
    #: What the user should know about how the table was read.
    note: str

    def residuals(self, points: Floats, values: Floats, name: str) -> Floats:
        """Return the series `name`, interpolated linearly to the measured points, minus the measured values."""
        if not len(points):
            raise EvaluationError(f"'{name}' has no points")
        if not np.isfinite(points).all():
            raise EvaluationError(f"the {self.along} of '{name}' is {points[~np.isfinite(points)][0]} at some point")
        direction = -1 if points[-1] < points[0] else 1
        for at in np.flatnonzero(direction * np.diff(points) < 0)[:1]:
            raise EvaluationError(
                f"the {self.along} of '{name}' turns back from {points[at]:.12g} to {points[at + 1]:.12g}, so it cannot"
                " be interpolated; give one series"
            )
        points, values = points[::direction], values[::direction]
        # A solver may print a point twice at a jump. Where most points have several values, they are several series.
        jumps = np.unique(points[1:][(np.diff(points) == 0) & (np.diff(values) != 0)])
        if 2 * len(jumps) > len(np.unique(points)):
            raise EvaluationError(
                f"'{name}' has several values at each {self.along}, such as {jumps[0]:.12g}; give one series, or print"
                f" {self.along} with more digits"
            )
        measured = np.unique(self.points)
        first, last, steps = measured[0], measured[-1], np.diff(measured) if len(measured) > 1 else np.array([np.inf])
        slack = np.minimum(_SHARE_OF_THE_LENGTH * (points[-1] - points[0]), _SHARE_OF_A_STEP * steps[[0, -1]])
        if first < points[0] - slack[0] or last > points[-1] + slack[1]:
            raise EvaluationError(
                f"'{name}' goes from {self.along} = {points[0]:.12g} to {points[-1]:.12g}, but {self.source} goes from"
                f" {first:.12g} to {last:.12g}; the output has to span the data"
            )
        with np.errstate(invalid="ignore", over="ignore"):
            return np.interp(self.points, points, values) - self.values


def measured_files(responses: Sequence[Response], home: str | Path) -> dict[int, Path]:
    """Return the file of each response that has measured data, by its index. A path counts from `home`."""
    return {at: Path(os.path.abspath(Path(home, own.against))) for at, own in enumerate(responses) if own.against}


def comparison_of(response: Response, home: str | Path) -> str:
    """Describe the comparison for an origin, in words that hold after the project has moved. It is empty if none."""
    if not response.against:
        return ""
    return f" against {name_in(os.path.abspath(home), Path(home, response.against))} along {response.along}"


def read_measured(
    responses: Sequence[Response], home: str | Path, copy_of: Callable[[str], str | None] = lambda _: None
) -> dict[int, Measured]:
    """Read the measured data of each response that has any. `copy_of` gives a file's place on a cluster's worker."""
    found = {}
    for at, path in measured_files(responses, home).items():
        from .measured_table import series_in  # A problem without measured data does not pay for the table reader.

        try:
            data = read_bytes(Path(copy_of(str(path)) or path), limits.DATA_FILE_BYTES)
            found[at] = Measured(*series_in(data, responses[at]))
        except InputError as error:
            raise InputError(f"the measured data of '{responses[at].name}': {error}") from None
    return found


def notes_on(measured: dict[int, Measured]) -> list[str]:
    return list(dict.fromkeys(own.note for own in measured.values() if own.note))
