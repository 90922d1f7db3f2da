"""Evaluation by the caller, who asks for designs and tells their values."""

import math
import pickle
from multiprocessing.connection import Client

import numpy as np

from pisa_protocol import Config, Evaluated, InputError
from pisa_protocol.components.experiment import Answer, Ask, Tell
from pisa_variators.user.definition.written_designs import design_from_json
from pisa_variators.user.record.handed_out import HandedOut
from pisa_variators.user.record.memory import Knowledge, key_of
from pisa_variators.user.sources.simulator import EvaluationError, Observations
from pisa_variators.user.workers.dispatcher import Arrivals, Job
from pisa_variators.user.workers.returned import as_row

from .budgeted import Asynchronous, Proposer
from .evaluator import HEARTBEAT_SECONDS, Evaluator


class Asked(Asynchronous):
    def __init__(self, evaluator: Evaluator, config: Config, budget: int, address: str) -> None:
        super().__init__(evaluator, config, budget)
        assert evaluator.journal is not None
        self._out = HandedOut(evaluator.journal.path, evaluator.layout, self._is_told)
        #: An earlier caller may have lost these, so they are handed out again once the budget has no other.
        self._inherited = list(self._out.pending)
        self._caller = Client(address)

    def pending_count(self) -> int:
        return len(self._out.pending)

    def _is_told(self, design: bytes) -> bool:
        return key_of(design) in self._memory

    def _is_known(self, design: bytes) -> bool:
        return self._is_told(design) or design in self._out

    def _remaining(self) -> int:
        left = self._budget - self._stored_count()
        return min(left, self.pending_count()) if self._is_space_used_up else left

    def has_ended(self) -> bool:
        return super().has_ended() and (self.handed_in() >= self._budget or not self._out.pending)

    def _check_initial(self, members: Evaluated) -> None:
        """Failures alone do not end it: whether the set-up is at fault is for the caller to judge."""

    def _gather(self, size: int, count: int, proposer: Proposer) -> list[int]:
        first = len(self._handed)
        while len(self._memory) < first + count and self._remaining():
            self._evaluator.on_change()
            if self._caller.poll(HEARTBEAT_SECONDS):
                number, request = self._caller.recv()
                self._caller.send((number, self._answer(request, proposer)))
        return list(range(first, min(first + count, len(self._memory))))

    def _answer(self, pickled: bytes, proposer: Proposer) -> Answer:
        row = refusal = None
        try:
            request = pickle.loads(pickled)
            if isinstance(request, Ask):
                row = self._hand_out(proposer)
            elif isinstance(request, Tell):
                self._take_told(request)
        except (InputError, EvaluationError) as error:
            refusal = str(error)
        return Answer(self._evaluator.layout.describe(self._out.designs()), self._remaining(), row, refusal)

    def _hand_out(self, proposer: Proposer) -> int | None:
        if self._remaining() > self.pending_count():
            knowledge = Knowledge(self._memory.members, self._out.designs(), self._is_known, len(self._memory))
            for design in proposer.propose(1, knowledge):
                self._out.add(design.tobytes())
                return self.pending_count() - 1
            self._is_space_used_up = True
        while self._inherited:
            if (again := self._inherited.pop(0)) in self._out.pending:
                return self._out.pending.index(again)
        return None

    def _take_told(self, told: Tell) -> None:
        design = (design_from_json(self._evaluator.layout, told.design) + 0.0).tobytes()
        if self._is_told(design):
            raise InputError("this design has been told before; of repeated measurements, tell the mean once")
        problem = self._evaluator.problem
        row, error = [math.nan] * len(problem.value_names()), told.error
        if error is None:
            numbers = as_row(told.values, problem.value_names())
            responses = zip(problem.responses(), numbers, strict=False)
            error = ", ".join(f"{name} is {value}" for name, value in responses if not math.isfinite(value)) or None
            if error is None:
                row = [value if math.isfinite(value) else math.nan for value in numbers]
        errors = {} if error is None else {0: error}
        arrivals = Arrivals([Job(key_of(design), design, 0)], np.array([row]), errors, [math.nan], Observations(), None)
        self._store(arrivals, [self._place_of(self._stored_count())])
        self._out.settle(design)
