cimport cython
from gateway.journal.writer cimport Journal
from gateway.native cimport *

cdef class Gate:
    cdef readonly Journal journal
    cdef readonly int64_t asked, passed
    cdef readonly bint is_stuck
    cdef int64_t covered, asked_ns

    cpdef int64_t ask(self) noexcept
    cdef void take_ticket(self) noexcept nogil
    cdef bint is_outdated(self, bint for_new_bytes) noexcept nogil
    cdef void on_asked(self) noexcept nogil
    cdef void poll(self) noexcept

@cython.final
cdef class Queue:
    cdef Gate gate
    cdef int64_t free, first, last, first_ticket, last_ticket

    cpdef int64_t cleared(self, int64_t pending) noexcept nogil
    cpdef void consume(self, int64_t size) noexcept nogil
