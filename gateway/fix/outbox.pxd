cimport cython
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Frame, MsgType
from gateway.fix.message cimport Message
from gateway.fix.records cimport Header
from gateway.fix.writer cimport Writer
from gateway.journal.codes cimport Kind, Mark
from gateway.journal.records cimport Chain, Stored
from gateway.journal.writer cimport Journal
from gateway.memory cimport Memory
from gateway.native cimport *

cdef bint is_filled_over(int64_t type) noexcept nogil

@cython.final
cdef class Outbox:
    cdef Memory memory
    cdef readonly Journal journal
    cdef readonly Writer writer
    cdef Message stored
    cdef Header[1] header
    cdef Chain[1] sent
    cdef Chain[1] held
    cdef char* data
    cdef Stored* newest
    cdef readonly int64_t session
    cdef int64_t start, end, released, resend_next, resend_last, fill_from, mark_count, next_mark_ns
    cdef int64_t* marked_seq
    cdef int64_t* marked_ns
    cdef bint open

    cdef void connect(self) noexcept nogil
    cdef void forget_marks(self) noexcept nogil
    cdef void mark(self) noexcept nogil
    cdef bint is_fresh(self, int64_t seq) noexcept nogil
    cdef inline int64_t pending(self) noexcept nogil
    cdef void consume(self, int64_t size) noexcept nogil
    cdef inline bint has_room(self) noexcept nogil
    cdef inline bint is_clear(self) noexcept nogil
    cdef inline bint has_backlog(self) noexcept nogil
    cdef char* tail(self) noexcept nogil
    cdef void store(self, int64_t kind, int64_t type, char* body, int64_t size, int64_t origin, int64_t marks) noexcept nogil
    cdef void send(self, int64_t type, char* body, int64_t size, int64_t origin, int64_t marks) noexcept nogil
    cdef void send_written(self, int64_t type) noexcept nogil
    cdef void send_logon(self, char* password, int64_t size) noexcept nogil
    cdef void deliver(self, int64_t type, char* body, int64_t size, int64_t origin) noexcept nogil
    cdef void transmit(self, int64_t type, int64_t seq, char* original_time, char* body, int64_t size) noexcept nogil
    cdef bint load(self, Stored* stored) noexcept nogil
    cdef Stored* find(self, int64_t seq) noexcept nogil
    cdef bint release(self) noexcept nogil
    cdef void begin_resend(self, int64_t first, int64_t last) noexcept nogil
    cdef int64_t resend(self) noexcept nogil
    cdef void fill_gap(self, int64_t next) noexcept nogil
    cdef bint recover(self, Stored* stored) noexcept nogil
