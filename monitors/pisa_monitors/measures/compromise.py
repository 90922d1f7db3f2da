"""One point of a front."""

from collections.abc import Sequence

import numpy as np

from pisa_protocol.arrays import Flags, Floats

from .scales import FrontScale


def compromise(front: Floats, signs: Floats, weights: Floats | None = None, allowed: Flags | None = None) -> int:
    """The row whose greatest shortfall is least. The whole front sets the scale, whatever is `allowed`."""
    shortfalls = FrontScale(front, signs)(front)
    weighted = shortfalls if weights is None else shortfalls * (weights / weights.max())
    # A sum, or a Euclidean distance, would take an end of a concave front.
    distances = weighted.max(axis=1)
    if allowed is not None:
        distances[~allowed] = np.inf
    # An objective of no weight still settles a tie.
    return int(np.lexsort((shortfalls.sum(axis=1), distances))[0])


def describe_rule(front: Floats, signs: Floats, names: Sequence[str]) -> str:
    if len(names) == 1:
        return f"The feasible design with the best {names[0]}."
    in_decades = [name for name, is_log in zip(names, FrontScale(front, signs).is_log, strict=True) if is_log]
    logs = f" ({' and '.join(in_decades)} on a log scale)" if in_decades else ""
    return f"With each objective scaled to its range on the front{logs}, its greatest shortfall is the smallest."
