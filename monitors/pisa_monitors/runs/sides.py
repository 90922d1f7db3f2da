"""The code that runs in the launcher's child processes: a selector, a variator, or the relay between two programs."""

import contextlib
import functools
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_monitors.jobs import registry
from pisa_monitors.jobs.job import Job
from pisa_monitors.jobs.programs import UNTAKEN_OFFER
from pisa_protocol import PisaError, Population, Selector, Variator
from pisa_protocol.components.journalling import JournalledRun
from pisa_protocol.errors import Interrupted, PartnerGoneError, ProtocolError, describe
from pisa_protocol.hosting.processes import Channel
from pisa_protocol.hosting.signals import ignore_stop_signals, raise_on_stop_signals
from pisa_protocol.inputs.isolation import dedicate_this_process
from pisa_protocol.inputs.parameters import Setting
from pisa_protocol.machines.breeding import Breeding
from pisa_protocol.machines.selector_machine import SelectorMachine
from pisa_protocol.machines.variator_machine import VariatorMachine
from pisa_protocol.wire.endpoint import Link
from pisa_protocol.wire.messages import Role, State, partner_of

from .recorder import Attempt, Recorder, from_wire
from .relay import Relay, open_relay
from .run_origins import listing_what_is_read


class SideFailure(NamedTuple):
    culprit: Role
    message: str
    #: Whether this only says that the partner has gone. Its own message or exit status will probably say why.
    is_secondhand: bool = False


def _close_record(recorder: Recorder | None, error: BaseException | None) -> None:
    ignore_stop_signals()
    if recorder and not recorder.is_complete:
        recorder.report("interrupted" if error else "done")


class RecordingVariator(VariatorMachine):
    """A variator that records its run. After each run it waits for the monitor to ask for another or to stop."""

    def __init__(self, job: Job, channel: Channel, attempt: Attempt, file: Path, link: Link, problem: object) -> None:
        fixed = [] if problem is None else [Setting("source", problem, "the problem")]
        super().__init__(registry.load("variator", str(job.variator.name)), file, link, fixed)
        self._job, self._channel, self._attempt = job, channel, attempt
        self._recorder: Recorder | None = None

    def before_run(self, variator: Variator[Any], run: JournalledRun | None) -> None:
        # A new state 0 may come in the middle of a run.
        if self._recorder is None or self._recorder.is_complete:
            self._recorder = Recorder(self._job, self._channel, self._attempt)
        self._recorder.follow(variator, run)
        self._recorder.wire_notes = self.notes

    def after_evaluation(self, breeding: Breeding) -> None:
        assert self._recorder is not None
        self._recorder.evaluated(breeding.newest)

    def after_selection(self, breeding: Breeding) -> State | None:
        assert self._recorder is not None
        if not self._recorder.selected(lambda: breeding.store.members(breeding.store.archive)):
            return None
        self._recorder.report("done")
        next_attempt = self._channel.recv()
        if next_attempt is None:
            return State.STOP_VARIATOR
        self._attempt = next_attempt
        return State.RESET_VARIATOR

    def output_path(self, variator: Variator[Any]) -> Path | None:
        return super().output_path(variator) if variator.parameters.outputfile else None

    def end(self, error: BaseException | None) -> None:
        _close_record(self._recorder, error)
        super().end(error)


class RecordingSelector(SelectorMachine):
    """A selector that records the run because the variator is another program. It stops that through the protocol."""

    def __init__(self, kind: type[Selector[Any]], file: Path, link: Link, recorder: Recorder) -> None:
        super().__init__(kind, file, link)
        self._recorder = recorder

    def after_selection(self, candidates: Population, newcomers: int) -> State:
        assert self.archive is not None
        archive = from_wire(self.archive)
        # A variator that offers violations writes them with ini, before it knows its partner.
        if not self._kind.extended and newcomers == len(candidates) and self.exchange.read("vio"):
            self._recorder.wire_notes = lambda: [UNTAKEN_OFFER]
        self._recorder.evaluated(from_wire(candidates).take(np.arange(len(candidates) - newcomers, len(candidates))))
        if not self._recorder.selected(lambda: archive):
            return State.VARY
        self._recorder.report("done")
        return State.STOP_VARIATOR

    def end(self, error: BaseException | None) -> None:
        _close_record(self._recorder, error)
        super().end(error)


@contextlib.contextmanager
def _reporting(channel: Channel, job: Job, role: Role | None, awaited: Callable[[], Role]) -> Iterator[None]:
    raise_on_stop_signals()
    with contextlib.suppress(OSError):
        os.chdir(job.working_directory)
    try:
        yield
    except Interrupted as interruption:
        sys.exit(interruption.exit_status)
    except Exception as error:
        if isinstance(error, PartnerGoneError):
            failure = SideFailure(awaited(), f"has gone: {error}", is_secondhand=True)
        elif isinstance(error, ProtocolError):
            failure = SideFailure(awaited(), f"broke the protocol: {error}")
        else:
            failure = SideFailure(role or awaited(), f"failed: {describe(error)}")
        with contextlib.suppress(OSError):
            if not isinstance(error, PisaError | OSError):
                traceback.print_exc()
        channel.send(failure)
        sys.exit(1)


def serve_side(
    channel: Channel, role: Role, job: Job, attempt: Attempt, file: Path, link: Link, problem: object
) -> None:
    dedicate_this_process()
    with _reporting(channel, job, role, lambda: partner_of(role)):
        if role == "variator":
            RecordingVariator(job, channel, attempt, file, link, problem).run()
        else:
            with listing_what_is_read(job, file.parent):
                kind = registry.load(role, str(job.selector.name))
                if job.variator.command:
                    RecordingSelector(kind, file, link, Recorder(job, channel, attempt)).run()
                else:
                    SelectorMachine(kind, file, link).run()


def serve_relay(channel: Channel, job: Job, attempt: Attempt, links: dict[Role, Link]) -> None:
    recorder = Recorder(job, channel, attempt)
    with _reporting(channel, job, None, lambda: relay.awaited), open_relay(links) as relay:
        try:
            _relay_run(relay, recorder)
        except BaseException as error:
            _close_record(recorder, error)
            raise
        recorder.report("done")
        relay.stop()


def _relay_run(relay: Relay, recorder: Recorder) -> None:
    recorder.wire_notes = relay.notes
    while newcomers := relay.pass_newcomers():
        recorder.evaluated(from_wire(newcomers))
        answer = relay.pass_selection()
        if answer == State.CREATE:
            if recorder.restarted():
                return
            relay.restart_variator()
            continue
        if answer != State.VARY or relay.archive is None:
            return
        if recorder.selected(functools.partial(from_wire, relay.archive)):
            return
        relay.go_on()
