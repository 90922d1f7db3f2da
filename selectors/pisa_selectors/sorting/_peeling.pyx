"""The two sorts that peel off one front after another."""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    BLOCK = 16
    UNRELATED = 0
    DOMINATES = 1
    DOMINATED = 2


@cython.final
cdef class Field:
    """Members in a row of places, and the search for the next one that is related to a given member.

    A copy in single precision is compared a block at a time, which vectorises. Rounding keeps every <=,
    so it misses no relation, and what it finds is confirmed exactly. NaN marks an empty place.
    """

    cdef const double[:, ::1] objectives
    cdef float[:, ::1] columns
    cdef int64_t[::1] members
    cdef Py_ssize_t dim, end, count

    def __init__(self, const double[:, ::1] objectives):
        self.objectives, self.dim = objectives, objectives.shape[1]
        self.columns = np.full((self.dim, objectives.shape[0] + BLOCK), NAN, np.float32)
        self.members = np.empty(objectives.shape[0], np.int64)

    cdef inline float rough(self, Py_ssize_t member, Py_ssize_t k) noexcept:
        # Relative to the first member, so that a large common offset does not blur the differences.
        return <float>(self.objectives[member, k] - self.objectives[0, k])

    cdef inline void append(self, Py_ssize_t member) noexcept:
        cdef Py_ssize_t k
        for k in range(self.dim):
            self.columns[k, self.end] = self.rough(member, k)
        self.members[self.end] = member
        self.end += 1
        self.count += 1

    cdef inline Py_ssize_t take(self, Py_ssize_t place) noexcept:
        cdef Py_ssize_t member = self.members[place]
        self.columns[0, place] = NAN
        self.members[place] = -1
        self.count -= 1
        return member

    cdef void close_gaps(self) noexcept:
        cdef Py_ssize_t place, old_end = self.end
        self.end = self.count = 0
        for place in range(old_end):
            if self.members[place] >= 0:
                self.append(self.take(place))
                self.count += 1

    cdef Py_ssize_t count_before(self, Py_ssize_t stop) noexcept:
        cdef Py_ssize_t place, total = 0
        for place in range(stop):
            total += self.members[place] >= 0
        return total

    cdef inline int relation(self, Py_ssize_t a, Py_ssize_t b) noexcept:
        cdef Py_ssize_t k
        cdef int better = 0, worse = 0
        for k in range(self.dim):
            better |= self.objectives[a, k] < self.objectives[b, k]
            worse |= self.objectives[a, k] > self.objectives[b, k]
        return (better + 2 * worse) % 3

    cdef Py_ssize_t knock_out(self, Py_ssize_t member, Py_ssize_t start, Py_ssize_t stop, float* own) noexcept:
        """Remove those that `member` dominates, up to the first that dominates it; returns that place or `stop`."""
        cdef Py_ssize_t k, place
        cdef unsigned int related
        cdef int relation
        for k in range(self.dim):
            own[k] = self.rough(member, k)
        while start < stop:
            related = maybe_related(own, &self.columns[0, start], self.dim, self.columns.shape[1])
            while related:
                place = start + __builtin_ctz(related)
                related &= related - 1
                if place >= stop:
                    break
                relation = self.relation(member, self.members[place])
                if relation == DOMINATED:
                    return place
                if relation == DOMINATES:
                    self.take(place)
            start += BLOCK
        return stop


cdef extern from "block.h":
    unsigned int maybe_related(const float* own, const float* block, Py_ssize_t dim, Py_ssize_t stride)
    int __builtin_ctz(unsigned int)


ctypedef int64_t (*FrontFinder)(Field, int64_t*, Py_ssize_t*, float*) noexcept


cdef int64_t arena_front(Field field, int64_t* members, Py_ssize_t* count, float* own) noexcept:
    """Algorithm 2. Replaces `members` by their front, and returns the number of comparisons."""
    cdef Py_ssize_t index, place, champion = 0, last_change = 0, first = 0
    cdef int64_t comparisons = 0
    for index in range(count[0]):
        field.append(members[index])
    count[0] = 0
    while field.count:
        if 4 * field.count < 3 * (field.end - first):
            field.close_gaps()
            first = 0
        while field.members[first] < 0:
            first += 1
        comparisons += field.count - 1
        place = first
        while place < field.end:
            champion, last_change = field.take(place), place
            place = field.knock_out(champion, place + 1, field.end, own)
        if last_change > first:
            # The look back: the last champion has not met those who came before it.
            comparisons += field.count_before(last_change)
            field.knock_out(champion, first, last_change, own)
        members[count[0]] = champion
        count[0] += 1
    field.end = 0
    return comparisons


cdef int64_t deb_front(Field field, int64_t* members, Py_ssize_t* count, float* own) noexcept:
    """Algorithm 1: each member meets a running nondominated set."""
    cdef Py_ssize_t index, place, size_before
    cdef int64_t comparisons = 0
    for index in range(count[0]):
        if 4 * field.count < 3 * field.end:
            field.close_gaps()
        size_before = field.count
        place = field.knock_out(members[index], 0, field.end, own)
        if place < field.end:
            comparisons += field.count_before(place) + 1
        else:
            comparisons += size_before
            field.append(members[index])
    count[0] = 0
    for place in range(field.end):
        if field.members[place] >= 0:
            members[count[0]] = field.take(place)
            count[0] += 1
    field.end = 0
    return comparisons


cdef peel(const double[:, ::1] objectives, Py_ssize_t needed, FrontFinder find_front):
    cdef Py_ssize_t size = objectives.shape[0], ranked = 0, rank = 0, count, member, index
    cdef int64_t comparisons = 0
    cdef Field field = Field(objectives)
    cdef float[::1] own = np.empty(objectives.shape[1], np.float32)
    rank_array, order_array = np.zeros(size, np.int64), np.empty(size, np.int64)
    cdef int64_t[::1] ranks = rank_array, order = order_array
    while ranked < needed:
        count = 0
        for member in range(size):
            if ranks[member] == rank:
                order[ranked + count] = member
                ranks[member] += 1
                count += 1
        comparisons += find_front(field, &order[ranked], &count, &own[0])
        for index in range(ranked, ranked + count):
            ranks[order[index]] = rank
        ranked += count
        rank += 1
    return rank_array, order_array[:ranked], comparisons


def arena(objectives, needed):
    return peel(objectives, needed, arena_front)


def deb(objectives, needed):
    return peel(objectives, needed, deb_front)
