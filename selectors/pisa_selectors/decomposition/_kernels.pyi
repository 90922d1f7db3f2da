from pisa_protocol.arrays import Flags, Floats, Integers

class Scalarizer:
    """Compares members under a weight vector: by violation first, then by the scalarising function."""

    def __init__(self, name: str, theta: float, dim: int) -> None: ...
    def observe(self, objectives: Floats, violations: Floats, first_new: int) -> None:
        """Take the candidates that all rows refer to, and move the ideal point."""

    def normalize(self, members: Integers) -> None:
        """Scale each objective by its extent from the ideal point to the worst of `members`."""

    def pass_ideal(self, front: Integers, share: float) -> None:
        """Put the reference point past the ideal one, by `share` of the range from there to the worst of `front`."""

    def factors(self) -> Floats: ...
    def reference(self) -> Floats: ...
    def values(self, rows: Integers, weights: Floats) -> Floats:
        """Each row under its own weight vector; infinity if it is infeasible."""

    def replace(
        self,
        members: Integers,
        weights: Floats,
        neighbours: Integers,
        offspring: Integers,
        subproblems: Integers,
        reaches: Integers,
        chances: Floats | None = None,
    ) -> Integers:
        """Let each offspring in turn replace `members` among the nearest `reaches` of its subproblem.

        Without `chances` it replaces all that it matches or beats; with (offspring, limit) uniform numbers,
        a random `limit` of them. Returns how many each replaced.
        """

    def elites(self, members: Integers, weights: Floats, size: int) -> Integers:
        """For each weight vector the `size` best of `members`."""

    def admit(self, offspring: Integers, weights: Floats, elites: Integers) -> Flags:
        """Which offspring beat the worst of their elite and equal none of it."""

def merge_nondominated(points: Floats, settled: int) -> Flags:
    """Which points are nondominated and no repeat, given that the first `settled` are so among themselves."""
