"""IBEA's fitness and environmental selection, a row of the indicator matrix at a time."""

from libc.math cimport INFINITY, exp, fabs, log

import numpy as np

# exp() of this stays far inside the range of a double, also when summed.
cdef double SAFE_EXPONENT = 600
# A sum that subtraction has shrunk this much has lost its digits, and is added up anew.
cdef double CANCELLED = 1e-7


cdef class Indicator:
    """I(a, b) for the members of one population."""

    cdef Py_ssize_t size
    cdef double scale

    cdef int values(self, Py_ssize_t member, bint first, double* out) except -1:
        """I(member, j) for every j; or I(j, member), if `member` is not the first argument."""
        raise NotImplementedError

    cdef void set_scale(self, double scale):
        self.scale = scale

    cdef int losses(self, Py_ssize_t member, double* out) except -1:
        """exp(-I(member, j) / scale) for every j. Only called where that cannot overflow."""
        cdef Py_ssize_t j
        cdef double factor = -1 / self.scale
        self.values(member, True, out)
        for j in range(self.size):
            out[j] = exp(out[j] * factor)
        return 0

    def largest(self):
        cdef double[::1] row = np.empty(self.size)
        cdef double found = 0
        cdef Py_ssize_t i, j
        for i in range(self.size):
            self.values(i, True, &row[0])
            for j in range(self.size):
                found = max(found, fabs(row[j]))
        return found


cdef class Epsilon(Indicator):
    cdef double[:, ::1] columns, growth

    def __init__(self, columns):
        self.columns = columns - columns.min(axis=1, keepdims=True)
        self.size = columns.shape[1]

    def largest(self):
        return float(np.asarray(self.columns).max())

    cdef int values(self, Py_ssize_t member, bint first, double* out) except -1:
        cdef Py_ssize_t j, k
        cdef double sign = 1 if first else -1
        for j in range(self.size):
            out[j] = -INFINITY
        for k in range(self.columns.shape[0]):
            for j in range(self.size):
                out[j] = max(out[j], sign * (self.columns[k, member] - self.columns[k, j]))
        return 0

    cdef void set_scale(self, double scale):
        self.scale = scale
        self.growth = np.exp(np.asarray(self.columns) / scale)

    cdef int losses(self, Py_ssize_t member, double* out) except -1:
        # exp(-max_k(a_k - b_k) / s) = min_k(exp(b_k / s) / exp(a_k / s)): no exponential per pair.
        cdef Py_ssize_t j, k, size = self.size
        cdef double* growth = &self.growth[0, 0]
        cdef double factor = 1 / growth[member], term
        for j in range(size):
            out[j] = growth[j] * factor
        for k in range(1, self.growth.shape[0]):
            growth = &self.growth[k, 0]
            factor = 1 / growth[member]
            for j in range(size):
                term = growth[j] * factor
                out[j] = term if term < out[j] else out[j]
        return 0


cdef class Hypervolume(Indicator):
    cdef double[:, ::1] edges
    cdef double[::1] volumes

    def __init__(self, edges):
        self.edges = edges
        self.size = edges.shape[1]
        volumes = edges[0].copy()
        for edge in edges[1:]:
            volumes *= edge
        self.volumes = volumes

    cdef int values(self, Py_ssize_t member, bint first, double* out) except -1:
        cdef Py_ssize_t j, k, size = self.size
        cdef double own, of_a, of_b
        cdef double* edges
        for j in range(size):
            out[j] = 1
        for k in range(self.edges.shape[0]):
            edges = &self.edges[k, 0]
            own = edges[member]
            for j in range(size):
                out[j] *= own if own < edges[j] else edges[j]
        own = self.volumes[member]
        for j in range(size):
            of_a = own if first else self.volumes[j]
            of_b = self.volumes[j] if first else own
            # The shared volume is all of b's exactly when a weakly dominates b.
            out[j] = of_b - (of_a if out[j] == of_b else out[j])
        return 0


cdef class Blockwise(Indicator):
    cdef object block

    def __init__(self, size, block):
        self.size = size
        self.block = block

    cdef int values(self, Py_ssize_t member, bint first, double* out) except -1:
        cdef Py_ssize_t j
        one, everyone = slice(member, member + 1), slice(None)
        cdef const double[::1] found = self.block(one, everyone) if first else self.block(everyone, one)
        for j in range(self.size):
            out[j] = found[j]
        return 0


cdef class Fitness:
    """Each member's loss, the sum over its living rivals i of exp(-(I(i, j) - shift[j]) / scale).

    The shifts are 0 where nothing can overflow. Otherwise each is its member's lowest indicator value.
    """

    cdef Indicator indicator
    cdef Py_ssize_t size
    cdef double scale
    cdef bint shifted
    cdef double[::1] loss, floor, shift, row, key
    cdef unsigned char[::1] alive

    def __init__(self, Indicator indicator, double scale, double largest):
        cdef Py_ssize_t i, j
        self.indicator, self.size, self.scale = indicator, indicator.size, scale
        self.shifted = largest > SAFE_EXPONENT * scale
        self.loss, self.floor, self.shift, self.row, self.key = np.zeros((5, self.size))
        self.alive = np.ones(self.size, np.uint8)
        cdef double* loss = &self.loss[0]
        cdef double* row = &self.row[0]
        if self.shifted:
            for i in range(self.size):
                self.add_up(i)
            return
        indicator.set_scale(scale)
        for i in range(self.size):
            indicator.losses(i, row)
            row[i] = 0
            for j in range(self.size):
                loss[j] += row[j]
        for j in range(self.size):
            self.floor[j] = CANCELLED * loss[j]

    cdef int add_up(self, Py_ssize_t member) except -1:
        cdef Py_ssize_t i
        cdef double lowest = INFINITY, total = 0
        self.indicator.values(member, False, &self.row[0])
        self.row[member] = INFINITY
        if self.shifted:
            for i in range(self.size):
                if self.alive[i]:
                    lowest = min(lowest, self.row[i])
            self.shift[member] = lowest if lowest < INFINITY else 0
        for i in range(self.size):
            if self.alive[i]:
                total += exp((self.shift[member] - self.row[i]) / self.scale)
        self.loss[member], self.floor[member] = total, CANCELLED * total
        return 0

    cdef double* keys(self) noexcept:
        """Values in the order of the losses."""
        cdef Py_ssize_t j
        if not self.shifted:
            return &self.loss[0]
        for j in range(self.size):
            self.key[j] = self.scale * log(self.loss[j]) - self.shift[j] if self.alive[j] else -INFINITY
        return &self.key[0]

    cdef int remove(self, Py_ssize_t member) except -1:
        cdef Py_ssize_t j
        cdef double* loss = &self.loss[0]
        cdef double* row = &self.row[0]
        cdef double* floor = &self.floor[0]
        self.alive[member] = False
        loss[member] = floor[member] = -INFINITY
        if self.shifted:
            self.indicator.values(member, True, row)
            for j in range(self.size):
                row[j] = exp((self.shift[j] - row[j]) / self.scale) if self.alive[j] else 0
        else:
            self.indicator.losses(member, row)
        for j in range(self.size):
            loss[j] -= row[j]
        for j in range(self.size):
            if loss[j] < floor[j]:
                self.add_up(j)
        return 0


def remove_worst(Indicator indicator, Py_ssize_t count, double scale, double largest):
    cdef Fitness fitness = Fitness(indicator, scale, largest)
    cdef Py_ssize_t j, worst
    cdef double* keys
    cdef double highest
    for _ in range(fitness.size - count):
        keys, worst, highest = fitness.keys(), 0, -INFINITY
        while not fitness.alive[worst]:
            worst += 1
        for j in range(worst, fitness.size):
            if keys[j] > highest:
                worst, highest = j, keys[j]
        fitness.remove(worst)
    fitness.keys()
    survivors = np.asarray(fitness.alive).nonzero()[0]
    return survivors, np.asarray(fitness.key if fitness.shifted else fitness.loss)[survivors]
