cimport cython
from gateway.feed cimport codes
from gateway.feed.records cimport ZStream
from gateway.memory cimport Memory
from gateway.native cimport *

ctypedef int (*Inflate)(ZStream* stream, int flush) noexcept nogil

@cython.final
cdef class Inflater:
    cdef Memory memory
    cdef object library, address
    cdef Inflate function
    cdef ZStream[1] stream
    cdef char* compressed
    cdef bint has_more, ended

    cdef void take(self, int64_t size) noexcept nogil
    cdef int64_t inflate(self, char* out, int64_t room) noexcept nogil
