"""The little that studies and evaluations need of Dask, which is imported only here and only on request."""

import contextlib
import sys
from collections.abc import Iterable
from typing import Any

from pisa_protocol.errors import InputError, RunError


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install pisa-moo with its extra: pip install '.[cluster]'") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    if not thread_count(client):
        print(f"note: the scheduler at {address} has no worker yet; waiting for one", file=sys.stderr)
    return client


def thread_count(client: Any) -> int:
    return sum(client.nthreads().values())


def first_finished(futures: Iterable[Any]) -> Any:
    """Waits through the loss of workers, but not through the loss of the scheduler."""
    from distributed import wait

    pending = list(futures)
    while not (done := [future for future in pending if future.done()]):
        if pending[0].client.status != "running":
            raise RunError("the connection to the Dask scheduler was lost; start it and run the command again")
        with contextlib.suppress(Exception):
            wait(pending, timeout=1, return_when="FIRST_COMPLETED")  # type: ignore[no-untyped-call]
    return done[0]
