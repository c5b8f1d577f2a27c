cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.records cimport Stray

@cython.final
cdef class Strays:
    cdef Memory memory
    cdef Stray* ring
    cdef int64_t count, lost_count

    cdef void add(self, int64_t route, int64_t source, int64_t outcome, bint lost) noexcept nogil
    cdef Stray* find(self, int64_t source) noexcept nogil
    cdef void set_lost(self, Stray* stray, bint lost) noexcept nogil
    cdef void remove(self, Stray* stray) noexcept nogil
