"""A user's problem: variables, objectives, constraints and a function."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pisa_protocol import InputError, Objective, limits
from pisa_protocol.components.objectives import READING_KEYS, Response, Take
from pisa_protocol.errors import quote
from pisa_protocol.inputs.text import composed

from .columns import case_name, distance_name
from .function_rules import FunctionRules
from .header import Header, StoredResponse
from .responses import Constraint, Output, check_response
from .space import Space
from .statements.declarations import Case, Rule, rule_functions, stored_cases, stored_derived
from .variables import Variable, placed, previous_cells

DEFAULT_GRACE = 10.0


@dataclass(frozen=True)
class Problem:
    """A problem of your own: a function, the variables that it takes, and the values that it returns.

    - `function` takes each variable as a keyword argument. It returns the objectives, the constraints and the outputs,
      in this order or by name. It leaves out those that have a formula.
    - `variables` is a list of `Real`, `Integer`, `Binary`, `Categorical` and `Permutation`.
    - `objectives` is a list of names or `Objective`. A bare name is minimised.
    - `constraints` is a list of names or `Constraint`. A bare name has to be at most 0.
    - `outputs` is a list of names or `Output`. They are recorded and shown, but not optimised.
    - `vectorized` says that the function takes many designs in one call. Each argument then has a row per design.
      Return a tuple or dict of arrays, a DataFrame, or one array with a row per design.
    - `batch_size` is the largest number of designs in one vectorised call. It does not depend on the number of workers,
      so the results do not either.
    - `noisy` says that the same design can give different values. A repeated design is then evaluated again.
    - `timeout` is the number of seconds after which an evaluation fails.
    - `retries` is how many more times a failed evaluation is tried.
    - `files` lists the function's data files. A change to one counts as a change of the problem, and a cluster gets
      copies of them.
    - `grace` is the number of seconds that an evaluation gets to clean up, between SIGTERM and SIGKILL.
    - `derived` gives names to expressions or numbers, so that other expressions can use them.
    - `rules` are conditions that every evaluated design meets. Each is an expression, or a function that takes
      variables and returns True or False.
    - `cases` is a list of dicts, such as loads. The function is called once for each, and gets its values as further
      arguments.
    - `candidates` lists the only designs that exist, as a DataFrame or the path of a table.

    >>> problem = Problem(
    ...     lambda x, y: (x, (1 + y) / x),
    ...     variables=[Real("x", 0.1, 1), Real("y", 0, 5)],
    ...     objectives=["cost", "risk"],
    ...     rules=["x + y <= 4"],
    ... )
    """

    function: Callable[..., Any]
    variables: Sequence[Variable]
    objectives: Sequence[str | Objective]
    constraints: Sequence[str | Constraint] = ()
    _: KW_ONLY
    outputs: Sequence[str | Output] = ()
    vectorized: bool = False
    batch_size: int = 16
    noisy: bool = False
    timeout: float | None = None
    retries: int = 0
    files: Sequence[str | Path] = ()
    grace: float = DEFAULT_GRACE
    derived: Mapping[str, str | float] = field(default_factory=dict, hash=False)
    rules: Sequence[Rule] = ()
    cases: Sequence[Case] = ()
    candidates: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function should be callable, got {quote(self.function)}")
        _check_list("variables", self.variables, Variable, "Real, Integer, Binary, Categorical or Permutation", 1)
        _check_list("objectives", self.objectives, str | Objective, "names or Objective", 1)
        _check_list("constraints", self.constraints, str | Constraint, "names or Constraint", 0)
        _check_list("outputs", self.outputs, str | Output, "names or Output", 0)
        _check_list("rules", self.rules, (str, Callable), "expressions or functions", 0)
        _check_list("cases", self.cases, Mapping, "dicts, such as {'load': 100}", 0)
        if not (isinstance(self.candidates, str | Path | None) or hasattr(self.candidates, "columns")):
            raise InputError(f"candidates should be a DataFrame or the path of a table, got {quote(self.candidates)}")
        if len(self.objectives) > limits.OBJECTIVES:
            raise InputError(f"objectives: at most {limits.OBJECTIVES}, got {len(self.objectives)}")
        for value in declared_values(self):
            check_response(value, len(self.cases))
        self._check_names()
        if self.batch_size < 1 or self.retries < 0 or (self.timeout is not None and not self.timeout > 0):
            raise InputError("batch_size should be at least 1, retries at least 0, and timeout above 0")
        if not 0 <= self.grace <= limits.GRACE_SECONDS:
            raise InputError(f"grace should be from 0 to {limits.GRACE_SECONDS} seconds, got {self.grace}")
        if has_statements(self):
            _check_statements(self)

    def _check_names(self) -> None:
        variables = [variable.name for variable in self.variables]
        for value in declared_values(self):
            if value.name in variables:
                raise InputError(
                    f"the name '{value.name}' is taken by another column of the results; choose another."
                    f' To make that variable a result, give the result another name and formula="{value.name}"'
                )
        for name in (own.name for own in self.conditions()):
            if any(isinstance(own, Objective) and own.name == name for own in declared_values(self)):
                raise InputError(
                    f"'{name}' is both an objective and a constraint; to limit an objective, give the constraint"
                    f" another name and the formula '{name}'"
                )
        for variable in self.variables:
            if variable.when is not None and not isinstance(variable.when, str):
                example = "\"cooling == 'water'\""
                raise InputError(f"variable '{variable.name}': when should be text, such as {example}")
        case_keys = self.cases[0] if self.cases else ()
        check_names([*variables, *stored_derived(self.derived), *case_keys, *self.value_names()])

    def goals(self) -> list[Objective]:
        """Return the objectives as the search sees them. One with a target becomes the distance to that target."""
        return [_goal(entry) for entry in declared_values(self) if isinstance(entry, Objective)]

    def conditions(self) -> list[Constraint]:
        """Return the constraints, with each bare name turned into a `Constraint`."""
        return [Constraint(entry) if isinstance(entry, str) else entry for entry in self.constraints]

    def responses(self) -> list[str]:
        """Return the names of the goals, followed by those of the constraints."""
        return [objective.name for objective in self.goals()] + [entry.name for entry in self.conditions()]

    def value_names(self) -> list[str]:
        """Return the names of an evaluation's values: the responses, all other values, and what each case gave."""
        responses, declared = self.responses(), declared_values(self)
        others = [entry.name for entry in declared if isinstance(entry, Output) or _has_a_target(entry)]
        returned = [entry.name for entry in declared if entry.formula is None]
        return responses + others + [case_name(name, case) for case in stored_cases(self.cases) for name in returned]


def space_of(problem: Problem, *, pools_replicates: bool = False) -> Space:
    """Build the problem's design space, with the header that its journal gets."""
    variables, responses = placed(problem.variables), problem.responses()
    header = Header(
        variables=[name for variable in variables for name in variable.columns],
        labels={variable.name: variable.texts for variable in variables if variable.texts},
        responses=responses,
        outputs=problem.value_names()[len(responses) :],
        limits={own.name: (own.min, own.max) for own in problem.conditions() if own.limits() != (-np.inf, 0)},
        definitions=[variable.as_stored() for variable in variables],
        vectorized=problem.vectorized,
        noisy=problem.noisy and pools_replicates,
        scatters=problem.noisy and not pools_replicates,
        previously=previous_cells(variables),
        derived=stored_derived(problem.derived),
        rules=[rule for rule in problem.rules if isinstance(rule, str)],
        rule_functions=list(rule_functions(problem.rules)),
        cases=stored_cases(problem.cases),
        quantities=list(map(StoredResponse.of, declared_values(problem))) if has_statements(problem) else [],
    )
    return Space(header, variables)


def declared_values(problem: Problem) -> list[Response]:
    """Return the problem's objectives, constraints and outputs, with each bare name turned into an object."""
    objectives = [Objective(entry) if isinstance(entry, str) else entry for entry in problem.objectives]
    outputs = [Output(entry) if isinstance(entry, str) else entry for entry in problem.outputs]
    return [*objectives, *problem.conditions(), *outputs]


def returned_values(problem: Problem) -> list[Response]:
    """Return the values that an evaluation gives, which are those without a formula."""
    return [value for value in declared_values(problem) if value.formula is None]


def takes_of(problem: Problem) -> dict[int, Take]:
    """Return each `take`, by the index of its value among those that an evaluation returns."""
    return {place: value.take for place, value in enumerate(returned_values(problem)) if value.take}


def has_statements(problem: Problem) -> bool:
    """Return whether the problem has an expression, a rule, cases, or a value that is computed."""
    has_conditions = any(variable.when is not None for variable in problem.variables)
    computes = any(value.formula is not None or _has_a_target(value) for value in declared_values(problem))
    return bool(problem.derived or problem.rules or problem.cases or has_conditions or computes)


def _has_a_target(value: Response) -> bool:
    return isinstance(value, Objective) and value.target is not None


def _goal(objective: Objective) -> Objective:
    if objective.target is not None:
        return Objective(distance_name(objective.name), bound=0.0, worst=objective.worst)
    # How the value is obtained is the journal's concern. A selector and a result folder need only the rest.
    unset: dict[str, Any] = dict.fromkeys(("formula", "over_cases", *READING_KEYS))
    return dataclasses.replace(objective, **unset)


def _check_statements(problem: Problem) -> None:
    """Parse each expression, so that a wrong one is refused at once."""
    space = space_of(problem)
    check_names([*space.header.variables, *problem.value_names(), *problem.derived, *(problem.cases or [{}])[0]])
    space.vocabulary.derived()
    space.rules.broken(space.with_idle_values(space.lower[None]))
    FunctionRules(problem.rules, space)
    if not space.scoring.returned:
        raise InputError(
            "each value has a formula, so an evaluation would give nothing; add an output that the function or program"
            " gives"
        )
    for place, value in enumerate(declared_values(problem)):
        if isinstance(value, Constraint) and space.vocabulary.is_true_or_false(place):
            _refuse_other_limits_than_true(value)


def _refuse_other_limits_than_true(constraint: Constraint) -> None:
    """Require limits that allow 1 but not 0. True counts as 1, so the usual limit of at most 0 would ask for false."""
    least, most = constraint.limits()
    if not 0 < least <= 1 <= most:
        raise InputError(
            f"constraint '{constraint.name}': its formula {quote(constraint.formula)} is true or false, but a limit"
            ' needs a number; in place of mass <= 5, write formula = "mass", max = 5, which shows the search how far'
            " off a design is. To keep the formula, give min = 1, since true counts as 1"
        )


def _check_list(key: str, entries: object, kind: Any, expected: str, least: int) -> None:
    if not isinstance(entries, list | tuple) or len(entries) < least or not all(isinstance(e, kind) for e in entries):
        raise InputError(f"{key} should be a list of {expected}, got {quote(entries)}")


def check_names(names: Sequence[str]) -> None:
    seen = {"run"}
    for name in names:
        if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
            raise InputError(f"a name should be one line of text with no space at its ends, got {quote(name)}")
        if composed(name) in seen:
            raise InputError(f"the name '{name}' is taken by another column of the results; choose another")
        seen.add(composed(name))
