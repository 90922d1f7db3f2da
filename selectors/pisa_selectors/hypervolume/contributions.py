"""Exact contributions: the volume that a point alone dominates, in the unit box."""

import heapq

import numpy as np

from pisa_protocol.arrays import Floats, Integers

from ._overlaps import Overlaps


def keep_greatest_contributors(front: Floats, count: int) -> Integers:
    """The rows that stay if the one with the least contribution is dropped, again and again.

    A drop can only raise the others' contributions, so only the least one is ever brought up to date.
    """
    import moocore  # its import takes as long as a hundred generations

    order = front[:, 0].argsort(kind="stable")
    # Constant objectives change no volume, and let one and two objectives go the way of three.
    points = np.zeros((len(front), max(front.shape[1], 3)))
    points[:, : front.shape[1]] = front[order]
    overlaps, corner, is_3d = Overlaps(points), np.ones(points.shape[1]), points.shape[1] == 3
    boxes: list[float] = (1 - points).prod(axis=1).tolist()

    def contribution(place: int) -> float:
        if is_3d:  # a call of moocore would take several times as long as these few corners do
            return boxes[place] - overlaps.shared_volume_in_3d(place)
        return boxes[place] - float(moocore.hypervolume(overlaps.shared_corners(place), corner))

    # Past three objectives moocore would measure the whole front once for each point.
    values = moocore.hv_contributions(points, corner).tolist() if is_3d else map(contribution, range(len(points)))
    # Of equal contributors the earlier row goes, whatever their order here.
    queue = list(zip(values, order.tolist(), range(len(points)), strict=True))
    heapq.heapify(queue)
    while len(queue) > count:
        _, row, place = queue[0]
        if overlaps.has_grown(place):
            heapq.heapreplace(queue, (contribution(place), row, place))
        else:
            heapq.heappop(queue)
            overlaps.remove(place)
    return np.sort([row for _, row, _ in queue])
