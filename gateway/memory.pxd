cimport cython
from cpython.buffer cimport PyBuffer_Release, PyObject_GetBuffer
from gateway.native cimport *

@cython.final
cdef class Memory:
    cdef list blocks
    cdef void* reserve(self, int64_t count, int64_t size) except NULL
    cdef void* claim(self, int64_t count, int64_t size) except NULL

cdef char* address_of(object buffer) except? NULL
