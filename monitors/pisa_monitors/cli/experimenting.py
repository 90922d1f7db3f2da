"""`pisa ask` suggests designs of an experiment, and `pisa tell` stores their measured values."""

import contextlib
import os
import shlex
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pisa_monitors.api.calls import Call, stored_in
from pisa_monitors.api.experiment_folder import CallOpener, Opener, Reopener, open_experiment_folder
from pisa_monitors.api.experiment_run import OpenExperiment
from pisa_monitors.jobs import auto
from pisa_monitors.jobs.budget import Budget
from pisa_monitors.stored.record_notes import record_notes
from pisa_problem.definition.columns import free_name
from pisa_problem.definition.space import Space
from pisa_problem.experiment import Answer, Ask, Experiment, Look, Request, TellSheet
from pisa_problem.journal.losses import DAMAGED
from pisa_problem.journal.reading import read_header, read_view
from pisa_problem.tables.table import listed
from pisa_protocol import InputError
from pisa_protocol.errors import quote
from pisa_protocol.inputs.documents import validate

from .results.streams import print_notes, print_table, read_file_or_input

_EFFECTS = {
    "new": "new",
    "completed": "completed",
    "replaced": "replaced",
    "retracted": "taken back",
    "withdrawn": "withdrawn",
    "unchanged": "told before",
    "blank": "blank",
}


def ask(arguments: Namespace) -> None:
    file, path = _file_and_folder(arguments)
    for flag in ("count", "fix", "same"):
        if arguments.pending and getattr(arguments, flag):
            raise InputError(f"--pending suggests nothing new; leave out --{flag}")
    if arguments.pending and not (arguments.accept_changes or arguments.evaluations):
        _print_designs(path, *_pending_in(path))
        print_notes(_notes_on_excluded_pending(path))
        return
    count = arguments.count or 1
    request = Look() if arguments.pending else Ask(count, False, _fixed(arguments.fix), arguments.same)
    answer, pending = _request(_opener(file, path, arguments), path, request)
    ids = list(pending) if arguments.pending else answer.ids
    _print_designs(path, ids, {name: [pending[own][name] for own in ids] for name in next(iter(pending.values()), ())})
    if not arguments.pending and len(ids) < count:
        out = f"; --pending prints the {len(pending)} that are pending" if pending else ""
        held = " with these values" if arguments.fix or arguments.same else ""
        given = f"you get only {len(ids)} of the {count} designs, since " if ids else ""
        if answer.has_room:
            print_notes([f"{given}the problem has no further design{held}: each has been suggested or told{out}"])
        else:
            print_notes([f"{given}the budget allows no further design{out}; a larger --evaluations extends it"])


def _fixed(settings: Sequence[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings:
        name, sign, value = map(str.strip, setting.partition("="))
        if not (name and sign):
            raise InputError(f"--fix: expected NAME=VALUE, such as heat=80, got {quote(setting)}")
        if values.setdefault(name, value) != value:
            raise InputError(f"--fix: {quote(name)} has two values; keep one")
    return values


def _file_and_folder(arguments: Namespace) -> tuple[Path | None, Path]:
    source = arguments.source
    if source.is_dir():
        if arguments.out:
            raise InputError(f"{source} is the experiment's folder already; leave out --out")
        return None, source
    if not source.exists():
        raise InputError(f"{source} does not exist; name a problem.toml, or the folder of an experiment")
    if arguments.out is None:
        raise InputError(f"--out: is missing; name the folder that keeps the experiment of {source}")
    return Path(os.path.abspath(source)), arguments.out


def _opener(file: Path | None, path: Path, arguments: Namespace) -> Opener:
    stored, settings = stored_in(path), dict(arguments.variator_settings)
    if stored:
        open_experiment_folder(path)
    if file and (not stored or stored.may_begin_anew()):
        sizes = {"evaluations": arguments.evaluations or auto.OWN_BUDGET, "asynchronous": True}
        call = Call(Experiment(file), auto.NAME, validate(Budget, sizes, ""), arguments.seed, 1, None, settings)
        return CallOpener(call, arguments.accept_changes)
    if stored and arguments.seed not in (None, stored.job.seed):
        raise InputError(f"{path} began with the seed {stored.job.seed}; leave out --seed")
    return Reopener(file, arguments.evaluations, arguments.accept_changes, settings)


def _pending_in(path: Path) -> tuple[list[int], Mapping[str, list[Any]]]:
    """Read the pending ids and designs from the journal. This works even while a program has the experiment open."""
    folder = open_experiment_folder(path)
    print_notes(record_notes(folder))
    view = read_view(folder.journal_path(1), objectives=folder.job.objective_names())
    return (view.pending().ids.tolist(), view.pending().design_columns()) if view else ([], {})


def _print_designs(path: Path, ids: Sequence[int], designs: Mapping[str, list[Any]]) -> None:
    folder = open_experiment_folder(path)
    header = read_header(folder.journal_path(1), folder.job.objective_names())
    names = [*header.variables, *Space(header).scoring.measured] if header else []
    own = {name: designs.get(name, [""] * len(ids)) for name in names}
    print_table({free_name("id", own): list(ids), **own})


def tell(arguments: Namespace) -> None:
    path = arguments.folder
    open_experiment_folder(path)
    data, source = read_file_or_input(arguments.file)
    opener = Reopener(None, arguments.evaluations, arguments.accept_changes)
    answer, pending = _request(opener, path, TellSheet(data, source, arguments.replace))
    if not arguments.quiet:
        rows = ", ".join(f"{answer.effects[key]} {word}" for key, word in _EFFECTS.items() if key in answer.effects)
        print(f"rows: {rows or 'none'}; {len(pending)} pending, {answer.budget_left} left in the budget")
        if not answer.remaining:
            print(f"for the result: pisa report {shlex.quote(str(path))}")


def _request(opener: Opener, path: Path, request: Request) -> tuple[Answer, Mapping[int, Mapping[str, Any]]]:
    """Send one request, and return the answer and the pending designs. Print the notes that are new."""
    earlier = _stored_notes(path)
    with contextlib.closing(OpenExperiment(opener, path.absolute())) as experiment:
        answer = experiment.request(request)
    about_the_request = [] if isinstance(request, Look) else answer.notes
    standing = [note for note in [*answer.notes, *_stored_notes(path)] if note not in earlier or DAMAGED in note]
    print_notes(dict.fromkeys([*about_the_request, *standing]))
    if opener.accept_changes:
        print_notes(_notes_on_excluded_pending(path))
    if opener.accept_changes or isinstance(request, Ask):
        print_notes(_notes_on_a_lost_file(path))
    return answer, experiment.pending


def _notes_on_a_lost_file(path: Path) -> list[str]:
    linked = open_experiment_folder(path).job.experiment_file
    if linked is None or os.path.exists(file := os.path.abspath(path / linked[0])):
        return []
    return [
        f"{file} is gone, so the problem stays as it was stored; if that file has a new name or place, give it once,"
        f" as in: pisa ask FILE --out {shlex.quote(str(path))} --pending --accept-changes"
    ]


def _notes_on_excluded_pending(path: Path) -> list[str]:
    folder = open_experiment_folder(path)
    view = read_view(folder.journal_path(1), objectives=folder.job.objective_names())
    ids = (pending := view.pending()).ids[~pending.is_allowed].tolist() if view else []
    note = (
        f"the problem no longer allows the pending design(s) with the id {listed(map(str, ids))}, so they cannot reach"
        " the front; withdraw those that you have not begun"
    )
    return [note] if ids else []


def _stored_notes(path: Path) -> list[str]:
    folder = stored_in(path)
    return outcome.notes if folder and (outcome := folder.outcome(1)) else []
