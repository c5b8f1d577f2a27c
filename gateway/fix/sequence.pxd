cimport cython
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, MsgType, State
from gateway.fix.conversation cimport Conversation
from gateway.fix.early cimport EarlyQueue
from gateway.fix.message cimport Message
from gateway.fix.outbox cimport Outbox
from gateway.fix.records cimport Early
from gateway.journal.codes cimport Event, Kind
from gateway.native cimport *

cdef class SequenceLayer(Conversation):
    cdef EarlyQueue early
    cdef bint overflowed
    cdef int64_t gap_seq, highest_seq, skip_to, gap_from, progress_ns
    cdef readonly int64_t next_in
    cdef public bint durable

    cdef void forget_gap(self) noexcept nogil
    cdef inline void expect(self, int64_t seq) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef inline bint has_gap(self) noexcept nogil
    cdef void on_gap(self) noexcept nogil
    cdef void start_again(self) noexcept nogil
    cdef Early* next_early(self) noexcept nogil
    cdef bint should_ask_again(self) noexcept nogil
    cdef void abort_too_low(self) noexcept nogil
    cdef void abort_on_number(self, char* text, int64_t expected, int64_t received) noexcept nogil
    cdef bint expects_too_much(self) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef void abort_too_much(self) noexcept nogil
    cdef void resend_expected(self) noexcept nogil
    cdef void ask_for_resend(self) noexcept nogil
    cdef void on_resend_request(self) noexcept nogil
    cdef void on_sequence_reset(self) noexcept nogil
