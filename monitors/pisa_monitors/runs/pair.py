"""Starts a selector and a variator as processes, and supervises them."""

import contextlib
import math
import os
import shutil
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import IO

from pisa_monitors.jobs.job import ROLES
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.outcome import Progress
from pisa_protocol import RunError
from pisa_protocol.errors import ProtocolError, describe, describe_exit
from pisa_protocol.hosting import system
from pisa_protocol.hosting.clock import AwakeClock
from pisa_protocol.hosting.processes import Child, ProcessGroup, await_exits
from pisa_protocol.hosting.scratch import name_exchange_folder
from pisa_protocol.hosting.signals import stop_signals_deferred
from pisa_protocol.wire.endpoint import Link
from pisa_protocol.wire.exchange import Exchange
from pisa_protocol.wire.messages import LAST_STATES, TURNS, Role, State
from pisa_protocol.wire.silence import SILENT_SECONDS, silence_note

from .recorder import REPORT_FOLLOWS, Attempt, Report
from .side_files import log_tail, parameter_text
from .sides import SideFailure, serve_relay, serve_side

PROGRAM_POLL = 0.01  # the least that ETH's modules accept
OWN_POLL = 0.25  # only a fallback: our sides spin, nap briefly or get events
LOCAL_FILE_TIMEOUT = 10.0
LOOK_SECONDS = 0.05
LAST_REPORT_SECONDS = 1.0
ANNOUNCED_REPORT_SECONDS = 120.0
STOP_SECONDS = 10.0
_STOPPING = range(State.STOP_VARIATOR, State.SELECTOR_STOPPED + 1)


@dataclass
class _SideProcess:
    child: Child
    log_start: int
    has_reported_failure: bool = False


class Pair:
    """Call `start`, `watch`, then `restart` and `watch` for each further run, then `stop`; always `close`."""

    def __init__(self, folder: ResultFolder, problem: object = None, *, in_memory: bool = True) -> None:
        self._folder, self._job, self._problem = folder, folder.job, problem
        self._clock = AwakeClock()
        # A run whose exchange folder vanishes is replayed, but another program's evaluations would be lost.
        self.scratch = name_exchange_folder(in_memory=in_memory and not self._job.variator.command)
        self._group = ProcessGroup(self.scratch)
        self._is_relayed = all(self._job.side(role).command for role in ROLES)
        prefixes = {"selector": "sel_", "variator": "var_"} if self._is_relayed else dict.fromkeys(ROLES, "")
        self._exchanges = {role: Exchange(f"{self.scratch}/{prefixes[role]}PISA_") for role in ROLES}
        self._sides: dict[Role, _SideProcess] = {}
        self._children: list[Child] = []
        self._recorder: Child | None = None
        self._failure: SideFailure | None = None
        self._ended_at: float | None = None
        self._state_stamp: int | None = None
        self._state_changed_at = 0.0
        #: The side that is in its first turn, and since when.
        self._first_turn: tuple[Role | None, float] = None, 0.0
        self._has_reported_silence = self._report_follows = False
        self.report: Report | None = None

    def _now(self) -> float:
        """Return the time without pauses such as Ctrl-Z, which must not count towards a side's timeout."""
        return self._clock.look(LOOK_SECONDS)

    def has_lost_its_folder(self) -> bool:
        """Return whether the exchange folder was in shared memory and someone has deleted it."""
        is_in_memory = self.scratch.is_relative_to(system.MEMORY_FOLDER)
        return is_in_memory and bool(self._sides) and not os.path.exists(self._exchanges["variator"].base + "cfg")

    def start(self, run: int, attempt: Attempt) -> None:
        for exchange in self._exchanges.values():
            exchange.prepare(self._job.config)
        self._write_parameters(run)
        # The variator may store results before its partner has started, and a stop has to ask it for its last report.
        with stop_signals_deferred():
            self._start_processes(run, attempt)

    def _start_processes(self, run: int, attempt: Attempt) -> None:
        for role in reversed(ROLES):
            with (self._folder.path / f"{role}.log").open("ab") as log:
                log_start = log.tell()
                self._sides[role] = _SideProcess(self._launch(role, run, attempt, log), log_start)
                self._children.append(self._sides[role].child)
        if self._is_relayed:
            links = {role: self._link(role) for role in ROLES}
            self._children.append(self._group.call(serve_relay, self._job, attempt, links))
        self._recorder = next(child for child in self._children if child.channel)

    def _link(self, role: Role) -> Link:
        is_ours = not any(self._job.side(side).command for side in ROLES)
        file_timeout = min(LOCAL_FILE_TIMEOUT, self._job.timeout or LOCAL_FILE_TIMEOUT)
        return Link(
            self._exchanges[role].base, OWN_POLL, file_timeout=file_timeout, keep_open=is_ours, reports_silence=False
        )

    def _launch(self, role: Role, run: int, attempt: Attempt, log: IO[bytes]) -> Child:
        file, command = self.scratch / f"{role}.txt", self._job.side(role).command
        if command is None:
            problem = self._problem if role == "variator" else None
            return self._group.call(serve_side, role, self._job, attempt, file, self._link(role), problem, log=log)
        private = self._folder.run_path(run) / role
        # What an earlier attempt left there must not be read as this run's output.
        shutil.rmtree(private, ignore_errors=True)
        private.mkdir()
        shutil.copy(file, private / "parameters.txt")
        try:
            return self._group.execute(
                [*command, str(file), self._exchanges[role].base, str(PROGRAM_POLL)], private, log
            )
        except OSError as error:
            raise RunError(f"the {role} ({self._job.side(role).label}) cannot be started: {describe(error)}") from None

    def _write_parameters(self, run: int) -> None:
        self._folder.run_path(run).mkdir(parents=True, exist_ok=True)
        for role in ROLES:
            text = parameter_text(self._job, role, run, self._folder.run_path(run))
            (self.scratch / f"{role}.txt").write_text(text, encoding="utf-8")

    def restart(self, run: int, attempt: Attempt) -> None:
        """Have the waiting variator reset the pair, which then reads its parameters again."""
        assert self._recorder is not None
        self.report = None
        self._write_parameters(run)
        self._recorder.send(attempt)

    def go_on(self) -> None:
        """Let the next generation begin. The recorder waits for this if the attempt `is_followed`."""
        assert self._recorder is not None
        self._recorder.send(True)

    def watch(self, on_news: Callable[[Progress | Report | str], None]) -> Report:
        """Supervise until the run ends. `on_news` gets its progress, its checkpoints and any note."""
        self._state_stamp, self._state_changed_at = None, self._now()
        while True:
            for news in self._listen(LOOK_SECONDS):
                on_news(news)
            if self.report and self.report.outcome.status == "done":
                return self.report
            self._check()
            if note := self._silence_note():
                on_news(note)

    def _listen(self, seconds: float) -> list[Progress | Report]:
        news: list[Progress | Report] = []
        ready = wait([child.channel for child in self._children if child.channel], seconds)
        for child in self._children:
            while child.channel in ready and child.channel and child.channel.poll():
                with stop_signals_deferred():
                    message = child.receive()
                    self._note(child, message)
                is_checkpoint = isinstance(message, Report) and message.outcome.status == "running"
                if is_checkpoint or isinstance(message, Progress):
                    news.append(message)
        return news

    def _note(self, child: Child, message: object) -> None:
        if isinstance(message, Report):
            self.report = message
        elif message == REPORT_FOLLOWS:
            self._report_follows = True
        elif isinstance(message, SideFailure):
            for side in self._sides.values():
                side.has_reported_failure |= side.child is child
            if self._failure is None or self._failure.is_secondhand:
                self._failure = message

    def _check(self) -> None:
        if self.has_lost_its_folder():
            raise RunError(f"the exchange folder {self.scratch} was removed")
        statuses = {role: side.child.status() for role, side in self._sides.items()}
        relay_status = self._children[-1].status() if self._is_relayed else None
        if any(child.channel and child.channel.poll() for child in self._children if child.status() is not None):
            return  # read its last messages first
        if self._failure and not self._failure.is_secondhand:
            raise self._error_of(self._failure.culprit, self._failure.message)
        if self._failure or any(status is not None for status in statuses.values()):
            self._ended_at = self._now() if self._ended_at is None else self._ended_at
            self._check_exits(statuses, self._now() - self._ended_at)
        if relay_status is not None and not self._failure:
            raise RunError(f"the relay between the two programs {describe_exit(relay_status)}")
        self._check_for_stall()

    def _check_exits(self, statuses: dict[Role, int | None], since: float) -> None:
        # Some programs crash on being told to stop, so a side of ours gets a moment to name the first cause.
        if since < 4 * LOOK_SECONDS:
            return
        for role, status in statuses.items():
            if status and not self._sides[role].has_reported_failure:
                raise self._exit_error(role, describe_exit(status))
            if status == 0 and (since > STOP_SECONDS or self._state(role) not in _STOPPING):
                fix = (
                    f"; to end a run, it has to write the state {LAST_STATES[role]} in its turn"
                    if self._job.side(role).command
                    else ""
                )
                raise self._exit_error(role, f"exited in the middle of the run{fix}")
        if self._failure and since > LAST_REPORT_SECONDS:
            raise self._error_of(self._failure.culprit, self._failure.message)

    def _exit_error(self, role: Role, message: str) -> RunError:
        error = self._error_of(role, message)
        if role == "variator" and self._job.has_no_worker():
            error.add_note("if your function crashed, add --workers 1 when you resume")
        return error

    def _state(self, role: Role) -> State | None:
        """Read a side's state, and retry while the file is being rewritten."""
        for _ in range(10):
            with contextlib.suppress(ProtocolError):
                if (state := self._exchanges[role].read_state()) is not None:
                    return state
            time.sleep(0.01)
        return None

    def _check_for_stall(self) -> None:
        stamp, now = self._exchanges["variator"].state_stamp(), self._now()
        if stamp != self._state_stamp:
            self._state_stamp, self._state_changed_at = stamp, now
        elif self._job.timeout and now - self._state_changed_at > self._job.timeout + 2 * LOOK_SECONDS:
            state = self._state("variator")
            role: Role = "selector" if state in TURNS["selector"] else "variator"
            raise self._error_of(role, f"gave no answer to state {state} within the timeout of {self._job.timeout:g} s")

    def _silence_note(self) -> str | None:
        """Return a note, once, if another program is silent in its first turn. A long turn later on is no fault."""
        if self._has_reported_silence or not any(self._job.side(role).command for role in ROLES):
            return None
        role: Role | None = None
        if self._state("variator") == State.CREATE:
            role = "variator"
        elif self._state("selector") == State.SELECT_FIRST:
            role = "selector"
        if role != self._first_turn[0]:
            self._first_turn = role, self._now()
        if role is None or not self._job.side(role).command or self._now() - self._first_turn[1] < SILENT_SECONDS:
            return None
        self._has_reported_silence = True
        return silence_note(role, self._job.side(role).label)

    def _error_of(self, role: Role, what: str) -> RunError:
        tail = log_tail(self._folder.path / f"{role}.log", self._sides[role].log_start)
        return RunError(f"the {role} ({self._job.side(role).label}) {what}{tail}")

    def stop(self) -> RunError | None:
        """Stop both sides through the protocol. Return the error if that went wrong."""
        assert self._recorder is not None
        self._recorder.send(None)
        grace = self.report.grace_seconds if self.report else 0.0
        deadline, pause = self._now() + (self._job.timeout or STOP_SECONDS) + grace, 0.0005
        while True:
            statuses = {role: side.child.status() for role, side in self._sides.items()}
            for role, status in statuses.items():
                if status and not self._only_lost_its_partner(role):
                    return self._error_of(role, describe_exit(status))
            if None not in statuses.values():
                return None
            if self._now() > deadline:
                role = "variator" if statuses["variator"] is None else "selector"
                return self._error_of(role, "did not exit when told to stop, and was killed")
            self._listen(pause)
            pause = min(1.3 * pause, LOOK_SECONDS)

    def _only_lost_its_partner(self, role: Role) -> bool:
        return self._failure is not None and self._failure.is_secondhand and self._sides[role].has_reported_failure

    def request_last_report(self) -> None:
        """Ask the recording side to stop and send the run as it stands. Its answer is then in `report`."""
        if self._recorder is None:
            return
        self._recorder.signal(signal.SIGTERM)
        began = self._now()
        # A side that is stuck in a long call is not waited for. An experiment makes no such calls, and its stored
        # front must never be stale, so it gets all the time that its estimates take.
        patience = math.inf if self._job.is_experiment() else LAST_REPORT_SECONDS
        while self._recorder.channel and not (self.report and self.report.outcome.status != "running"):
            if self._now() - began >= max(patience, ANNOUNCED_REPORT_SECONDS * self._report_follows):
                return
            self._listen(LOOK_SECONDS)

    def await_the_recorder(self, seconds: float) -> None:
        assert self._recorder is not None
        with stop_signals_deferred():
            await_exits([self._recorder], seconds + LAST_REPORT_SECONDS)

    def close(self) -> None:
        with stop_signals_deferred():
            self._group.close()
