cimport cython
from gateway.fix cimport codes
from gateway.fix.records cimport Early
from gateway.memory cimport Memory
from gateway.native cimport *

cdef int64_t room_for(int64_t size) noexcept nogil

@cython.final
cdef class EarlyQueue:
    cdef Memory memory
    cdef char* data
    cdef int64_t start, end, last_seq

    cdef void clear(self) noexcept nogil
    cdef bint keep(self, int64_t seq, int64_t arrived_ns, char* frame, int64_t size) noexcept nogil
    cdef Early* first_from(self, int64_t seq) noexcept nogil
