cimport cython
from gateway.core cimport codes
from gateway.core.trading_day cimport Day
from gateway.core.route cimport Route
from gateway.fix cimport tags
from gateway.fix.codes cimport MsgType
from gateway.fix.message cimport Message, digits_at
from gateway.fix.records cimport Field
from gateway.fix.session cimport Application, Session
from gateway.journal.codes cimport Kind, Mark
from gateway.journal.records cimport Stored
from gateway.native cimport *
from gateway.risk.codes cimport Id, Outcome
from gateway.risk.names cimport same_name
from gateway.risk.records cimport Instrument, Order, Quote, Report, Request

cdef bint says_unknown_order(int64_t code) noexcept nogil
cdef bint agree(Message one, Message other, int64_t tag) noexcept nogil

cdef class Reports(Application):
    cdef Route route
    cdef Day day
    cdef Message message

    cdef void on_message(self, Session session) noexcept nogil
    cdef void on_logon(self, Session session) noexcept nogil
    cdef void on_stale(self, Session session, int64_t seq) noexcept nogil
    cdef void pass_on(self) noexcept nogil
    cdef void on_reject(self) noexcept nogil
    @cython.locals(unknown=bint)
    cdef void on_cancel_reject(self) noexcept nogil
    cdef int64_t refused_replace(self) noexcept nogil
    cdef int64_t refused_cancel(self) noexcept nogil
    cdef Order* order_of(self, int64_t source) noexcept nogil
    cdef bint is_sure_name(self, Order* order, int64_t source) noexcept nogil
    cdef bint is_named(self, Field* cl_ord_id, int64_t type) noexcept nogil
    cdef bint names_same_order(self) noexcept nogil
    cdef Stored* find_sent_up_to(self, int64_t seq, Field* cl_ord_id, int64_t type) noexcept nogil
    cdef Stored* find_sent(self, Field* cl_ord_id, int64_t type) noexcept nogil
    cdef Stored* own_cancel(self) noexcept nogil
    cdef void on_own_cancel_refused(self, Stored* cancel, bint unknown) noexcept nogil
