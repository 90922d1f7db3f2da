"""Detect signs that a problem's numbers do not mean what the search assumes."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pisa_problem.definition.problem import Problem
from pisa_problem.origin.origin import Origin
from pisa_problem.surrogate.regression.scales import (
    PENALTY_GAP,
    find_penalty,
    have_an_added_penalty,
    spread_of,
    stand_apart,
)
from pisa_protocol import Evaluated, RunError
from pisa_protocol.arrays import Flags, Floats
from pisa_protocol.components.objectives import signs_of

from .memory import Memory

_PREFIX = r"(?:[KMGT]i|[fpnu\u00b5\u03bcmckKMGT])?"
_FACTOR = re.compile(r"%|[fpnu\u00b5\u03bcmkKMGT](?:[A-Z]\w{0,2}|[gms])?|thousand|[mb]illion")


def penalty_notes(problem: Problem, members: Evaluated) -> list[str]:
    objectives, notes = problem.goals(), []
    feasible = members.values[members.violations == 0]
    for objective, sign, column in zip(objectives, signs_of(objectives), feasible.T, strict=True):
        penalty = find_penalty(sign * column)
        if penalty is not None:
            notes.append(
                f"'{objective.name}' was {sign * penalty:g} for {np.count_nonzero(sign * column == penalty)} design(s),"
                " which looks like a penalty and distorts the selector's scaling; return NaN for such a design,"
                " or make it a constraint"
            )
        if not problem.noisy and len(outliers := column[_are_good_outliers(sign * column)]):
            notes.append(
                f"'{objective.name}' was far better for {len(outliers)} design(s) than for all others, such as"
                f" {outliers[0]:g}; check those designs, and return NaN for any evaluation that has diverged"
            )
    if count := np.count_nonzero(have_an_added_penalty(feasible * signs_of(objectives))):
        notes.append(
            f"{count} design(s) are far worse than all others in every objective, which looks like an added penalty and"
            " distorts the selector's scaling; return NaN for such a design, or make it a constraint"
        )
    return notes


def _are_good_outliers(minimised: Floats) -> Flags:
    if not len(minimised):
        return np.zeros(0, bool)
    with np.errstate(all="ignore"):
        return stand_apart(minimised, PENALTY_GAP * spread_of(minimised)) & (minimised < np.median(minimised))


class Units:
    """Refuses a change of a unit's prefix: a program that prints 900 kHz and then 1.2 MHz would seem to get worse."""

    def __init__(self, earlier: Iterable[Origin]) -> None:
        """`earlier` are the origins of the stored evaluations, including those of a history."""
        self.first = {name: unit for origin in reversed(list(earlier)) for name, unit in origin.units.items()}
        self._met: dict[str, set[str]] = defaultdict(set)

    def notes_on(self, names: Iterable[str], units: dict[str, str]) -> dict[str, str]:
        """Return a note, keyed by its topic, for each value that has a factor in its unit for only some designs."""
        notes = {}
        for name in names:
            met = self._met[name]
            met.add(unit if _FACTOR.fullmatch(unit := units.get(name, "")) else "")
            if len(met) > 1:
                notes[f"unit {name}"] = (
                    f"'{name}' was printed with {max(met)} for some designs, and without it for others; units are not"
                    " converted, so have the program keep to one"
                )
        return notes

    def check(self, units: dict[str, str]) -> None:
        for name, unit in units.items():
            first = self.first.setdefault(name, unit)
            if unit != first and re.fullmatch(rf"{_PREFIX}(.{{1,3}}) {_PREFIX}\1", f"{first} {unit}"):
                raise RunError(
                    f"'{name}' was printed in {first}, and now in {unit}; units are not converted, so have the program"
                    " keep to one unit, and start a new run"
                )


class Labels:
    """Notes a change of label: `added mass` for one design may be another quantity than `mass` for the others."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def notes_on(self, labels: dict[str, str]) -> dict[str, str]:
        """Return a note, keyed by its topic, for each value whose label differs from its first one."""
        return {
            f"label {name}": f"'{name}' was read from '{first}' for one design, and from '{label}' for another;"
            " if these are two quantities, set key, after or a pattern, so that a design fails without the right one"
            for name, label in labels.items()
            if (first := self._first.setdefault(name, label)) != label
        }


class UnvariedResponses:
    """Notes a response that has one value for all designs, which is what a program gives that misses its input."""

    def __init__(self, problem: Problem) -> None:
        self._dim = len(problem.objectives)
        self._names = dict(enumerate(problem.value_names()[: self._dim + len(problem.constraints)]))
        self._notes: list[str] = []
        self._count = 0

    def notes(self, memory: Memory, least: int) -> list[str]:
        """Return the notes once `least` designs have values. This costs nothing after all responses have varied."""
        if self._names and len(memory) >= least and len(memory) != self._count:
            members = memory.members()
            values = np.hstack((members.values, members.details))[np.isfinite(members.violations)]
            self._names = {
                place: name
                for place, name in self._names.items()
                # A constraint may well be a violation that stays 0, or a flag that stays 1.
                if len(set(values[:, place])) <= 1 and (place < self._dim or not {0, 1} & set(values[:1, place]))
            }
            self._count, is_telling = len(memory), len(values) >= least
            self._notes = [
                f"'{name}' has been {values[0, place]:g} for every design so far; check that the variables reach the"
                " function or program, and that the right number is read"
                for place, name in self._names.items()
                if is_telling
            ]
        return self._notes
