"""Checks a variator by playing a simulated selector through several scenarios."""

from collections.abc import Iterator

import numpy as np

from pisa_protocol import Aims, Offer, Plan, Population
from pisa_protocol.inputs.parameters import find_setting
from pisa_protocol.wire import codec, extension
from pisa_protocol.wire.messages import State

from .harness import CheckedModule, FaultError, Harness, open_harness

GENERATIONS = 4
_CREATE = "in state 0: read cfg and the parameters, write ini, then write 1"


class _Selector:
    def __init__(self, harness: Harness) -> None:
        self._harness, self._exchange, self._config = harness, harness.exchange, harness.config
        self._rng = np.random.default_rng(1)
        self._living: Population | None = None
        self._offer_taken = False
        self.offer: Offer | None = None

    def await_start(self) -> None:
        self._harness.expect(State.SELECT_FIRST, "after the start", f"write 0 at the start; {_CREATE}", [State.CREATE])
        self.take_initial()

    def take_initial(self) -> None:
        self._offer_taken = False
        self.offer = self._harness.read("a valid offer", lambda: self._exchange.read_offer(self._exchange.read("ini")))
        if not self.offer and self._exchange.read("off").startswith(b"offer"):
            fix = "write the Adler-32 of exactly the bytes of ini"
            raise FaultError("an offer of version 1 with the checksum of ini", "off has another", fix)
        self._take("ini", None, self.offer)
        self._exchange.clear("var")

    def _take(self, suffix: str, archive: Population | None, offer: Offer | None) -> None:
        size = self._config.alpha if archive is None else self._config.lambda_
        self._living = living = self._harness.read(
            f"{suffix} with the count {size * (self._config.dim + 1)}, {size} lines of a free id and"
            f" {self._config.dim} finite objectives, and END",
            lambda: self._exchange.read_candidates(self._config, archive, offer),
        )
        if not 0 <= living.objectives.min() <= living.objectives.max() <= 1e99:
            found = f"{suffix} has values from {living.objectives.min():g} to {living.objectives.max():g}"
            fix = "add a constant; most classic selectors abort on a negative value"
            raise FaultError("objectives from 0 to 1e99", found, fix)
        self._exchange.clear(suffix)

    def select(self, *, scattered: bool = False) -> Population:
        """Write and return an archive of the newest alpha members, or of a random subset if `scattered`."""
        assert self._living is not None
        count = len(self._living)
        rows = np.arange(count)[-self._config.alpha :]
        if scattered:
            rows = self._rng.permutation(count)[: self._rng.integers(1, count + 1)]
        archive = self._living.take(rows)
        self._exchange.write("arc", codec.encode_ids(archive.ids))
        self._exchange.write("sel", codec.encode_ids(self._rng.choice(archive.ids, self._config.mu)))
        return archive

    def step(self, *, scattered: bool = False, planned: bool = False) -> None:
        archive = self.select(scattered=scattered)
        if planned:
            self._send_plan(archive)
        self._harness.order(State.VARY, State.SELECT, "in state 2: read sel and arc, write var, then write 3")
        self._take("var", archive, self.offer if self._offer_taken else None)
        self._harness.expect_cleared("sel", "arc")
        if planned:
            self._harness.expect_cleared("pln")

    def _send_plan(self, archive: Population) -> None:
        assert self.offer is not None
        self._offer_taken = True
        counts, size, dim = np.array(list(self.offer.operators.values())), self._config.lambda_, self._config.dim
        data = extension.ACCEPTANCE
        if len(counts):
            operators = self._rng.permutation(max(size, len(counts)))[:size] % len(counts)
            parents = self._rng.choice(archive.ids, (size, counts.max()))
            parents[np.arange(counts.max()) >= counts[operators, None]] = -1
            weights = self._rng.dirichlet(np.ones(dim), size)
            aims = Aims(scalarizing="tchebycheff", weights=weights, reference=archive.objectives.min(axis=0))
            data = extension.encode_plan(
                Plan(operators=operators, parents=parents, aims=aims if self.offer.weights else None)
            )
        self._exchange.write("pln", data)

    def restart(self, state: State, *passing: State) -> None:
        self._harness.order(State.RESET_VARIATOR, State.VARIATOR_RESET, "in state 8: forget the run and write 9")
        first_step = "in state 11: write 0; " if passing else ""
        self._harness.order(state, State.SELECT_FIRST, first_step + _CREATE, *passing)
        self.take_initial()


def check_variator(module: CheckedModule) -> Iterator[str]:
    """Run the scenarios, and yield the name of each before it starts."""
    with open_harness(module, maxgen=1000) as harness:
        selector = _Selector(harness)
        yield "initial population (state 0)"
        selector.await_start()
        for name, scattered in (("normal running (state 2)", False), ("reused ids, with archives of any size", True)):
            yield name
            for _ in range(GENERATIONS):
                selector.step(scattered=scattered)
        yield "reset (states 8 and 11) and a new run"
        selector.restart(State.SELECTOR_RESET, State.CREATE)
        selector.step()
        if selector.offer:
            yield "the extension: offer, plans and violations"
            selector.restart(State.CREATE)
            for _ in range(GENERATIONS):
                selector.step(planned=True)
        yield "stop on request (state 4)"
        selector.select()
        harness.stop(State.STOP_VARIATOR)
    with open_harness(module, maxgen=1000) as harness:
        yield "stop after the selector (state 7)"
        selector = _Selector(harness)
        selector.await_start()
        selector.step()
        selector.select()
        harness.stop(State.SELECTOR_STOPPED, State.STOP_VARIATOR)
    if find_setting(module.parameters({"maxgen": GENERATIONS}), "maxgen"):
        with open_harness(module, maxgen=GENERATIONS) as harness:
            yield f"stop by itself after maxgen {GENERATIONS}"
            selector = _Selector(harness)
            selector.await_start()
            for _ in range(GENERATIONS - 1):
                selector.step()
            selector.select()
            fix = (
                "count ini as generation 1; in state 2 of generation maxgen write 4, then 5, and exit."
                " For a variator that has no maxgen, give --params a file without that key"
            )
            harness.order(State.VARY, State.VARIATOR_STOPPED, fix, State.STOP_VARIATOR)
            harness.expect_exit()
