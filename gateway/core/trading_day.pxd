cimport cython
from gateway.core.counters cimport Counters
from gateway.core.decoder cimport Decoder
from gateway.fix cimport codes as fix_codes
from gateway.fix.codes cimport Frame, MsgType
from gateway.fix.message cimport Message
from gateway.fix.writer cimport Writer
from gateway.journal.codes cimport Kind
from gateway.journal.records cimport Entry
from gateway.journal.scanner cimport fixed_size
from gateway.journal.writer cimport Journal
from gateway.native cimport *
from gateway.risk.book cimport Book
from gateway.risk.checks cimport Checks
from gateway.risk.codes cimport Id, Outcome
from gateway.risk.exposure cimport Exposure
from gateway.risk.instruments cimport Instruments
from gateway.risk.records cimport Order, Request, Stray
from gateway.risk.tracker cimport Tracker

@cython.final
cdef class Day:
    cdef readonly Journal journal
    cdef readonly Counters counters
    cdef readonly Instruments instruments
    cdef readonly Exposure exposure
    cdef readonly Book book
    cdef readonly Checks checks
    cdef readonly Tracker tracker
    cdef Decoder decoder
    cdef readonly Writer writer
    cdef readonly Message message, stored
    cdef public bint sweep_due

    cpdef void set_clocks(self, int64_t now_ns, int64_t steady_ns) noexcept nogil
    cpdef void set_time(self, int64_t now_ns) noexcept nogil
    cdef bint recall(self, int64_t source) noexcept nogil
    cdef int64_t keep(self, int64_t session, Message message) noexcept nogil
    cdef void track(self, int64_t source) noexcept nogil
    cdef Order* target_of(self, Request* request) noexcept nogil
    cdef Order* version_of(self, Request* request, int64_t source) noexcept nogil
    cdef void settle(self, int64_t kind, int64_t route, int64_t source) noexcept nogil
    cdef void record(self, int64_t kind, int64_t route, int64_t source) noexcept nogil
