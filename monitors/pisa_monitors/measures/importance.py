"""How much a function's values depend on each variable, among given designs."""

from collections.abc import Callable, Sequence

import numpy as np

from pisa_protocol.arrays import Floats


def importance(
    function: Callable[[Floats], Floats], designs: Floats, spans: Sequence[slice], count: int, rng: np.random.Generator
) -> Floats:
    """(variables, values): each column sums to 1, or is 0 where nothing has an effect.

    A variable's total effect is the mean squared change when `count` designs take it from another one (Jansen 1999).
    `function` takes (n, width) to (n, values), and `spans` are the variables' columns.
    """
    starts, donors = (designs[rng.permutation(np.resize(rng.permutation(len(designs)), count))] for _ in range(2))
    values, effects = function(starts), []
    for span in spans:
        changed = starts.copy()
        changed[:, span] = donors[:, span]
        effects.append(np.nansum((function(changed) - values) ** 2, axis=0))
    shares: Floats = np.array(effects) / np.maximum(np.sum(effects, axis=0), np.finfo(np.float64).tiny)
    return shares
