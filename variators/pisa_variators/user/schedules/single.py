"""One evaluation outside a run: to explain it, or to see whether a stored one still holds."""

import contextlib
from pathlib import Path

import numpy as np

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_protocol.journal.format import Header
from pisa_protocol.journal.reading import read_evaluations, read_header
from pisa_variators.user.record.memory import key_of
from pisa_variators.user.workers.dispatcher import Arrivals, Job

from .evaluator import HEARTBEAT_SECONDS, Evaluator

SAME_WITHIN = 1e-9  # relative; another CPU or library rounds differently


def _evaluate(evaluator: Evaluator, design: Floats, key: bytes, *, explain: bool = False) -> Arrivals:
    dispatcher = evaluator.new_dispatcher(explain=explain)
    with contextlib.closing(dispatcher.pool):
        dispatcher.add([Job(key, design.tobytes(), 0)])
        while not (arrivals := dispatcher.collect(HEARTBEAT_SECONDS)):
            pass
    return arrivals._replace(folder=None)


def explain(evaluator: Evaluator, design: Floats) -> tuple[Evaluated | None, str]:
    key = key_of(design.tobytes())
    arrivals = _evaluate(evaluator, design, key, explain=True)
    evaluator.store(arrivals, [(len(evaluator.memory) + 1, 0)], [key])
    lines = ["Design", *(f"  {name} = {cells[0]}" for name, cells in evaluator.layout.describe(design[None]).items())]
    lines += arrivals.seen.steps or []
    if arrivals.errors:
        return None, "\n".join(lines)
    values = dict(zip(evaluator.problem.value_names(), arrivals.values[0].tolist(), strict=True))
    lines += [
        "Result",
        *(f"  {goal.name} = {values[goal.name]!r}  ({goal.goal})" for goal in evaluator.problem.goals()),
    ]
    for constraint in evaluator.problem.conditions():
        value, (least, most) = values[constraint.name], constraint.limits()
        limits = [f"{word} {limit:g}" for word, limit in (("at least", least), ("at most", most)) if np.isfinite(limit)]
        verdict = "holds" if least <= value <= most else "violated"
        lines.append(f"  {constraint.name} = {value!r}  ({' and '.join(limits)}: {verdict})")
    lines += [f"  {name} = {values[name]!r}" for name in evaluator.problem.outputs]
    return evaluator.memory.members(evaluator.memory.rows_of([key]), design[None]), "\n".join(lines)


def find_change(evaluator: Evaluator, journal: Path) -> str | None:
    stored = read_evaluations(journal)
    if stored is None or evaluator.problem.noisy or not stored.header.fits(evaluator.header):
        return None
    # The first designs lie anywhere, while later ones often lie on a bound, where a change may not show.
    row = next((row for row, error in enumerate(stored.errors) if not error), None)
    if row is None:
        return None
    design, names = stored.designs[row], evaluator.problem.responses()
    before = stored.values[row, : len(names)]
    arrivals = _evaluate(evaluator, design, key_of(design.tobytes()))
    if arrivals.errors:
        return f"a stored design now fails: {arrivals.errors[0]}"
    now = arrivals.values[0, : len(names)]
    differs = ~np.isclose(now, before, rtol=SAME_WITHIN, atol=0)
    if differs.any():
        # A value that varies by itself, such as a measured time, says nothing about the problem.
        again = _evaluate(evaluator, design, key_of(b"other random numbers")).values[0, : len(names)]
        differs &= again == now
    if not differs.any():
        return None
    column = int(differs.argmax())
    return f"a stored design had {names[column]} = {before[column]:g}, and now has {now[column]:g}"


def find_other_definition(header: Header, journal: Path) -> str | None:
    """Where no design can be evaluated again."""
    stored = read_header(journal)
    if stored is None:
        return None
    if stored.fits(header) and stored.definitions == header.definitions and stored.limits == header.limits:
        return None
    return "the variables, constraints or outputs have changed"
