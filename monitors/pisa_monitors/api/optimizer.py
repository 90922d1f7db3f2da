"""The ask-and-tell interface, for experiments that no program can start."""

import contextlib
import dataclasses
import numbers
import os
import threading
import warnings
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from pisa_monitors.jobs import auto
from pisa_monitors.jobs.budget import Budget
from pisa_monitors.jobs.preparation import Choice, open_variator
from pisa_monitors.stored.folder import ResultFolder
from pisa_monitors.stored.status import is_alive
from pisa_problem.experiment import Answer, Ask, Declared, Experiment, Find, Look, Request, Tell, Withdraw
from pisa_problem.interface import ProblemVariator
from pisa_problem.tables.cells import is_an_error, is_missing, status_of
from pisa_problem.tables.table import listed
from pisa_protocol import InputError, PisaError
from pisa_protocol.errors import describe, quote
from pisa_protocol.hosting.processes import ProcessGroup
from pisa_protocol.hosting.scratch import name_scratch_folder
from pisa_protocol.inputs.documents import validate

from .calls import Call, stored_in
from .experiment_folder import CallOpener
from .experiment_run import OpenExperiment
from .loading import result_of
from .result import Result


class Optimizer:
    """Suggests designs for an experiment, and accepts their measured values at any time and in any order.

    - `variables`, `objectives`, `constraints`, `outputs`, `noisy`, `derived`, `rules`, `cases` and `candidates`
      describe the experiment, as they do for a `Problem`.
    - `selector`, `population`, `seed`, `selector_parameters` and `variator_parameters` mean the same as for `optimize`.
    - `evaluations` is the budget, which is 200 for a new experiment. A larger one extends a stored experiment.
    - `out` is the folder that stores the experiment. An optimizer that is opened on it again continues.
    - `accept_changes` continues although the problem has changed, and keeps all values that were told.

    Use the optimizer in a `with` block, or call `close` when you have finished. Several threads may share one.

    >>> with Optimizer([Real("x", 0, 1)], ["cost", "risk"], evaluations=12, seed=1) as optimizer:
    ...     while design := optimizer.ask():
    ...         optimizer.tell(design, [design["x"], 1 - design["x"]])
    >>> optimizer.result().objectives.shape
    (12, 2)
    """

    def __init__(
        self,
        variables: Sequence[Any],
        objectives: Sequence[Any],
        constraints: Sequence[Any] = (),
        *,
        outputs: Sequence[Any] = (),
        noisy: bool = False,
        derived: Mapping[str, str | float] | None = None,
        rules: Sequence[Any] = (),
        cases: Sequence[Mapping[str, Any]] = (),
        candidates: Any = None,
        selector: str = auto.NAME,
        evaluations: int | None = None,
        population: int | None = None,
        seed: int | None = None,
        selector_parameters: Mapping[str, object] | None = None,
        variator_parameters: Mapping[str, object] | None = None,
        out: str | Path | None = None,
        accept_changes: bool = False,
    ) -> None:
        self._is_kept = out is not None
        self._path = name_scratch_folder() if out is None else Path(out).absolute()
        self._final: Result | None = None
        self._lock = threading.RLock()
        with contextlib.ExitStack() as stack:
            if out is None:
                stack.callback(ProcessGroup(self._path).close)
            table = Path(candidates).absolute() if isinstance(candidates, str | Path) else candidates
            declared = Declared(variables, objectives, constraints, outputs, noisy, derived or {}, rules, cases, table)
            experiment = Experiment(declared)
            variator = open_variator(Choice(experiment), None)
            assert isinstance(variator, ProblemVariator)
            self._signature = variator.signature()
            if evaluations is None:
                stored = stored_in(self._path)
                evaluations = stored.job.planned_evaluations() if stored else auto.OWN_BUDGET
            budget = validate(Budget, {"evaluations": evaluations, "population": population, "asynchronous": True}, "")
            call = Call(experiment, selector, budget, seed, 1, selector_parameters, variator_parameters)
            self._run = OpenExperiment(CallOpener(call, accept_changes), self._path)
            stack.callback(self._run.close)
            self._request(Look())
            self._release = weakref.finalize(self, _release, stack.pop_all(), os.getpid())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _request(self, request: Request) -> Answer:
        with self._lock:
            if self._final is not None:
                raise InputError("this Optimizer is closed; open it again on the same out")
            return self._run.request(request)

    @property
    def pending(self) -> list[dict[str, Any]]:
        """The designs that were suggested and not yet told, including those from before the optimizer was reopened."""
        with self._lock:
            return self._designs(list(self._run.pending))

    def _designs(self, ids: Sequence[int]) -> list[dict[str, Any]]:
        rows, signature = [self._run.pending[number] for number in ids], self._signature
        arrays = signature.as_arrays({name: [row[name] for row in rows] for name in rows[0]}) if rows else {}
        return [signature.design(signature.cells(arrays, row)) for row in range(len(rows))]

    @property
    def remaining(self) -> int:
        """The number of evaluations that are still to be told, including the pending ones."""
        return self._run.latest.remaining

    def ask(self, *, fix: Mapping[str, Any] | None = None) -> dict[str, Any] | None:
        """Suggest the next design as a dict by variable name. Return None if the budget allows no more.

        `fix` gives some variables their values for this request, as in `ask(fix={"heat": 80})`.
        """
        return next(iter(self._suggested(Ask(fix=self._fixed(fix)))), None)

    def ask_batch(
        self, count: int, *, fix: Mapping[str, Any] | None = None, same: str | Sequence[str] = ()
    ) -> list[dict[str, Any]]:
        """Suggest `count` new designs, or fewer if the budget or the variables allow no more.

        All of them share the variables that `same` names, at the values that are best for the batch.
        """
        if not isinstance(count, numbers.Integral) or count < 1:
            raise InputError(f"count should be a whole number from 1, got {quote(count)}")
        if not isinstance(same, str | list | tuple | set):
            raise InputError(f"same should be the name of a variable, or a list of names, got {quote(same)}")
        names = [same] if isinstance(same, str) else list(same)
        return self._suggested(Ask(int(count), may_repeat=False, fix=self._fixed(fix), same=names))

    def _fixed(self, fix: Mapping[str, Any] | None) -> dict[str, object]:
        if not isinstance(fix, Mapping | None):
            raise InputError(f"fix should be a dict by variable name, such as {{'heat': 80}}, got {quote(fix)}")
        return self._signature.as_json(fix or {})

    def _suggested(self, request: Ask) -> list[dict[str, Any]]:
        with self._lock:
            return self._designs(self._request(request).ids)

    def id_of(self, design: Mapping[str, Any]) -> int:
        """Return the id of a pending design, or of a told design's latest evaluation. `tell` also takes ids."""
        return self._request(Find(self._as_json(design))).ids[0]

    def tell(
        self, design: Mapping[str, Any] | int, values: object = None, *, error: object = None, replace: bool = False
    ) -> None:
        """Store what was measured for a design, or that its evaluation has failed.

        Give the `design` as it was really made, or its id. `values` may have any form that a `Problem`'s function may
        return. `error` says why the evaluation failed, and may come with values or without them. If the problem has
        cases, give a list with the values or the exception of each case.

        None in place of one value leaves that value for a later call. NaN means a failure, and so does None in place of
        all values. A failed design may be told again. Telling any other design again adds a replicate if the problem is
        `noisy`, or corrects its values if `replace` is set. With `replace`, None removes a stored value.
        """
        if isinstance(values, Exception):
            values, error = None, values
        if isinstance(values, list | tuple) and any(isinstance(entry, Exception) for entry in values):
            # Not every exception can be unpickled.
            values = [PisaError(describe(entry)) if isinstance(entry, Exception) else entry for entry in values]
        if error is False or (isinstance(error, str | float) and is_missing(str(error).strip())):
            error = None  # A table's empty cell reports no failure.
        message = None
        if values is None or error is not None:
            message = describe(error) if isinstance(error, Exception) else str(error or "told as failed")
        named = self._named(design)
        with self._lock:
            made = self._designs([named])[0] if isinstance(named, int) and named in self._run.pending else design
            answer = self._request(Tell(named, values, message, replace))
        for warning in answer.warnings:
            warnings.warn(warning, stacklevel=2)
        if hasattr(values, "keys") and (ignored := _ignored_in(values, made, has_failed=message is not None)):
            warnings.warn(
                f"tell ignores {listed(map(quote, ignored))} among the values; give the design as it was really made,"
                " and pass error= for a failure",
                stacklevel=2,
            )

    def withdraw(self, design: Mapping[str, Any] | int, *, replace: bool = False) -> None:
        """Take back a pending design. It costs no budget, and is no failure. With `replace`, take back a result."""
        for warning in self._request(Withdraw(self._named(design), replace)).warnings:
            warnings.warn(warning, stacklevel=2)

    def _named(self, design: object) -> dict[str, object] | int:
        return int(design) if isinstance(design, numbers.Integral) else self._as_json(design)

    def _as_json(self, design: object) -> dict[str, object]:
        if not isinstance(design, Mapping):
            raise InputError(f"the design should be a dict as from ask(), got {quote(design)}")
        return self._signature.as_json(design)

    def result(self) -> Result:
        """Return the front of all that was told so far. This also works after closing."""
        with self._lock:
            if self._final is not None:
                return self._final
            if not self.remaining:
                return self._stored_result()
            return dataclasses.replace(self._stored_result(), notes=list(self._request(Look()).notes))

    def _stored_result(self) -> Result:
        folder = ResultFolder.open(self._path)
        return result_of(folder, self._signature, is_kept=self._is_kept, is_running=is_alive(self._path))

    def close(self) -> None:
        """End the optimizer's processes and release its folder. Afterwards you can still call `result`."""
        with self._lock:
            if self._final is None:
                try:
                    self._run.close()
                    self._final = self._stored_result()
                finally:
                    self._release()


def _ignored_in(values: Any, design: object, *, has_failed: bool) -> list[str]:
    """Return the keys by which a sheet's row would correct a variable or report a failure, but which are no values."""
    cells = design.items() if isinstance(design, Mapping) else ()
    ignored = [name for name, cell in cells if name in values and not np.array_equal(values[name], cell)]
    texts = {key: values[key] for key in ("status", "error") if key in values and isinstance(values[key], str)}
    says_failed = {
        "status": status_of(texts.get("status", "ok")) == "failed",
        "error": is_an_error(texts.get("error", "")),
    }
    return ignored + [key for key, does in says_failed.items() if does and not has_failed]


def _release(resources: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # a forked process must not close its parent's resources
        resources.close()
