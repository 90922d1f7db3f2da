"""A box that follows a front of many objectives, where the worst values belong to members that are far off it."""

import numpy as np

from pisa_protocol.arrays import Flags, Floats
from pisa_selectors.scaling import halved_offsets
from pisa_selectors.sorting import sort_fronts

from .survival import spanning

#: Each objective is charged this part of the mean of all. It is small, so that a front's true ends are no outliers.
CHARGE = 0.1
#: The part of an extent that the next fit keeps at least: an end that was lost has some generations to be found again.
MEMORY = 0.97
#: In present extents. Without a limit, one penalty of 1e99 would blind the box to its objective for a whole run.
MOST_REMEMBERED = 100
#: In extents. No value is charged for more, or a stretch of front that is found far past the known one would be lost.
MOST_CHARGED = 5


class FollowingBox:
    """Its far corner lies `offset` extents past the front's ends."""

    def __init__(self, offset: float) -> None:
        self._corner = 1 + offset
        self._extents: Floats | None = None

    def fit(self, objectives: Floats) -> tuple[Floats, Flags]:
        """The points in the unit box, with those beyond it on its border; and for each objective the point at its end.

        That is the worst in it but for outliers, which another beats by losing next to nothing and gaining much.
        """
        offsets = np.ascontiguousarray(halved_offsets(objectives).T)
        before = offsets.max(axis=0) if self._extents is None else self._extents
        scaled = _in_units(offsets, np.where(before > 0, before, offsets.max(axis=0)), MOST_CHARGED)
        is_proper = sort_fronts(scaled + CHARGE * scaled.mean(axis=1, keepdims=True), needed=1).ranks == 0
        is_end = np.zeros(len(objectives), bool)
        is_end[is_proper] = spanning(objectives[is_proper])
        present = offsets[is_end].max(axis=0)
        with np.errstate(over="ignore"):
            self._extents = np.clip(MEMORY * before, present, MOST_REMEMBERED * present)
        return _in_units(offsets, self._extents, self._corner) / self._corner, is_end


def _in_units(offsets: Floats, extents: Floats, most: float) -> Floats:
    with np.errstate(over="ignore"):
        scaled: Floats = np.minimum(offsets / np.maximum(extents, np.finfo(float).smallest_subnormal), most)
    return scaled
