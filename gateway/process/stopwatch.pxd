cimport cython
from gateway.process cimport codes
from gateway.core cimport codes as core_codes
from gateway.core.counters cimport Counters
from gateway.native cimport *

@cython.final
cdef class Stopwatch:
    cdef Counters counters
    cdef int64_t cpu_ns, unread, rested_ns

    cpdef int64_t start(self) noexcept nogil
    cpdef void stop(self, int64_t started) noexcept nogil
    cdef void rest(self, int64_t steady_ns) noexcept nogil
    cdef void count_message(self, int64_t start_ns) noexcept nogil
    cdef void record(self, int64_t step_ns) noexcept nogil
