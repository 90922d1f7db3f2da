"""Which designs go to a pool next, and which are tried again."""

from collections import Counter, deque
from collections.abc import Iterator
from typing import Protocol

from pisa_protocol import RunError
from pisa_protocol.arrays import Floats

from .calling import Failure, Result

# A design whose evaluation is killed this often, as by the out-of-memory killer, counts as failing.
MOST_KILL_RETRIES = 5


class Pool(Protocol):
    def has_room(self) -> bool: ...

    def submit(self, rows: list[int], designs: Floats) -> None: ...

    def collect(self) -> tuple[list[int], list[Result] | Failure]:
        """Wait for any submitted batch."""

    def close(self) -> None: ...


def evaluate_rows(
    pool: Pool, designs: Floats, rows: list[int], batch_size: int, retries: int
) -> Iterator[list[tuple[int, Result]]]:
    """Final results as they arrive. A worker gets new work only after the caller has stored its last."""
    # Batches do not depend on the number of workers, so neither do a vectorised function's last digits.
    waiting = deque(rows[start : start + batch_size] for start in range(0, len(rows), batch_size))
    failures, kills, running = Counter[int](), Counter[int](), 0
    while waiting or running:
        while waiting and pool.has_room():
            batch = waiting.popleft()
            pool.submit(batch, designs[batch])
            running += 1
        batch, answer = pool.collect()
        running -= 1
        if isinstance(answer, Failure):
            if answer.fatal:
                raise RunError(f"no design can be evaluated: {answer.message}")
            kills[batch[0]] += answer.killed
            if answer.killed and kills[batch[0]] <= MOST_KILL_RETRIES:
                waiting.appendleft(batch)
                continue
            if len(batch) > 1:
                waiting.extend([row] for row in batch)
                continue
        final = []
        for row, result in zip(batch, [answer] if isinstance(answer, Failure) else answer, strict=True):
            failures[row] += isinstance(result, Failure)
            if isinstance(result, Failure) and failures[row] <= retries:
                waiting.append([row])
            else:
                final.append((row, result))
        yield final
