"""SPEA2's fitness, density and truncation, a row of distances at a time. Distances stay squared."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    KEPT = 3  # nearest distances kept per point; they settle nearly every tie


cdef void count_worse(const double[:, ::1] columns, Py_ssize_t i, double* worse, double* better) noexcept:
    """For each j, in how many objectives i is worse than j, and in how many better."""
    cdef Py_ssize_t j, k, size = columns.shape[1]
    cdef const double* column
    cdef double own
    for j in range(size):
        worse[j] = better[j] = 0
    for k in range(columns.shape[0]):
        column = &columns[k, 0]
        own = column[i]
        for j in range(size):
            worse[j] += 1.0 if own > column[j] else 0.0
            better[j] += 1.0 if own < column[j] else 0.0


def raw_fitness(const double[:, ::1] columns):
    cdef Py_ssize_t i, j, size = columns.shape[1]
    cdef double strength
    result = np.zeros(size)
    cdef double[::1] raw = result, worse = np.empty(size), dominated = np.empty(size)
    for i in range(size):
        count_worse(columns, i, &worse[0], &dominated[0])
        for j in range(size):
            dominated[j] = 1.0 if (worse[j] == 0) & (dominated[j] != 0) else 0.0
        strength = count_ones(&dominated[0], size)
        if strength:
            for j in range(size):
                raw[j] += strength * dominated[j]
    return result


cdef inline int count_ones(const double* flags, Py_ssize_t size) noexcept:
    cdef int total = 0
    cdef Py_ssize_t j
    for j in range(size):
        total += <int>flags[j]
    return total


cdef void distances_from(const double[:, ::1] columns, Py_ssize_t i, double* out) noexcept:
    cdef Py_ssize_t j, k, size = columns.shape[1]
    cdef const double* column
    cdef double own
    for j in range(size):
        out[j] = 0
    for k in range(columns.shape[0]):
        column = &columns[k, 0]
        own = column[i]
        for j in range(size):
            out[j] += (column[j] - own) * (column[j] - own)


cdef inline void insert(double* ascending, Py_ssize_t length, double value) noexcept:
    cdef Py_ssize_t place = length - 1
    while place and ascending[place - 1] > value:
        ascending[place] = ascending[place - 1]
        place -= 1
    ascending[place] = value


def kth_distances(const double[:, ::1] columns, const int64_t[::1] members, Py_ssize_t k):
    # numpy's selection is vectorised for the CPU at hand, so it gets blocks of rows.
    cdef Py_ssize_t start, row, rows, height = max(1, 32768 // columns.shape[1])
    result, block = np.empty(members.shape[0]), np.empty((height, columns.shape[1]))
    cdef double[:, ::1] out = block
    for start in range(0, members.shape[0], height):
        rows = min(height, members.shape[0] - start)
        for row in range(rows):
            distances_from(columns, members[start + row], &out[row, 0])
        block[:rows].partition(k)
        result[start : start + rows] = block[:rows, k]
    return result


cdef class Crowd:
    """Distinct points with their numbers of copies, and each one's nearest distances to other points' copies."""

    cdef const double[:, ::1] columns
    cdef int64_t[::1] copies
    cdef double[:, ::1] nearest
    cdef double[::1] row, other_row
    cdef Py_ssize_t size

    def __init__(self, columns, copies):
        cdef Py_ssize_t i
        self.columns, self.copies, self.size = columns, copies, len(copies)
        self.nearest = np.empty((self.size, KEPT))
        self.row, self.other_row = np.empty((2, self.size))
        for i in range(self.size):
            self.find_nearest(i)

    cdef void find_nearest(self, Py_ssize_t i) noexcept:
        cdef Py_ssize_t j, _
        cdef double* nearest = &self.nearest[i, 0]
        cdef double* row = &self.other_row[0]
        distances_from(self.columns, i, row)
        row[i] = INFINITY
        for j in range(KEPT):
            nearest[j] = INFINITY
        # Outwards from i: the points are sorted, so near ones come first and insertions are few.
        for j in range(i + 1, self.size):
            if row[j] < nearest[KEPT - 1]:
                for _ in range(min(self.copies[j], KEPT)):
                    if row[j] < nearest[KEPT - 1]:
                        insert(nearest, KEPT, row[j])
        for j in range(i - 1, -1, -1):
            if row[j] < nearest[KEPT - 1]:
                for _ in range(min(self.copies[j], KEPT)):
                    if row[j] < nearest[KEPT - 1]:
                        insert(nearest, KEPT, row[j])

    cdef object all_distances(self, Py_ssize_t i):
        distances_from(self.columns, i, &self.other_row[0])
        distances = np.asarray(self.other_row).repeat(np.asarray(self.copies))
        distances.sort()
        return distances

    cdef inline int compare_nearest(self, Py_ssize_t a, Py_ssize_t b) noexcept:
        cdef Py_ssize_t place
        if self.copies[a] != self.copies[b]:
            return -1 if self.copies[a] > self.copies[b] else 1
        for place in range(KEPT):
            if self.nearest[a, place] != self.nearest[b, place]:
                return -1 if self.nearest[a, place] < self.nearest[b, place] else 1
        return 0

    cdef Py_ssize_t most_crowded(self) except -1:
        cdef Py_ssize_t i, place, found = 0
        cdef const double[::1] best, rival
        cdef bint measured = False
        for i in range(1, self.size):
            if self.compare_nearest(i, found) < 0:
                found = i
        for i in range(found + 1, self.size):
            if self.compare_nearest(i, found) == 0:
                if not measured:
                    best, measured = self.all_distances(found), True
                rival = self.all_distances(i)
                for place in range(best.shape[0]):
                    if rival[place] != best[place]:
                        if rival[place] < best[place]:
                            found, best = i, rival
                        break
        return found

    cdef void remove(self, Py_ssize_t point) noexcept:
        cdef Py_ssize_t i
        self.copies[point] -= 1
        if self.copies[point] >= KEPT:
            return
        distances_from(self.columns, point, &self.row[0])
        for i in range(self.size):
            if self.row[i] <= self.nearest[i, KEPT - 1] and self.copies[i] and i != point:
                self.find_nearest(i)


def truncate(columns, Py_ssize_t count):
    cdef Py_ssize_t size = columns.shape[1]
    if size <= count:
        return np.arange(size)
    order = np.lexsort(columns[::-1])
    ordered = columns.take(order, axis=1)
    starts = np.flatnonzero(np.concatenate(([True], (ordered[:, 1:] != ordered[:, : size - 1]).any(axis=0))))
    sizes = np.concatenate((starts[1:], [size])) - starts
    copies = sizes.copy()
    cdef Crowd crowd = Crowd(ordered.take(starts, axis=1), copies)
    for _ in range(size - count):
        crowd.remove(crowd.most_crowded())
    # Of equal points the newest stay, so that a search can drift along a plateau.
    return np.sort(order[np.arange(size) >= (starts + sizes - copies).repeat(sizes)])
