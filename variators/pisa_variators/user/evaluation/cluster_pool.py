"""Evaluations spread over a Dask cluster that shares no file system with us."""

import contextlib
import threading
import uuid
from pathlib import Path
from typing import Any, NamedTuple

from pisa_protocol.arrays import Floats
from pisa_protocol.errors import describe
from pisa_protocol.hosting.cluster import connect, first_finished, thread_count
from pisa_protocol.hosting.processes import ProcessGroup
from pisa_protocol.hosting.scratch import name_scratch_folder
from pisa_protocol.hosting.shipping import ShippedFile, pack, relocate, unpack

from .calling import Failure, Result
from .local_pool import LocalPool


class ShippedProblem(NamedTuple):
    token: str
    source: object
    shipped_files: dict[str, ShippedFile]
    timeout: float | None


class RemotePool:
    """On a Dask worker: the problem's files and one evaluating process, kept from design to design."""

    def __init__(self, shipped: ShippedProblem) -> None:
        folder = name_scratch_folder()
        self._files = ProcessGroup(folder)
        source = relocate(shipped.source, unpack(shipped.shipped_files, folder))
        self.token = shipped.token
        self.pool = LocalPool(source, 1, shipped.timeout)

    def close(self) -> None:
        self.pool.close()
        self._files.close()


_idle_pools: list[RemotePool] = []
_pools_lock = threading.Lock()


def _evaluate(shipped: ShippedProblem, rows: list[int], designs: Floats) -> tuple[list[int], list[Result] | Failure]:
    with _pools_lock:
        remote = _idle_pools.pop() if _idle_pools else None
    if remote and remote.token != shipped.token:
        remote.close()
        remote = None
    remote = remote or RemotePool(shipped)
    remote.pool.submit(rows, designs)
    answer = remote.pool.collect()
    with _pools_lock:
        _idle_pools.append(remote)
    return answer


def _release() -> None:
    with _pools_lock:
        while _idle_pools:
            _idle_pools.pop().close()


def _arrived(shipped: ShippedProblem) -> ShippedProblem:
    return shipped


class ClusterPool:
    def __init__(self, address: str, source: object, files: list[Path], timeout: float | None) -> None:
        self._client = connect(address)
        shipped_files = pack(files, files[0].parent) if files else {}
        # As a task, not scattered data, so that the scheduler can restore it when a worker dies.
        self._shipped = self._client.submit(_arrived, ShippedProblem(uuid.uuid4().hex, source, shipped_files, timeout))
        self._running: dict[Any, list[int]] = {}
        self._room = 1

    def has_room(self) -> bool:
        if len(self._running) >= self._room:
            self._room = max(thread_count(self._client), 1)
        return len(self._running) < self._room

    def submit(self, rows: list[int], designs: Floats) -> None:
        self._running[self._client.submit(_evaluate, self._shipped, rows, designs, pure=False)] = rows

    def collect(self) -> tuple[list[int], list[Result] | Failure]:
        from distributed import KilledWorker

        future = first_finished(self._running)
        rows = self._running.pop(future)
        try:
            return rows, future.result()[1]
        except KilledWorker as error:
            return rows, Failure(str(error), killed=True)
        except Exception as error:
            return rows, Failure(f"the cluster failed: {describe(error)}", fatal=True)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.run(_release, on_error="ignore")
        self._client.close()
