cimport cython
from gateway.core cimport codes
from gateway.core.trading_day cimport Day
from gateway.core.parties cimport write_parties
from gateway.core.refusals cimport Refusals
from gateway.core.route cimport Route
from gateway.fix cimport codes as fix_codes, tags
from gateway.fix.codes cimport MsgType, State
from gateway.fix.writer cimport Writer
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind, Mark
from gateway.journal.records cimport Stored
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.book cimport latest_version
from gateway.risk.codes cimport Lifetime, Outcome, Phase, Reason, Stop
from gateway.risk.records cimport Order, Quote, Stray
from gateway.risk.verdict cimport refuse

@cython.final
cdef class Sweeper:
    cdef Day day
    cdef Writer writer
    cdef Refusals refusals
    cdef list routes
    cdef int64_t cursor, unfinished, ended_ns

    cdef void tick(self, int64_t halted_orders) noexcept nogil
    cdef bint work(self) noexcept
    cdef void visit(self, Route route, Order* order) noexcept nogil
    cdef bint is_due(self, Route route, Order* order) noexcept nogil
    cdef void tell_strays(self) noexcept
    cdef void tell_lost(self, Route route, Order* order) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef void refuse_lost(self, Route route, int64_t source, int64_t outcome) noexcept nogil
    cdef void cancel(self, Route route, Order* order) noexcept nogil
