"""`pisa evaluate` evaluates the designs on the standard input."""

import contextlib
import functools
import itertools
import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from pisa_monitors.jobs.preparation import open_variator
from pisa_problem.interface import ProblemVariator
from pisa_problem.tables.sheets import is_comment
from pisa_protocol import Evaluated, InputError, RunError, Variator
from pisa_protocol.arrays import Designs
from pisa_protocol.inputs.text import decode

from .options import choice_of


def _input_lines() -> Iterator[str]:
    """Yield each input line as it arrives, so that a program can hold a dialogue. UTF-16 has to be read whole."""
    stream = sys.stdin.buffer
    if sys.stdin.isatty():
        print("Type one design on each line, and end with Ctrl-D.", file=sys.stderr)
    first = stream.readline()
    if b"\0" in first or first.startswith((b"\xff\xfe", b"\xfe\xff")):
        yield from decode(first + stream.read(), "standard input").split("\n")
        return
    for line in itertools.chain([first], stream):
        yield from decode(line, "standard input").removesuffix("\n").split("\n")


def _designs(variator: Variator[Any], *, may_invent: bool) -> Iterator[tuple[str, Designs]]:
    """Yield each design with its origin. With `may_invent`, empty input gives the middle of the ranges."""
    can_invent = may_invent and isinstance(variator, ProblemVariator)
    lines = () if can_invent and sys.stdin.isatty() else _input_lines()
    where = None
    for number, line in enumerate(lines, 1):
        if not line.strip() or is_comment(line):
            continue
        where = f"standard input, line {number}"
        try:
            design = variator.parse(json.loads(line))
        except (ValueError, RecursionError) as error:
            examples = '[0.5, 0.1] or {"width": 0.5, "coated": true}'
            fix = "; for a table such as that of pisa pick, pass --table -" if number == 1 and "," in line else ""
            raise InputError(f"{where}: expected one JSON design, such as {examples}: {error}{fix}") from None
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        yield where, design
    if where is None and may_invent and isinstance(variator, ProblemVariator):
        yield "the middle of the ranges", variator.example()


def _evaluate_one(variator: Variator[Any], design: Designs, *, explain: bool) -> Evaluated:
    members: Evaluated | None
    if explain and isinstance(variator, ProblemVariator):
        members, steps = variator.explain(design)
        print(steps, flush=True)
    else:
        members = variator.evaluate(design[None])
        if explain:
            pairs = zip(variator.objectives, members.values[0].tolist(), strict=True)
            print("Result", *(f"  {goal.name} = {value!r}  ({goal.goal})" for goal, value in pairs), sep="\n")
    if members is None or np.isinf(members.violations[0]):
        errors = list(variator.failures().values())
        raise RunError(f"the evaluation failed: {errors[-1][-1] if errors else 'no reason given'}")
    return members


def evaluate(arguments: Namespace) -> None:
    if arguments.table is not None:
        from .sweeping import evaluate_table

        evaluate_table(arguments)
        return
    for flag in ("out", "workers", "scheduler", "accept_changes"):
        if getattr(arguments, flag):
            raise InputError(
                f"--{flag.replace('_', '-')} goes with --table FILE; JSON designs are evaluated one by one"
            )
    choice = choice_of(arguments, "variator")
    if choice.is_program:
        raise InputError(
            "an exec: variator cannot evaluate a given design, as the protocol carries no designs; name a built-in or"
            " your own problem"
        )
    with contextlib.closing(open_variator(choice, arguments.objectives)) as variator:
        show_notes = functools.partial(_show_new_notes, variator, set())
        show_notes()
        if isinstance(variator, ProblemVariator):
            variator.watch(show_notes)  # a note may explain why a batch job waits
        for where, design in _designs(variator, may_invent=arguments.explain):
            try:
                members = _evaluate_one(variator, design, explain=arguments.explain)
            except (InputError, RunError) as error:
                raise type(error)(f"{where}: {error}") from None
            show_notes()
            if members.violations[0] > 0:
                print(f"note: {where}: infeasible, with a violation of {members.violations[0]:.6g}", file=sys.stderr)
            print(*members.values[0].tolist(), flush=True)


def _show_new_notes(variator: Variator[Any], shown: set[str]) -> None:
    for note in variator.notes():
        if note not in shown:
            print(f"note: {note}", file=sys.stderr)
            shown.add(note)
