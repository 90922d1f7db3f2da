"""The lines of a program's output that help to understand a failure."""

import re
from collections.abc import Sequence

from .found import Name, Output

MOST_ALARMS, LAST_LINES = 4, 3
_SEARCHED = 2**20  # characters at each end
_ALARM = re.compile(
    r"error|fail|fatal|abort|exception|panic|cannot|can't|unable|invalid|illegal|undefined|not found|no such|denied"
    r"|infeasible|unbounded|singular|diverg|too small|\bno .{0,30}solution|not converge|no convergence"
)


def excerpt(outputs: Sequence[Output], missing: Sequence[Name] = ()) -> str:
    """An indented line for each that sounds like an error or has a missing name, and for the last few."""
    lines = []
    for output in outputs:
        alarms = _alarms(output)
        positions = {*alarms[: MOST_ALARMS // 2], *alarms[-MOST_ALARMS // 2 :], *_last_lines(output)}
        mentions = [name.last_before(output, len(output.text)) for name in missing[:MOST_ALARMS]]
        positions.update(position for position in mentions if position >= 0)
        lines += [output.line_at(position) for position in sorted(positions)]
    return "".join(f"\n  {line}" for line in dict.fromkeys(lines))


def _alarms(output: Output) -> list[int]:
    text = output.searchable(match_case=False)
    head, tail = _ALARM.finditer(text, 0, _SEARCHED), _ALARM.finditer(text, max(len(text) - _SEARCHED, _SEARCHED))
    positions: list[int] = []
    for match in (*head, *tail):
        if not positions or text.find("\n", positions[-1], match.start()) >= 0:
            positions.append(match.start())
        else:
            positions[-1] = match.start()
    return positions


def _last_lines(output: Output) -> list[int]:
    lines = output.lines_from(max(len(output.text) - _SEARCHED // 100, 0))
    return [position for position, line in lines if any(map(str.isalnum, line))][-LAST_LINES:]
