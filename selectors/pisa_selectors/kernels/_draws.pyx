"""Random choices among members, from uniform numbers drawn beforehand."""

from libc.stdint cimport int64_t

import numpy as np


def tournament_winners(const double[::1] fitness, const double[:, ::1] chances):
    cdef Py_ssize_t row, column, winner, rival, size = fitness.shape[0]
    result = np.empty(chances.shape[0], np.int64)
    cdef int64_t[::1] winners = result
    for row in range(chances.shape[0]):
        winner = <Py_ssize_t>(chances[row, 0] * size)
        for column in range(1, chances.shape[1]):
            rival = <Py_ssize_t>(chances[row, column] * size)
            winner = rival if fitness[rival] < fitness[winner] else winner
        winners[row] = winner
    return result


def distinct_below(const int64_t[::1] bounds, const double[:, ::1] chances):
    cdef Py_ssize_t row, column, later, count = chances.shape[1]
    result = np.empty((bounds.shape[0], count), np.int64)
    cdef int64_t[:, ::1] drawn = result
    for row in range(bounds.shape[0]):
        # A Lehmer code: each number is a place among those that the earlier ones left.
        for column in range(count - 1, -1, -1):
            drawn[row, column] = <int64_t>(chances[row, column] * max(bounds[row] - column, 1))
            for later in range(column + 1, count):
                drawn[row, later] += drawn[row, later] >= drawn[row, column]
        for column in range(bounds[row], count):
            drawn[row, column] %= bounds[row]
    return result
