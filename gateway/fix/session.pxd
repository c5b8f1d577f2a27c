cimport cython
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, Frame, MsgType, State
from gateway.fix.message cimport Message
from gateway.fix.outbox cimport Outbox
from gateway.fix.records cimport Field
from gateway.fix.writer cimport Writer
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Event, Kind
from gateway.journal.writer cimport Journal
from gateway.memory cimport Memory
from gateway.native cimport *

cdef char* flaw_text(int64_t flaw) noexcept nogil
cdef void point_at(Field* field, bytes text) noexcept

cdef class Application:
    cdef void on_message(self, Session session) noexcept nogil
    cdef void on_logon(self, Session session) noexcept nogil
    cdef void on_disconnect(self, Session session, bint orderly) noexcept nogil
    cdef void on_stale(self, Session session, int64_t seq) noexcept nogil

@cython.final
cdef class Session:
    cdef Memory memory
    cdef Application application
    cdef Journal journal
    cdef Message message
    cdef Writer writer
    cdef readonly Outbox outbox
    cdef list texts
    cdef Field[1] sender, target, password, logon_fields
    cdef char* inbox
    cdef int64_t id, inbox_size, filled, heartbeat_ns, seq, floor
    cdef int64_t since_ns, heard_ns, spoke_ns, drained_ns, spoke_seq, logon_time_ns
    cdef int64_t gap_seq, highest_seq, early_seq, gap_from, progress_ns
    cdef bint initiator, reset_on_logon, testing, skipping
    cdef readonly int64_t state, next_in, disconnects, garbled, rejects, logons
    cdef public bint durable, refused, retired

    cpdef bint connect(self) noexcept nogil
    cpdef void disconnect(self, char* why) noexcept nogil
    cdef void close(self, char* why, bint orderly) noexcept nogil
    cpdef void log_out(self, char* why) noexcept nogil
    cdef void abort(self, char* why) noexcept nogil
    cdef void note(self, int64_t event, char* text) noexcept nogil
    cdef bint can_go_on(self) noexcept nogil
    cdef void receive(self, int64_t size) noexcept nogil
    cdef void handle(self) noexcept nogil
    cdef int64_t wrong_comp_id(self) noexcept nogil
    cdef bint says(self, int64_t tag) noexcept nogil
    cdef bint is_timely(self) noexcept nogil
    cdef void check_flag(self, int64_t tag) noexcept nogil
    cdef void check_duplicate(self) noexcept nogil
    cdef void dispatch(self) noexcept nogil
    cdef void expect(self, int64_t seq) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef void send_logon(self, bint reset) noexcept nogil
    @cython.locals(reset=bint)
    cdef void on_logon(self) noexcept nogil
    cdef void on_first_message(self) noexcept nogil
    cdef bint has_password(self) noexcept nogil
    cdef void on_logout(self) noexcept nogil
    cdef void on_gap(self) noexcept nogil
    cdef void ask_for_resend(self) noexcept nogil
    cdef void on_resend_request(self) noexcept nogil
    cdef void on_sequence_reset(self) noexcept nogil
    cdef void reject(self) noexcept nogil
    cdef bint has_gap(self) noexcept nogil
    cdef void tick(self) noexcept nogil
    cdef bint work(self) noexcept nogil
