"""From what a problem returned to the members that a selector sees."""

from collections.abc import Sequence

import numpy as np

from pisa_protocol import Evaluated
from pisa_protocol.arrays import Floats
from pisa_variators.user.definition.problem import Problem

from .journal import Record


def as_members(problem: Problem, designs: Floats, responses: Sequence[list[float] | None]) -> Evaluated:
    """`responses` has the objectives and then the constraints of each design, or None where it failed."""
    dim, blank = len(problem.objectives), [0.0] * len(problem.responses())
    table = np.array([blank if row is None else row for row in responses])
    violations = table[:, dim:].clip(0, 1e300 / len(blank)).sum(axis=1)
    violations[[row is None for row in responses]] = np.inf
    return Evaluated(designs, table[:, :dim].copy(), violations, table[:, dim:].copy())


def members_of(problem: Problem, records: Sequence[Record]) -> Evaluated:
    return as_members(problem, np.array([record.design for record in records]), [record.values for record in records])
