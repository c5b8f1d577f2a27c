cimport cython
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, MsgType, State
from gateway.fix.conversation cimport point_at
from gateway.fix.heartbeat cimport HeartbeatLayer
from gateway.fix.message cimport Message
from gateway.fix.outbox cimport Outbox
from gateway.fix.records cimport Field
from gateway.fix.replies cimport flaw_text
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Event, Kind
from gateway.native cimport *

cdef class LogonLayer(HeartbeatLayer):
    cdef list texts
    cdef Field[1] password, logon_fields, first
    cdef char* cause
    cdef char* why
    cdef int64_t logon_time_ns
    cdef bint initiator, reset_on_logon
    cdef readonly int64_t logons
    cdef public bint refused, may_restart

    cdef void call(self) noexcept nogil
    cdef void send_logon(self, bint reset) noexcept nogil
    cdef char* blame(self, char* cause, char* why) noexcept nogil
    cdef void on_first_message(self) noexcept nogil
    @cython.locals(reset=bint)
    cdef void on_logon(self) noexcept nogil
    cdef bint has_password(self) noexcept nogil
