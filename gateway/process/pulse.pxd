cimport cython
from gateway.core.counters cimport Counters
from gateway.native cimport *

@cython.final
cdef class Pulse:
    cdef Counters counters
    cdef object on_change
    cdef readonly int timer
    cdef int64_t beats, missed, most_missed, expiries
    cdef public bint is_lost

    cpdef void on_timer(self) noexcept
