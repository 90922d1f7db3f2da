"""The case values and derived values, which a template or a command may name besides the variables."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pisa_problem.definition.problem import Problem
from pisa_problem.definition.space import Space
from pisa_problem.definition.statements.vocabulary import CASE, DESIGN
from pisa_problem.expressions.terms import Computation, Term, columns_in
from pisa_protocol import InputError
from pisa_protocol.inputs.text import composed

from .placeholders import Placeholder, Placeholders, written
from .simulator import EvaluationError

#: A relative tolerance. It allows for the 12 digits to which a number without a format may be rounded.
_SAME_WITHIN = 1e-11
#: This many random designs are tried before the run, to see whether a format rounds a derived value.
_TRIAL_DESIGNS = 100


class FurtherValues:
    def __init__(self, problem: Problem, space: Space) -> None:
        self._cases, self._space = list(problem.cases), space
        self._keys = list(self._cases[0]) if self._cases else []
        self._derived: Mapping[str, Term] = self._space.vocabulary.derived() if problem.derived else {}
        self._digits: dict[Placeholder, str] = {}
        #: Example values for each name. A format has to suit them, and must not round them.
        self.examples: dict[str, Sequence[object]] = {
            **{composed(key): [case[key] for case in self._cases] for key in self._keys},
            **{name: [0.0 if term.kind == "real" else 0] for name, term in self._derived.items()},
        }

    def check_formats(self, placeholders: Placeholders) -> None:
        """Refuse a format that rounds a value, since a program has to get exactly what rules and formulas see."""
        self._check_fixed_values(placeholders)
        self._digits = {own: digits for own, digits in placeholders.further_digits.items() if own.name in self._derived}
        if not self._digits:
            return
        space, vocabulary = self._space, self._space.vocabulary
        designs = np.random.default_rng(0).uniform(space.lower, space.upper, (_TRIAL_DESIGNS, space.width))
        numbers = vocabulary.numbers(space.with_idle_values(placeholders.as_written(space.nearest(designs))))
        for case in vocabulary.cases:
            compute = Computation({DESIGN: numbers, CASE: case[None]}, len(numbers))
            if fault := self._rounding_in({own.name: compute(self._derived[own.name]) for own in self._digits}):
                raise InputError(fault)

    def _check_fixed_values(self, placeholders: Placeholders) -> None:
        space = self._space
        fixed, nearest = space.lower, placeholders.as_written(space.lower[None])[0]
        for name, column in space.number_columns.items():
            if name in space.conditional and fixed[column] != nearest[column]:
                raise InputError(
                    f"while '{name}' is inactive it is {fixed[column]:.12g}, which its placeholder would round; give"
                    f" the placeholder more digits, or give the variable min = {nearest[column]:.12g}"
                )

    def _rounding_in(self, derived: Mapping[str, Any]) -> str | None:
        for (name, spec), digits in self._digits.items():
            for value in filter(math.isfinite, np.ravel(derived[name]).tolist()):
                if not math.isclose(written(value, digits), value, rel_tol=_SAME_WITHIN):
                    text = next(text for key, text in self._space.header.derived.items() if composed(key) == name)
                    return (
                        f"the placeholder {{{name}:{spec}}} would round {value:.12g} to {written(value, digits)},"
                        f' which rules and formulas do not see; write {name} = "{_rounded(text, digits)}", or remove'
                        " the format"
                    )
        return None

    def in_one_order(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Return `arguments` with the case's values last, in the first case's order, since a program may go by it."""
        design = {name: value for name, value in arguments.items() if name not in self._keys}
        return design | {key: arguments[key] for key in self._keys if key in arguments}

    def derived(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Return the derived values for `arguments`, which hold a design and the values of its case."""
        if not self._derived:
            return {}
        case = self._cases.index({key: arguments[key] for key in self._keys}) if self._cases else 0
        derived = self._space.vocabulary.derived_values(self._space.row_of(arguments), case)
        if fault := self._rounding_in(derived):
            raise EvaluationError(fault)
        return derived

    def constants(self, unused: Sequence[str]) -> dict[str, str]:
        """Return the expression of each derived value that reaches the program, directly or through another."""
        texts = {composed(name): composed(text) for name, text in self._space.header.derived.items()}
        used = [name for name in texts if name not in unused]
        for name in used:
            used += [
                other
                for other in texts
                if other not in used and re.search(rf"(?<!\w){re.escape(other)}(?!\w)", texts[name])
            ]
        return {name: re.sub(r"^(-?\d+)\.0*$", r"\1", texts[name]) for name in used}

    def without_effect(self, unused: Sequence[str]) -> list[str]:
        """Return the `unused` variables and case values that reach the program through no derived value either.

        A name that a formula uses is left out, since it has an effect without reaching the program.
        """
        terms = [term for name, term in self._derived.items() if name not in unused]
        places = range(len(self._space.header.quantities))
        terms += [self._space.vocabulary.in_one_case(place) for place in places]
        columns = set(columns_in(terms, DESIGN))
        used = [self._keys[column] for column in columns_in(terms, CASE)]
        used += [own.name for own in self._space.variables if columns & {*range(own.span.start, own.span.stop)}]
        return [name for name in unused if name not in self._derived and name not in map(composed, used)]


def _rounded(expression: str, digits: str) -> str:
    """Return an expression that rounds `expression` to the digits that a format such as .3f prints."""
    precision, kind = int(digits.strip(".eEfFgG%") or 6), digits[-1].lower()
    if kind in "f%":
        return f"round({expression}, {precision + 2 * (kind == '%')})"
    return f"significant({expression}, {max(precision + (kind == 'e'), 1)})"
