from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, MsgType, State
from gateway.fix.message cimport Message
from gateway.fix.outbox cimport Outbox
from gateway.fix.records cimport Field
from gateway.fix.replies cimport begin_reply, flaw_text
from gateway.fix.writer cimport Writer
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Event, Kind
from gateway.journal.writer cimport Journal
from gateway.memory cimport Memory
from gateway.native cimport *

cdef void point_at(Field* field, bytes text) noexcept

cdef class Conversation:
    cdef Memory memory
    cdef Journal journal
    cdef Message message
    cdef Writer writer, words
    cdef readonly Outbox outbox
    cdef Field[1] sender, target
    cdef int64_t id, seq, floor, since_ns, heard_ns, waited_ns
    cdef readonly int64_t state, disconnects, rejects

    cdef void on_opened(self) noexcept nogil
    cdef void on_closed(self, bint orderly) noexcept nogil
    cdef void close(self, char* why, bint orderly) noexcept nogil
    cdef void abort(self, char* why) noexcept nogil
    cdef void note(self, int64_t event, char* text) noexcept nogil
    cdef inline bint can_go_on(self) noexcept nogil
    cdef inline int64_t wrong_comp_id(self) noexcept nogil
    cdef inline bint says(self, int64_t tag) noexcept nogil
    cdef inline void check_flag(self, int64_t tag) noexcept nogil
    cdef inline bint is_timely(self) noexcept nogil
    cdef inline void check_duplicate(self) noexcept nogil
    cdef void reject(self) noexcept nogil
