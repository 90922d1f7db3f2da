"""Crowding distances of all fronts in one pass per objective."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

import numpy as np


def crowded_fitness(const double[:, ::1] objectives, const int64_t[::1] ranks, const int64_t[:, :] orders):
    cdef Py_ssize_t size = objectives.shape[0], k, place, member, front, fronts = 0
    cdef double extent
    for member in range(size):
        fronts = max(fronts, ranks[member] + 1)
    result = np.zeros(size)
    cdef double[::1] crowding = result
    cdef int64_t[:, ::1] table = np.empty((4, size), np.int64)
    cdef int64_t* first = &table[0, 0]
    cdef int64_t* last = &table[1, 0]
    cdef int64_t* below = &table[2, 0]
    cdef int64_t* above = &table[3, 0]
    for k in range(objectives.shape[1]):
        for front in range(fronts):
            last[front] = -1
        for place in range(size):
            member = orders[k, place]
            front = ranks[member]
            below[member], above[member] = last[front], -1
            if last[front] < 0:
                first[front] = member
            else:
                above[last[front]] = member
            last[front] = member
        for member in range(size):
            front = ranks[member]
            extent = objectives[last[front], k] / 2 - objectives[first[front], k] / 2
            # An objective that is constant over a front has no ends to protect.
            if extent > 0 and (below[member] < 0 or above[member] < 0):
                crowding[member] = INFINITY
            elif extent > 0:
                crowding[member] += (objectives[above[member], k] / 2 - objectives[below[member], k] / 2) / extent
            elif first[front] == last[front]:
                crowding[member] = INFINITY
    for member in range(size):
        crowding[member] = ranks[member] + 1 / (2 + crowding[member])
    return result
