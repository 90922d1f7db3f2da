"""Evaluation within the variator, for a function that is trusted not to crash or hang."""

import contextlib
import os

from pisa_protocol.hosting.processes import ProcessGroup
from pisa_protocol.hosting.scratch import name_scratch_folder
from pisa_variators.user.definition.problem import Problem

from .calling import Caller
from .requests import Reply, Request, Setup


class InlinePool:
    """It holds one request, and works on that while its reply is awaited."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        self._scratch = name_scratch_folder()
        self._guard = ProcessGroup(self._scratch)  # removes the folder, however this process ends
        self._caller = Caller(problem, setup, self._scratch)
        self._held: tuple[int, Request] | None = None
        self._working_folder = os.getcwd()

    def size(self) -> int:
        return 1

    def running(self) -> int:
        return int(self._held is not None)

    def room(self) -> int:
        return 1 - self.running()

    def submit(self, ticket: int, request: Request) -> None:
        self._held = ticket, request

    def collect(self, seconds: float) -> tuple[int, Reply] | None:
        if self._held is None:
            return None
        (ticket, request), self._held = self._held, None
        # The function may change its folder, as in a worker, while our own paths may be relative.
        with contextlib.chdir(self._working_folder):
            reply = self._caller.answer(request, self._scratch)
            self._working_folder = os.getcwd()
        return ticket, reply

    def close(self) -> None:
        self._guard.close()
