cimport cython
from gateway.cluster cimport codes
from gateway.cluster.codes cimport FrameKind
from gateway.cluster.line cimport Line
from gateway.core.counters cimport Counters
from gateway.core.gate cimport Gate
from gateway.journal cimport codes as journal_codes
from gateway.journal.writer cimport Journal
from gateway.native cimport *

cdef class Shipper(Gate):
    cdef Counters counters
    cdef Journal source
    cdef Line line
    cdef object on_passed, on_change
    cdef int64_t shipped, goal, goal_ticket, ticks, passed_before
    cdef bint is_open, is_trusted, is_live
    cdef readonly bint is_disk_full
    cdef readonly int64_t held, answered
    cdef readonly int timer

    cdef void on_asked(self) noexcept nogil
    cdef void poll(self) noexcept
    cdef void ship(self) noexcept nogil
    cdef int64_t batch_end(self) noexcept nogil
    cpdef void on_acknowledged(self) noexcept
    cdef void let_pass(self, int64_t ticket) noexcept
    @cython.locals(is_full=bint)
    cpdef void on_timer(self) noexcept
