cimport cython
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, Frame, MsgType, State
from gateway.fix.logon cimport LogonLayer
from gateway.fix.message cimport Message
from gateway.fix.outbox cimport Outbox
from gateway.journal cimport codes as journal_codes
from gateway.native cimport *

cdef class Application:
    cdef void on_message(self, Session session) noexcept nogil
    cdef void on_heartbeat(self, Session session) noexcept nogil
    cdef void resume(self, Session session) noexcept nogil
    cdef void on_logon(self, Session session) noexcept nogil
    cdef void on_disconnect(self, Session session, bint orderly) noexcept nogil
    cdef void on_stale(self, Session session, int64_t seq) noexcept nogil

cdef class Courier:
    cdef void hurry(self) noexcept nogil

@cython.final
cdef class Session(LogonLayer):
    cdef Application application
    cdef Courier courier
    cdef char* inbox
    cdef int64_t inbox_size, filled, handled, drained_ns
    cdef bint skipping, unfinished
    cdef readonly bint paused
    cdef readonly int64_t garbled
    cdef public bint retired

    cpdef bint connect(self) noexcept nogil
    cpdef void disconnect(self, char* why) noexcept nogil
    cpdef void log_out(self, char* why) noexcept nogil
    cdef void receive(self, int64_t size) noexcept nogil
    cdef void hurry(self) noexcept nogil
    cdef void catch_up(self) noexcept nogil
    cdef void handle(self) noexcept nogil
    cdef void dispatch(self) noexcept nogil
    cdef void tick(self) noexcept nogil
    cdef bint work(self) noexcept nogil
