cimport cython
from libc.stdint cimport int16_t, uint32_t

from pisa_selectors.vectors._paths cimport BLOCK, Blocks, Loops


@cython.final
cdef class Levels:
    cdef const int[:, ::1] places
    cdef int16_t[:, ::1] coarse
    cdef Py_ssize_t size, dim
    cdef bint is_exact

    cdef inline bint covers(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.dim):
            if self.places[k, a] > self.places[k, b]:
                return False
        return True


@cython.final
cdef class Seats:
    cdef Levels levels
    cdef const Loops* loops
    cdef Blocks blocks
    cdef int* members

    cdef Py_ssize_t next_covering(
        self, Py_ssize_t member, const int* links, Py_ssize_t block, uint32_t* covering
    ) noexcept nogil

    cdef inline void put(self, size_t seat, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t k, dim = self.blocks.dim
        cdef int16_t* column = self.blocks.levels + seat // BLOCK * dim * BLOCK + seat % BLOCK
        cdef const int16_t* own = &self.levels.coarse[member, 0]
        for k in range(dim):
            column[k * BLOCK] = own[k]
        self.blocks.present[seat // BLOCK] |= <uint32_t>1 << seat % BLOCK
        self.members[seat] = member
