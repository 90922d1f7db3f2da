"""Starts a module under test, and checks its answers against the protocol."""

import contextlib
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

from pisa_monitors.runs.pair import PROGRAM_POLL
from pisa_monitors.runs.side_files import log_tail
from pisa_protocol import Config, InputError
from pisa_protocol.errors import NotYetError, ProtocolError, describe, describe_exit
from pisa_protocol.hosting.processes import Child, ProcessGroup
from pisa_protocol.hosting.scratch import name_exchange_folder
from pisa_protocol.wire.codec import is_cleared, show
from pisa_protocol.wire.exchange import Exchange
from pisa_protocol.wire.messages import LAST_STATES, Role, State

T = TypeVar("T")
LOOK_SECONDS = 0.002
SETTLE_SECONDS = 0.3  # a wrong state is tolerated this long, since the module may still be writing it
#: These orders may arrive out of turn, so a busy module may overwrite them.
REPEATABLE = (State.STOP_VARIATOR, State.STOP_SELECTOR, State.RESET_VARIATOR, State.RESET_SELECTOR)


class FaultError(Exception):
    def __init__(self, expected: str, found: str, fix: str) -> None:
        super().__init__(expected)
        self.expected, self.found, self.fix = expected, found, fix
        self.log = ""


@dataclass(frozen=True)
class CheckedModule:
    role: Role
    command: list[str]
    #: This returns the text of the module's parameter file, given the values that the check needs.
    parameters: Callable[[dict[str, object]], str]
    config: Config
    timeout: float


class Harness:
    def __init__(self, module: CheckedModule, exchange: Exchange, child: Child) -> None:
        self.module, self.config, self.exchange, self._child = module, module.config, exchange, child

    def expect(
        self, wanted: State, after: str, fix: str, passing: Collection[int], repeat: State | None = None
    ) -> None:
        """Wait for a state. The `passing` states may come first. On a wrong state, `repeat` is sent once more."""
        deadline, wrong_since = time.monotonic() + self.module.timeout, 0.0
        expected = f"state {wanted} {after}"
        while True:
            status, found = self._child.status(), self.exchange.read("sta").strip()
            if found == b"%d" % wanted:
                return
            if status is not None:
                crashed = (
                    "find out why it crashed. It runs in a folder of its own, so a data file needs its absolute path"
                )
                fix = crashed if status else fix
                raise FaultError(
                    expected, f"the {self.module.role} {describe_exit(status)}, with {show(found)} in sta", fix
                )
            now = time.monotonic()
            is_wrong = found and not (found.isdigit() and len(found) < 3 and int(found) in passing)
            wrong_since = (wrong_since or now) if is_wrong else 0.0
            if wrong_since and now - wrong_since > SETTLE_SECONDS:
                if repeat is None:
                    raise FaultError(expected, f"sta holds {show(found)}", fix)
                self.exchange.write_state(repeat)
                repeat, wrong_since = None, 0.0
            if now > deadline:
                raise FaultError(expected, f"no answer in {self.module.timeout:g} s; sta holds {show(found)}", fix)
            time.sleep(LOOK_SECONDS)

    def order(self, state: State, wanted: State, fix: str, *passing: State) -> None:
        self.exchange.write_state(state)
        self.expect(
            wanted, f"in answer to state {state}", fix, (state, *passing), state if state in REPEATABLE else None
        )

    def stop(self, state: State, *passing: State) -> None:
        last = LAST_STATES[self.module.role]
        steps = "".join(f"write {step}, then " for step in passing)
        self.order(state, last, f"in state {state}: {steps}write {last} and exit", *passing)
        self.expect_exit()

    def expect_exit(self) -> None:
        deadline = time.monotonic() + self.module.timeout
        while (status := self._child.status()) is None and time.monotonic() < deadline:
            time.sleep(LOOK_SECONDS)
        if status != 0:
            found = "it still runs" if status is None else f"it {describe_exit(status)}"
            last = LAST_STATES[self.module.role]
            raise FaultError(f"an exit with status 0 after state {last}", found, f"exit with 0 once {last} is written")

    def read(self, expected: str, reader: Callable[[], T]) -> T:
        """Call `reader` once, without waiting: a data file has to be complete when the state announces it."""
        try:
            return reader()
        except NotYetError as error:
            fix = "write the whole file, with END, and close it before you write the state"
            raise FaultError(expected, self._short(error), fix) from None
        except ProtocolError as error:
            found, _, fix = self._short(error).partition("; ")
            raise FaultError(expected, found, fix or "write the file as docs/reference/protocol.md says") from None

    def _short(self, error: Exception) -> str:
        return str(error).replace(self.exchange.base, "")

    def expect_cleared(self, *suffixes: str) -> None:
        for suffix in suffixes:
            if not is_cleared(data := self.exchange.read(suffix)):
                fix = f"after reading {suffix}, replace its content by 0; the partner waits for that"
                raise FaultError(f"{suffix} cleared to 0", f"it holds {show(data[:30])}", fix)


@contextlib.contextmanager
def open_harness(module: CheckedModule, **parameters: object) -> Iterator[Harness]:
    folder = name_exchange_folder()
    with contextlib.closing(ProcessGroup(folder)) as group, (folder / "log").open("wb") as log:
        exchange = Exchange(f"{folder}/PISA_")
        exchange.prepare(module.config)
        if module.role == "variator":
            exchange.remove("sta")
        (folder / "parameters.txt").write_text(module.parameters(parameters), encoding="utf-8")
        (folder / "home").mkdir()
        arguments = [str(folder / "parameters.txt"), exchange.base, str(PROGRAM_POLL)]
        try:
            child = group.execute([*module.command, *arguments], folder / "home", log)
        except OSError as error:
            raise InputError(
                f"the {module.role} cannot be started: {describe(error)}; if it is a script, begin it with a line such"
                " as #!/bin/sh"
            ) from None
        try:
            yield Harness(module, exchange, child)
        except FaultError as fault:
            fault.log = log_tail(folder / "log", 0, "its output")
            raise
