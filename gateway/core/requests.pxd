cimport cython
from gateway.core cimport codes as core_codes
from gateway.core.trading_day cimport Day
from gateway.core.refusals cimport Refusals
from gateway.core.route cimport Route
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, MsgType, State
from gateway.fix.message cimport Message
from gateway.fix.session cimport Application, Session
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind, Mark
from gateway.journal.records cimport Decision, Entry, Stored
from gateway.native cimport *
from gateway.risk.checks cimport Checks
from gateway.risk.codes cimport Id, Outcome, Reason
from gateway.risk.records cimport Instrument, Order, Request, Verdict
from gateway.risk.verdict cimport refuse

cdef bint is_order(int64_t type) noexcept nogil
cdef bint is_defined(int64_t type) noexcept nogil
cdef bint adds_risk(Message message) noexcept nogil

cdef class Requests(Application):
    cdef Route route
    cdef Day day
    cdef Checks checks
    cdef Refusals refusals
    cdef Message message
    cdef Verdict* verdict
    cdef int64_t cancel_when, grace_ns, age_ns

    cdef void on_message(self, Session session) noexcept nogil
    cdef void on_logon(self, Session session) noexcept nogil
    cdef void on_disconnect(self, Session session, bint orderly) noexcept nogil
    cdef void on_heartbeat(self, Session session) noexcept nogil
    cdef void measure_age(self) noexcept nogil
    @cython.locals(risky=bint, is_new=bint)
    cdef bint decide(self, Session session) noexcept nogil
    cdef void track(self, int64_t source, bint risky) noexcept nogil
    cdef void count_waste(self, Session session) noexcept nogil
    cdef bint is_new(self, Message message) noexcept nogil
    cdef bint is_stale_resend(self, Message message) noexcept nogil
    cdef void on_reject(self) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint can_send(self, bint risky) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint judge(self, Message message) noexcept nogil
    cdef void record(self, int64_t kind) noexcept nogil
