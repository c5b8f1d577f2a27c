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
from gateway.risk.codes cimport Id
from gateway.risk.names cimport set_name
from gateway.risk.records cimport Order

cdef class Reports(Application):
    cdef Route route
    cdef Day day
    cdef Message message

    cdef void on_message(self, Session session) noexcept nogil
    cdef void on_logon(self, Session session) noexcept nogil
    cdef void on_stale(self, Session session, int64_t seq) noexcept nogil
    cdef void pass_on(self) noexcept nogil
    cdef void on_reject(self) noexcept nogil
    cdef void on_cancel_reject(self) noexcept nogil
    cdef Stored* find_sent(self, Field* cl_ord_id, int64_t type) noexcept nogil
    cdef Stored* own_cancel(self) noexcept nogil
    cdef void on_own_cancel_refused(self, Stored* cancel, bint unknown) noexcept nogil
