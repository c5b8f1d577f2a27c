cimport cython
from gateway.cluster cimport codes
from gateway.cluster.records cimport Frame
from gateway.memory cimport Memory
from gateway.native cimport *

cdef uint64_t turn(uint64_t word, int bits) noexcept nogil
@cython.locals(a=uint64_t, b=uint64_t, c=uint64_t, d=uint64_t, word=uint64_t, at=int64_t, rounds=int)
cdef uint64_t siphash(uint64_t* start, char* data, int64_t size) noexcept nogil

@cython.final
cdef class Frames:
    cdef Memory memory
    cdef uint64_t[4] sending, receiving
    cdef char* inbox
    cdef char* outbox
    cdef int64_t most, room, handled, filled, start, end, sent, received
    cdef readonly bint is_broken

    cdef Frame* begin(self, int64_t kind, char* data, int64_t size) noexcept nogil
    cdef void seal(self, Frame* frame) noexcept nogil
    cdef void consume(self, int64_t size) noexcept nogil
    cdef Frame* next(self) noexcept nogil
