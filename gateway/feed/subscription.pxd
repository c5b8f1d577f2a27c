cimport cython
from gateway.feed cimport codes
from gateway.feed.codes cimport Step
from gateway.fix cimport codes as fix_codes, tags
from gateway.fix.codes cimport MsgType
from gateway.fix.message cimport Message
from gateway.fix.session cimport Session
from gateway.fix.writer cimport Writer
from gateway.journal.codes cimport Event, Kind
from gateway.journal.writer cimport Journal
from gateway.native cimport *

@cython.final
cdef class Subscription:
    cdef Session session
    cdef Message message
    cdef Journal journal
    cdef Writer writer
    cdef int64_t step, request_id, futures_id, progress_ns, probe_seq, listings, awaited
    cdef bint for_rolls, answered

    cdef void start(self, bint for_rolls) noexcept nogil
    cdef void request(self, int64_t step) noexcept nogil
    cdef void on_list(self, int64_t listings) noexcept nogil
    cdef void on_snapshot(self) noexcept nogil
    cdef void on_refusal(self) noexcept nogil
    cdef void fail(self, char* why) noexcept nogil
    cdef bint tick(self) noexcept nogil
    cdef void go_on(self) noexcept nogil
