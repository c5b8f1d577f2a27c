cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.exposure cimport Exposure
from gateway.risk.names cimport same_name, text_of
from gateway.risk.records cimport Doubt, Holding, Instrument, Name, Report

@cython.final
cdef class Doubts:
    cdef Memory memory
    cdef Exposure exposure
    cdef Doubt* all
    cdef int64_t count
    cdef readonly int64_t unnamed
    cdef bint is_all

    cdef void add(self, int64_t why, Report* report, Name* account) noexcept nogil
    cdef void mark(self, Holding* holding, int64_t change) noexcept nogil
    @cython.locals(index=int64_t, count=int64_t)
    cpdef settle(self, list routes, str account, str symbol)
    @cython.locals(index=int64_t)
    cpdef list view(self)
