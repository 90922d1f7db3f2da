"""Evaluation in worker processes, so that a crash or a hang costs one design and not the run."""

import time
from multiprocessing.connection import wait

from pisa_protocol.arrays import Floats
from pisa_protocol.errors import describe_exit
from pisa_protocol.hosting.processes import ProcessGroup
from pisa_protocol.hosting.scratch import is_full, name_scratch_folder

from .calling import READY, Failure, Result, serve, was_killed


class _Worker:
    def __init__(self, source: object) -> None:
        self.scratch = name_scratch_folder()
        self.group = ProcessGroup(self.scratch)
        self.child = self.group.call(serve, source, self.scratch)
        self.ready = False
        self.rows: list[int] = []
        self.started = 0.0


class LocalPool:
    """Each worker has its own process group, so a timeout ends all that its evaluation started."""

    def __init__(self, source: object, size: int, timeout: float | None) -> None:
        self._source, self._size, self._timeout = source, size, timeout
        self._idle: list[_Worker] = []
        self._busy: list[_Worker] = []

    def has_room(self) -> bool:
        return len(self._busy) < self._size

    def submit(self, rows: list[int], designs: Floats) -> None:
        worker = self._idle.pop() if self._idle else _Worker(self._source)
        worker.rows, worker.started = rows, time.monotonic()
        self._busy.append(worker)
        worker.child.send_bytes(designs.tobytes())

    def collect(self) -> tuple[list[int], list[Result] | Failure]:
        while True:
            # A process that the function forked may keep a dead worker's channel open, so look at the status too.
            ready = wait(
                [worker.child.channel for worker in self._busy if worker.child.channel], self._seconds_to_wait()
            )
            for worker in self._busy:
                answer = self._answer(worker, worker.child.channel in ready)
                if answer is not None:
                    return worker.rows, answer

    def _deadline(self, worker: _Worker) -> float:
        if self._timeout is None or not worker.ready:
            return float("inf")
        return worker.started + self._timeout * len(worker.rows)

    def _seconds_to_wait(self) -> float:
        return max(min(1.0, min(map(self._deadline, self._busy)) - time.monotonic()), 0.0)

    def _answer(self, worker: _Worker, has_spoken: bool) -> list[Result] | Failure | None:
        answer: list[Result] | Failure | str | None = worker.child.receive() if has_spoken else None
        if isinstance(answer, str):
            worker.ready, worker.started = answer == READY, time.monotonic()
            return None
        if answer is not None:
            self._idle.append(worker)
        elif has_spoken or worker.child.status() is not None:
            status = worker.child.status(wait=True) or 0
            killed = was_killed(status)
            answer = Failure(f"the worker {describe_exit(status)}", killed, fatal=not (worker.ready or killed))
        elif time.monotonic() >= self._deadline(worker):
            answer = Failure(f"no result within the timeout of {self._timeout:g} s")
        else:
            return None
        if isinstance(answer, Failure) and worker.scratch.exists() and is_full(worker.scratch):
            answer = Failure(f"the disk of {worker.scratch} is full ({answer.message})", fatal=True)
        self._busy.remove(worker)
        if worker not in self._idle:
            worker.group.close()
        return answer

    def close(self) -> None:
        while workers := self._idle or self._busy:
            workers.pop().group.close()
