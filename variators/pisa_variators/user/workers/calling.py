"""Inside a worker: call the user's function or program for each design of a request."""

import contextlib
import errno
import inspect
import itertools
import mmap
import os
import pickle
import shutil
import time
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pisa_problem.definition.mutable_choices import changeable_case_keys, changeable_choices, restoring
from pisa_problem.definition.problem import Problem, returned_values, space_of, takes_of
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import describe
from pisa_protocol.hosting.processes import Channel
from pisa_protocol.inputs.isolation import dedicate_this_process
from pisa_protocol.inputs.text import composed
from pisa_protocol.inputs.user_code import make_importable
from pisa_protocol.inputs.user_files import is_users
from pisa_variators.user.sources.loading import load_problem, simulator_of
from pisa_variators.user.sources.measured import read_measured
from pisa_variators.user.sources.simulator import Diagnostics, EvaluationError

from ._calls import call_each
from .compared import separated, with_residuals
from .frame_order import TwoOrdersError
from .observing import Observer
from .requests import BUNDLE_SECONDS, Failure, Reply, Request, Setup, was_killed
from .returned import (
    as_row,
    as_table,
    may_be_transposed,
    pairs_of_times_and_values,
    with_one_number_each,
    with_rows_in_order,
)
from .seeding import RandomSources
from .user_processes import prepare_for_multiprocessing
from .user_state import restore_main_module

READY = "ready"
#: This file in a worker's scratch folder holds the number of the call in progress, to show which call crashed.
CALL_IN_PROGRESS = "call"


def program_folder(scratch: Path, request_count: int) -> Path:
    """Return a new folder for each request, since a process left by an earlier program may still write to its own."""
    return scratch / f"design-{request_count}"


def serve(channel: Channel, setup: Setup, scratch: Path, working_folder: Path | None) -> None:
    prepare_for_multiprocessing(scratch)
    dedicate_this_process()
    with contextlib.chdir(working_folder) if working_folder else contextlib.nullcontext():
        try:
            caller = Caller(load_problem(setup.source, is_guided=setup.is_guided), setup, scratch)
        except Exception as error:
            channel.send(Reply.of_failure(Failure(describe(error), fatal=True)))
            return
        channel.send(READY)
        with contextlib.suppress(EOFError, ConnectionError):
            for count in itertools.count(1):
                channel.send_bytes(pickle.dumps(caller.answer(channel.recv(), program_folder(scratch, count))))


class Caller:
    def __init__(self, problem: Problem, setup: Setup, scratch: Path) -> None:
        self._problem, self._setup = problem, setup
        self._space, self._takes = space_of(problem), takes_of(problem)
        self._names = [value.key or value.name for value in returned_values(problem)]
        self._keywords, self._simulator = _keywords(problem), simulator_of(problem)
        # A program compares its own output.
        compared = [] if self._simulator else returned_values(problem)
        self._measured = read_measured(compared, setup.inputs.home, setup.copies.get)
        self._changeable = [self._keywords[place] for place in changeable_choices(self._space.variables)]
        self._changeable += changeable_case_keys(problem.cases)
        self._are_rows_designs = False
        self._random = RandomSources(problem.function)
        self._observer = Observer(problem, setup)
        make_importable(scratch / "modules")
        restore_main_module(problem.function)
        (scratch / CALL_IN_PROGRESS).write_bytes(bytes(8))
        with (scratch / CALL_IN_PROGRESS).open("r+b") as file:
            self._call_in_progress = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")

    def answer(self, request: Request, folder: Path) -> Reply:
        designs = np.frombuffer(request.designs).reshape(-1, self._space.width)
        seen = Diagnostics(steps=[] if request.explain else None)
        # Seeding is slow, so bundles skip it until the function draws a random number. That bundle is then repeated.
        is_seeded = self._random.are_used or len(request.sizes) == 1
        with self._observer.observing(seen):
            results, seconds = self._call_all(request, designs, folder, seen, is_seeded=is_seeded)
            if self._random.notice_use() and not is_seeded:
                results, seconds = self._call_all(request, designs, folder, seen, is_seeded=True)
        failures = {call: result for call, result in enumerate(results) if isinstance(result, Failure)}
        values = [result for result in results if not isinstance(result, Failure)] if failures else results
        table = None
        if values:
            table = np.concatenate(values) if self._problem.vectorized else np.array(values)
        reply = Reply(range(len(results)), table, failures, seconds, seen)
        return self._with_folder(reply, folder) if self._simulator else reply

    def _call_all(
        self, request: Request, designs: Floats, folder: Path, seen: Diagnostics, *, is_seeded: bool
    ) -> tuple[list[Any], list[float]]:
        is_plain = not (self._simulator or self._problem.vectorized or self._takes or request.cases or request.explain)
        if is_plain and not (is_seeded or self._changeable):
            function, columns = self._problem.function, self._space.arguments(designs)
            return call_each(
                function,
                self._keywords,
                columns,
                self._names,
                as_row,
                as_failure,
                self._call_in_progress,
                BUNDLE_SECONDS,
            )
        results: list[list[float] | Floats | Failure] = []
        seconds: list[float] = []
        began = last = time.perf_counter()
        for call, arguments in enumerate(self._arguments(designs, request.sizes)):
            self._call_in_progress[0] = call
            if request.cases:
                arguments |= self._problem.cases[request.cases[call]]
            if is_seeded:
                self._random.seed(self._setup.seed + request.seeds[call])
            try:
                with restoring(arguments, self._changeable):
                    results.append(self._call(arguments, request.sizes[call], folder, seen))
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # This includes sys.exit and asyncio's cancellation.
                results.append(as_failure(error))
            now = time.perf_counter()
            seconds.append(now - last)
            last = now
            if now - began > BUNDLE_SECONDS:
                break
        self._call_in_progress[0] = 0
        return results, seconds

    def _arguments(self, designs: Floats, sizes: list[int]) -> Iterator[dict[str, Any]]:
        if self._problem.vectorized:
            for start, stop in itertools.pairwise(itertools.accumulate(sizes, initial=0)):
                yield dict(zip(self._keywords, self._space.batch_arguments(designs[start:stop]), strict=True))
        else:
            for values in zip(*self._space.arguments(designs), strict=True):
                yield dict(zip(self._keywords, values, strict=True))

    def _call(self, arguments: dict[str, Any], size: int, folder: Path, seen: Diagnostics) -> list[float] | Floats:
        if self._simulator:
            return self._simulator.run(arguments, folder, seen)
        if seen.steps is not None:
            seen.steps += ["Arguments", *(f"  {name} = {value!r}" for name, value in arguments.items())]
        returned = self._problem.function(**arguments)
        if seen.steps is not None:
            seen.steps += ["Returned", *(f"  {line}" for line in repr(returned).split("\n"))]
        names, takes, measured = self._names, self._takes, self._measured
        count = size if self._problem.vectorized else None
        returned, points = separated(returned, names, measured, count) if measured else (returned, {})
        if count is None:
            returned = with_residuals(returned, points, names, measured, None) if measured else returned
            row = as_row(with_one_number_each(returned, names, takes) if takes else returned, names)
            for name in pairs_of_times_and_values(returned, names, takes) if takes else ():
                seen.notes[f"pair {name}"] = (
                    f"'{name}' is a pair of series, and take counts the numbers of both; if the first holds times,"
                    " return only the second"
                )
            return row
        batch = {keyword: arguments[keyword] for keyword in self._keywords}
        try:
            returned = with_rows_in_order(returned, names, batch)
            entries = with_residuals(returned, points, names, measured, batch) if measured else returned
        except TwoOrdersError:
            # This is a coincidence of a small batch, and a batch of one design has only one order.
            return np.concatenate([self._call(self._one_of(arguments, row), 1, folder, seen) for row in range(size)])
        table = as_table(with_one_number_each(entries, names, takes, size) if takes else entries, names, size)
        if not self._are_rows_designs and size > 1:
            if may_be_transposed(returned, names, takes, size):
                # A square array does not show which axis has the designs, so a call with one design checks that.
                self._call(self._one_of(arguments, 0), 1, folder, seen)
            self._are_rows_designs = True
        return table

    def _one_of(self, arguments: dict[str, Any], row: int) -> dict[str, Any]:
        return arguments | {keyword: arguments[keyword][row : row + 1] for keyword in self._keywords}

    def _with_folder(self, reply: Reply, folder: Path) -> Reply:
        may_have_failed = reply.values is None or not np.isfinite(reply.values).all()
        if may_have_failed or self._setup.leaves_all_folders:
            return reply._replace(folder=folder)
        shutil.rmtree(folder, ignore_errors=True)
        return reply


def _keywords(problem: Problem) -> list[str]:
    """Return each variable's keyword. Python composes the accents in a parameter's name, however they were typed."""
    names = [variable.name for variable in problem.variables]
    if any(composed(name) != name for name in names):
        with contextlib.suppress(TypeError, ValueError):
            parameters = inspect.signature(problem.function).parameters
            return [composed(name) if composed(name) in parameters else name for name in names]
    return names


def as_failure(error: BaseException) -> Failure:
    if isinstance(error, EvaluationError):
        return Failure(str(error), killed=was_killed(error.status))
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "pisa_variators" not in frame.filename]
    # The user's innermost line is the nearest to the cause, and a library's line would say little.
    frames = [frame for frame in frames if is_users(frame.filename) and os.path.isabs(frame.filename)][-1:] or frames
    place = f" ({Path(frames[0].filename).name}, line {frames[0].lineno})" if frames else ""
    is_fatal = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    return Failure(describe(error) + place, fatal=is_fatal)
