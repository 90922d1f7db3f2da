"""The failures that reach a user as a message instead of a traceback."""

import contextlib
import signal
from collections.abc import Iterable, Iterator
from types import FrameType


class PisaError(Exception):
    """Base of the errors whose message is meant for the user."""

    exit_status = 1


class InputError(PisaError):
    """An argument or a file is wrong; the message says where and how to mend it."""

    exit_status = 2


class RunError(PisaError):
    """A run could not be finished."""


class ProtocolError(RunError):
    """A message breaks the protocol. `row` is the faulty member, where one is to blame."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class PartnerGoneError(RunError):
    """The other side failed or was killed, so the cause lies there."""


class NotYetError(Exception):
    """A file is missing, cleared or unfinished; looking again may help."""


class Interrupted(KeyboardInterrupt):
    """A signal asked this process to end."""

    def __init__(self, number: int) -> None:
        super().__init__(f"interrupted by {signal.Signals(number).name}")
        self.exit_status = 128 + number


STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def raise_on_stop_signals() -> None:
    """Turn the first stop signal into `Interrupted`, and let the clean-up finish despite further ones."""

    def interrupt(number: int, _: FrameType | None) -> None:
        ignore_stop_signals()
        raise Interrupted(number)

    for number in STOP_SIGNALS:
        under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, interrupt)


def ignore_stop_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: None)


@contextlib.contextmanager
def stop_signals_deferred() -> Iterator[None]:
    """For a step that must not be left half done."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def describe(error: BaseException) -> str:
    """One message for any failure, naming the file where the system refused."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, PisaError | Interrupted):
        return str(error)
    return f"{type(error).__name__}: {error}"


def describe_exit(status: int) -> str:
    """How a process ended, from a status as `subprocess` gives it."""
    if status >= 0:
        return f"exited with status {status}"
    names = {member.value: member.name for member in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown word: the nearest known one, or all of them."""
    import difflib

    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return f"choose from {', '.join(by_lower_case.values()) or 'nothing'}"


def quote(value: object) -> str:
    """A user's value in a message: visible, and short."""
    shown = repr(value)
    return shown if len(shown) <= 80 else shown[:77] + "..."
