cimport cython
from gateway.core.trading_day cimport Day
from gateway.core.parties cimport write_parties
from gateway.core.records cimport Side
from gateway.core.route cimport Route
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport MsgType
from gateway.fix.message cimport Message, to_integer
from gateway.fix.records cimport Field
from gateway.fix.replies cimport begin_reply
from gateway.fix.writer cimport Writer
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.codes cimport Id, Outcome, PriceSource, Reason
from gateway.risk.names cimport name_from
from gateway.risk.records cimport Instrument, Name, Order, Request, Verdict

cdef char* status_after(int64_t outcome) noexcept nogil
cdef void write_printable(Writer writer, Name* name) noexcept nogil
cdef char* source_text(int64_t source) noexcept nogil

@cython.final
cdef class Refusals:
    cdef Memory memory
    cdef Day day
    cdef Writer writer
    cdef Verdict* verdict
    cdef Name* names
    cdef int64_t[192] reject_codes

    cdef void send(self, Route route, Message message, int64_t seq, int64_t outcome) noexcept nogil
    cdef void send_state(self, Route route, Message message) noexcept nogil
    cdef void describe(self, Route route, Message message, Side* side, Order* order) noexcept nogil
    cdef void refuse_order(self, Route route, Message message, Side* side, Request* request) noexcept nogil
    cdef void refuse_change(self, Route route, Message message, Request* request, int64_t outcome) noexcept nogil
    cdef void refuse_mass_action(self, Message message) noexcept nogil
    cdef void refuse_business(self, Message message, int64_t seq) noexcept nogil
    cdef void write_unique_id(self, int64_t tag) noexcept nogil
    cdef void finish(self, Route route, Message message, int64_t type, Request* request) noexcept nogil
    cdef void explain(self, Request* request) noexcept nogil
