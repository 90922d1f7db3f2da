# loops.h describes all of these.

from libc.stdint cimport int16_t, uint32_t

cdef extern from "loops.h" nogil:
    enum: BLOCK
    const double TERM_ERROR

    ctypedef struct Blocks:
        int16_t* levels
        uint32_t* present
        Py_ssize_t dim

    ctypedef struct Terms:
        const double* members
        const double* rivals
        Py_ssize_t dim, stride
        double factor

    ctypedef struct Span:
        Py_ssize_t start, stop

    ctypedef void (*AddLosses)(const Terms*, Span, Span, bint, double*) noexcept nogil

    ctypedef struct Loops:
        Py_ssize_t next_related(const Blocks*, const int16_t*, Span, uint32_t*, uint32_t*) nogil
        Py_ssize_t next_covering(const Blocks*, const int16_t*, const int*, Py_ssize_t, uint32_t*) nogil
        uint32_t nearer_than(const double*, const double*, Py_ssize_t, double, double*) nogil
        void add_covering(const double*, const double*, const double*, const double*, Py_ssize_t, double*) nogil
        AddLosses add_epsilon_losses, estimate_volume_losses
        double least_shared(const Terms*, Py_ssize_t, Span) nogil
        Py_ssize_t next_outside(const double*, const double*, double, Span) nogil

    int lowest_bit(uint32_t)
    int count_bits(uint32_t)

cdef const Loops* chosen_loops() noexcept nogil

cdef inline Py_ssize_t blocks_for(Py_ssize_t size) noexcept nogil:
    return (size + BLOCK - 1) // BLOCK
