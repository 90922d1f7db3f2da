"""Parsed arguments as the objects that the rest takes."""

import contextlib
import socket
import sys
from argparse import Namespace
from urllib.parse import urlsplit

from pisa_monitors.jobs.budget import Budget
from pisa_monitors.jobs.continuation import extended
from pisa_monitors.jobs.preparation import Choice
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.resuming import Continuation, continuation_of
from pisa_protocol import InputError, limits
from pisa_protocol.inputs.documents import validate
from pisa_protocol.inputs.parameters import Setting
from pisa_protocol.wire.messages import Role


def budget_of(arguments: Namespace) -> Budget:
    given = {
        key: value for key, value in vars(arguments).items() if key in Budget.fields_by_key() and value is not None
    }
    return validate(Budget, given, "")


def choice_of(arguments: Namespace, role: Role) -> Choice:
    values = vars(arguments)
    settings = [Setting(key, value, f"-{role[0]} {key}={value}") for key, value in values[f"{role}_settings"]]
    return Choice(values[role], values[f"{role}_params"], settings)


def check_run_count(arguments: Namespace) -> None:
    if arguments.runs and arguments.runs > limits.RUNS:
        raise InputError(f"--runs: at most {limits.RUNS}, got {arguments.runs}")


def continue_as_asked(folder: ResultFolder, arguments: Namespace) -> Continuation:
    """What the flags of `pisa resume` make of a stored job."""
    budget_of(arguments)  # refuses a bad size before it is stored
    continuation = continuation_of(folder, accept_changes=arguments.accept_changes)
    job = extended(continuation.job, arguments.generations, arguments.evaluations, folder.path)
    job = job.with_variator_parameters(workers=arguments.workers)
    stored_scheduler = job.variator.parameters.get("scheduler")
    if arguments.local and arguments.scheduler:
        raise InputError("--local and --scheduler contradict each other; keep one")
    if stored_scheduler and not arguments.scheduler and (arguments.local or not _is_reachable(stored_scheduler)):
        if not arguments.local:
            print(f"note: no scheduler answers at {stored_scheduler}, so this machine evaluates", file=sys.stderr)
        job = job.without_scheduler()
    return continuation._replace(job=job)


def _is_reachable(address: str) -> bool:
    """Without Dask, whose import is slow. True where that cannot be told from the address."""
    with contextlib.suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.hostname and parts.port and parts.scheme in ("tcp", "tls"):
            try:
                socket.create_connection((parts.hostname, parts.port), timeout=15).close()
            except OSError:
                return False
    return True
