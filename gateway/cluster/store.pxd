cimport cython
from gateway.cluster cimport codes
from gateway.cluster.records cimport Frame
from gateway.core.assembly cimport Core
from gateway.core.counters cimport Counters, publish_session
from gateway.core.recovery cimport Recovery
from gateway.core.route cimport Route
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind
from gateway.journal.records cimport Entry, Unit
from gateway.journal.scanner cimport Scanner
from gateway.journal.writer cimport Journal
from gateway.native cimport *

@cython.final
cdef class Store:
    cdef Counters counters
    cdef Core core
    cdef Journal journal
    cdef Recovery recovery
    cdef Scanner scanner
    cdef object on_whole
    cdef bint sync, has_own_core
    cdef int64_t head, end
    cdef readonly int timer

    cdef int take(self, Frame* frame) except -1
    cdef int apply(self) except -1
    cdef int64_t secure(self) except -1
    @cython.locals(route=Route)
    cpdef void on_timer(self) noexcept
