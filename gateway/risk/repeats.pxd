cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.records cimport Pool, Repeat, RepeatChain, Request

cdef int64_t repeat_mark(Pool* pool, Request* request) noexcept nogil

@cython.final
cdef class Repeats:
    cdef Memory memory
    cdef Repeat* ring
    cdef RepeatChain* chains
    cdef int64_t count, half_ns

    cdef void add(self, int64_t mark, int64_t now_ns) noexcept nogil
    cdef void expect(self, int64_t mark) noexcept nogil
    cdef bint reached(self, int64_t mark, int64_t most, int64_t now_ns) noexcept nogil
