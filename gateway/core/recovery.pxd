cimport cython
from gateway.core.assembly cimport Core
from gateway.core.trading_day cimport Day
from gateway.core.witness cimport Witness
from gateway.feed.market cimport as_name
from gateway.core.decoder cimport read_trader
from gateway.core.requests cimport adds_risk, is_order
from gateway.core.route cimport Route
from gateway.fix cimport tags
from gateway.fix.codes cimport MsgType
from gateway.fix.session cimport Session
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind, Mark
from gateway.journal.records cimport Carried, Decision, Entry, Listed, Number, Quoted, Stored
from gateway.journal.scanner cimport Scanner
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.book cimport latest_version
from gateway.risk.checks cimport merge
from gateway.risk.codes cimport Id, Lifetime, Outcome, Phase
from gateway.risk.records cimport Name, Order, Report, Request

cdef bytes tail_of(Entry* entry)

@cython.final
cdef class Recovery:
    cdef Core core
    cdef Day day
    cdef object on_command, on_decision
    cdef Witness witness
    cdef Scanner scanner
    cdef int64_t source, cold, stop
    cdef readonly int64_t place

    cdef bint apply(self, Entry* entry) except -1
    @cython.locals(session=Session)
    cdef bint apply_to_route(self, Entry* entry, Route route) except -1
    cdef bint is_request(self, int64_t offset, Entry* before) noexcept nogil
    cdef bint accept(self, int64_t route) noexcept nogil
    cdef void resolve(self, Request* request) noexcept nogil
    cdef bint restore(self, Carried* carried, int64_t route) noexcept nogil
    cdef int apply_unit(self) except -1
    cpdef advance(self, int64_t end, int64_t most_bytes)
