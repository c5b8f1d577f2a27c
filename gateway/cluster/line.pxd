cimport cython
from gateway.cluster cimport codes
from gateway.cluster.codes cimport FrameKind
from gateway.cluster.frames cimport Frames
from gateway.cluster.records cimport Frame
from gateway.cluster.store cimport Store
from gateway.native cimport *

@cython.final
cdef class Line:
    cdef Frames frames
    cdef object on_note, on_lost
    cdef public object on_acknowledged
    cdef public Store store
    cdef public int64_t patience_ns
    cdef bint is_open
    cdef readonly int timer
    cdef int fd
    cdef int64_t heard_ns, ticket, offset
    cdef bint owes

    cpdef void on_readable(self) noexcept
    cdef void read(self) noexcept
    cdef int read_frames(self) except -1
    @cython.locals(sent=bint)
    cdef int acknowledge(self) except -1
    cdef bint send(self, int64_t kind, char* data, int64_t size, int64_t ticket, int64_t offset, int64_t end) noexcept nogil
    cdef void push(self) noexcept nogil
    cpdef void on_timer(self) noexcept
