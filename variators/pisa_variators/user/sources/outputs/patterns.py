"""Numbers that a user's regular expression points at."""

import os
import re
import signal
import struct
import warnings

from pisa_variators.user.sources.simulator import EvaluationError

from .found import Found, Output, found_in

#: Of CPU time, for any text and for each character of it.
BASE_SECONDS, SECONDS_PER_CHARACTER = 2.0, 3e-7
_SPAN = struct.Struct("qq")


def compile_pattern(text: str) -> re.Pattern[str]:
    try:
        with warnings.catch_warnings(action="ignore"):
            pattern = re.compile(text, re.M)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"not a regular expression: {error}") from None
    if pattern.groups > 1:
        raise ValueError(
            f"has {pattern.groups} groups; keep the one around the number, and write the others as (?:...)"
        )
    return pattern


def last_match(output: Output, pattern: re.Pattern[str]) -> Found | None:
    """The pattern's group, or all of it if it has none, in its last match."""
    start, end = _last_span(pattern, output.text)
    return None if start < 0 else found_in(output.text[start:end].strip(), start)


def _last_span(pattern: re.Pattern[str], text: str) -> tuple[int, int]:
    """In a child with a limit on its time: nothing else can stop a pattern that backtracks without end."""
    seconds = BASE_SECONDS + SECONDS_PER_CHARACTER * len(text)
    reading, writing = os.pipe()
    # The child takes no lock that another thread could hold.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if not child:
        try:
            signal.signal(signal.SIGVTALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
            span = (-1, -1)
            for match in pattern.finditer(text):
                span = match.span(pattern.groups)
            os.write(writing, _SPAN.pack(*span))
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if not answer:
        raise EvaluationError(
            f"the pattern '{pattern.pattern}' did not finish within {seconds:.0f} s;"
            " start it with plain text, and avoid a repeat within a repeat",
            status,
        )
    start, end = _SPAN.unpack(answer)
    return start, end
