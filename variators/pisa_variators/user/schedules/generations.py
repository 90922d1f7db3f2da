"""Evaluation a generation at a time: each waits for all of its designs, and a resumed run is replayed."""

import numpy as np

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_variators.user.record.memory import as_bytes
from pisa_variators.user.workers.dispatcher import Job

from .evaluator import Evaluator
from .replay import Replay


class Generations:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._replay = Replay(evaluator)
        self._generation = self._handed_in = 0
        self._arrived: list[Job] = []

    def has_ended(self) -> bool:
        """Only the number of generations ends it."""
        return False

    def handed_in(self) -> int:
        return self._handed_in

    def is_replaying(self) -> bool:
        return self._generation < self._replay.last_generation

    def evaluate(self, designs: Floats) -> Evaluated:
        members = self._members(designs)
        self._handed_in += len(members)
        return members

    def _members(self, designs: Floats) -> Evaluated:
        self._generation += 1
        evaluator, memory, generation = self._evaluator, self._evaluator.memory, self._generation
        rows = as_bytes(designs)
        keys = memory.keys(rows, ((generation, slot) for slot in range(len(rows))))
        if stand_ins := self._replay.stand_ins(generation, keys):
            return stand_ins
        if unknown := memory.first_unknown(keys):
            self._run([Job(key, rows[slot], slot) for key, slot in unknown.items()])
        members = memory.members(memory.rows_of(keys), designs)
        if generation == 1:
            evaluator.refuse_total_failure(members)
        return members

    def _run(self, jobs: list[Job]) -> None:
        evaluator = self._evaluator
        evaluator.dispatcher.add(jobs)
        while evaluator.dispatcher.outstanding:
            arrivals = evaluator.wait()
            places = [(self._generation, job.slot) for job in arrivals.jobs]
            self._arrived += arrivals.jobs
            evaluator.store(arrivals, places, [job.key for job in arrivals.jobs])
        self._arrived = []

    def unreported(self) -> Evaluated | None:
        """What an interrupted `evaluate` had finished."""
        memory = self._evaluator.memory
        stored = [job for job in self._arrived if job.key in memory]
        if not stored:
            return None
        designs = np.array([np.frombuffer(job.design) for job in stored])
        return memory.members(memory.rows_of([job.key for job in stored]), designs)
