"""What each point shares with the others, in the unit box."""

cimport cython
from libc.stdint cimport int64_t

import numpy as np


cdef inline bint covers(const double* a, const double* b, Py_ssize_t dim) noexcept:
    cdef Py_ssize_t k
    cdef bint everywhere = True
    for k in range(dim):
        everywhere &= a[k] <= b[k]
    return everywhere


@cython.final
cdef class Overlaps:
    cdef const double[:, ::1] points
    cdef double[:, ::1] corners  # where the box of the point `corners_of` meets those of others
    cdef int64_t[::1] owners  # the other point of each corner
    cdef int64_t[::1] staircase
    cdef Py_ssize_t corners_of, corner_count
    cdef unsigned char[::1] is_removed, is_stale

    def __init__(self, points):
        self.points, self.corners, self.corners_of = points, np.empty(points.shape), -1
        self.owners, self.staircase = np.empty((2, len(points)), np.int64)
        self.is_removed, self.is_stale = np.zeros((2, len(points)), np.uint8)

    def shared_corners(self, Py_ssize_t row):
        self.find_corners(row)
        return np.array(self.corners[: self.corner_count])

    def shared_volume_in_3d(self, Py_ssize_t row):
        cdef Py_ssize_t index, place
        cdef double volume = 0, area, lowest, top
        self.find_corners(row)
        cdef double[:, ::1] corners = self.corners
        cdef int64_t[::1] staircase = self.staircase
        # The staircase has the corners in order of the second objective.
        for index in range(self.corner_count):
            place = index
            while place and corners[staircase[place - 1], 1] > corners[index, 1]:
                staircase[place] = staircase[place - 1]
                place -= 1
            staircase[place] = index
            area, lowest = 0, 1
            for place in range(index + 1):
                if corners[staircase[place], 2] < lowest:
                    area += (lowest - corners[staircase[place], 2]) * (1 - corners[staircase[place], 1])
                    lowest = corners[staircase[place], 2]
            top = corners[index + 1, 0] if index + 1 < self.corner_count else 1
            volume += area * (top - corners[index, 0])
        return volume

    def has_grown(self, Py_ssize_t row):
        return self.is_stale[row]

    def remove(self, Py_ssize_t row):
        cdef Py_ssize_t index
        if row != self.corners_of:
            self.find_corners(row)
        self.is_removed[row] = True
        for index in range(self.corner_count):
            self.is_stale[self.owners[index]] = True

    cdef void find_corners(self, Py_ssize_t row) noexcept:
        """Keeps the nondominated corners: a point whose corner another covers shares nothing with `row` alone."""
        cdef Py_ssize_t other, k, index, kept, count = 0, dim = self.points.shape[1]
        cdef const double* points = &self.points[0, 0]
        cdef double* corners = &self.corners[0, 0]
        cdef int64_t* owners = &self.owners[0]
        for other in range(self.points.shape[0]):
            if other == row or self.is_removed[other]:
                continue
            for k in range(dim):
                corners[count * dim + k] = max(points[row * dim + k], points[other * dim + k])
            for index in range(count - 1, -1, -1):
                if covers(corners + index * dim, corners + count * dim, dim):
                    break
            else:
                owners[count], kept = other, 0
                for index in range(count + 1):
                    if index == count or not covers(corners + count * dim, corners + index * dim, dim):
                        owners[kept] = owners[index]
                        for k in range(dim):
                            corners[kept * dim + k] = corners[index * dim + k]
                        kept += 1
                count = kept
        self.corners_of, self.corner_count, self.is_stale[row] = row, count, False
