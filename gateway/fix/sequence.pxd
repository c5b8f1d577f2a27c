from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, MsgType, State
from gateway.fix.conversation cimport Conversation
from gateway.fix.message cimport Message
from gateway.fix.outbox cimport Outbox
from gateway.journal.codes cimport Event, Kind
from gateway.native cimport *

cdef class SequenceLayer(Conversation):
    cdef int64_t gap_seq, highest_seq, early_seq, gap_from, progress_ns
    cdef readonly int64_t next_in
    cdef public bint durable

    cdef void forget_gap(self) noexcept nogil
    cdef inline void expect(self, int64_t seq) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef inline bint has_gap(self) noexcept nogil
    cdef void on_gap(self) noexcept nogil
    cdef void ask_for_resend(self) noexcept nogil
    cdef void on_resend_request(self) noexcept nogil
    cdef void on_sequence_reset(self) noexcept nogil
    cdef void on_logout(self) noexcept nogil
