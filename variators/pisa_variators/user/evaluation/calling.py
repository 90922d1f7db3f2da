"""Inside a worker: call the user's function and judge what it returns."""

import errno
import math
import signal
import tempfile
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pisa_protocol.arrays import Floats
from pisa_protocol.errors import describe, quote
from pisa_protocol.hosting.processes import Channel
from pisa_protocol.hosting.signals import STOP_SIGNALS
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.problem import Problem
from pisa_variators.user.sources.loading import load_problem
from pisa_variators.user.sources.program_output import EvaluationError

READY = "ready"


class Failure(NamedTuple):
    message: str
    #: Someone killed the evaluation, which says nothing about the design.
    killed: bool = False
    #: The machine cannot evaluate anything, so the run has to stop.
    fatal: bool = False


Result: TypeAlias = list[float] | Failure


def was_killed(status: int) -> bool:
    """Whether an exit status, also as a shell passes it on, tells of a signal from outside."""
    return any(status in (-number, 128 + number) for number in (signal.SIGKILL, *STOP_SIGNALS))


def serve(channel: Channel, source: object, scratch: Path) -> None:
    """Answer each batch of designs with a result per design, or with one failure for all of them."""
    tempfile.tempdir = str(scratch)
    try:
        problem = load_problem(source)
    except Exception as error:
        channel.send(Failure(describe(error), fatal=True))
        return
    layout = Layout(problem.variables)
    channel.send(READY)
    while True:
        try:
            designs = np.frombuffer(channel.recv_bytes()).reshape(-1, layout.width)
        except (EOFError, ConnectionError):
            return
        channel.send(call(problem, layout, designs))


def call(problem: Problem, layout: Layout, designs: Floats) -> list[Result] | Failure:
    names = problem.responses()
    try:
        if problem.vectorized:
            rows = _table(problem.function(**layout.arrays(designs)), names, len(designs))
        else:
            rows = [_row(problem.function(**layout.arguments(design)), names) for design in designs]
    except EvaluationError as error:
        return Failure(str(error), killed=was_killed(error.status))
    except (Exception, SystemExit) as error:
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if "pisa_variators" not in frame.filename
        ]
        place = f" ({Path(frames[0].filename).name}, line {frames[0].lineno})" if frames else ""
        is_fatal = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        return Failure(describe(error) + place, fatal=is_fatal)
    return [_refuse_not_finite(row, names) for row in rows]


def _in_order(returned: Any, names: list[str]) -> Any:
    if not isinstance(returned, Mapping):
        return returned
    for name in names:
        if name not in returned:
            raise EvaluationError(f"the function returned no '{name}', only {quote(list(returned))}")
    return [returned[name] for name in names]


def _as_numbers(returned: Any, expected: str) -> Floats:
    try:
        if returned is None or np.iscomplexobj(returned):
            raise TypeError
        return np.asarray(returned, np.float64)
    except (TypeError, ValueError):
        raise EvaluationError(f"expected {expected}, got {quote(returned)}") from None


def _row(returned: Any, names: list[str]) -> list[float]:
    expected = f"{len(names)} numbers ({', '.join(names)})"
    row: list[float] = _as_numbers(_in_order(returned, names), expected).ravel().tolist()
    if len(row) != len(names):
        raise EvaluationError(f"expected {expected}, got {len(row)}")
    return row


def _table(returned: Any, names: list[str], count: int) -> list[list[float]]:
    """A list or tuple holds an array per name; one array has a row per design."""
    returned = _in_order(returned, names)
    expected = f"{len(names)} arrays ({', '.join(names)}) of {count} numbers, or one array of ({count}, {len(names)})"
    table = _as_numbers(returned, expected)
    table = table.T if isinstance(returned, list | tuple) else table
    if table.shape != (count, len(names)) and not (len(names) == 1 and table.shape == (count,)):
        raise EvaluationError(f"expected {expected}, got the shape {np.shape(returned)}")
    rows: list[list[float]] = table.reshape(count, -1).tolist()
    return rows


def _refuse_not_finite(row: list[float], names: list[str]) -> Result:
    if all(map(math.isfinite, row)):
        return row
    return Failure(
        ", ".join(f"{name} is {value}" for name, value in zip(names, row, strict=True) if not math.isfinite(value))
    )
