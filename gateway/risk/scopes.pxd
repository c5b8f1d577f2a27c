cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport Stop
from gateway.risk.instruments cimport Instruments, far_leg, near_leg
from gateway.risk.names cimport glob_matches, name_from, same_name, unpad
from gateway.risk.records cimport Halt, Holding, Instrument, Name, Scope

cdef int set_scope(Scope* scope, dict row) except -1
cdef inline bint selects_holder(Scope* scope, Holding* holding) noexcept nogil
cdef inline bint selects(Scope* scope, Instrument* instrument, int64_t this_month) noexcept nogil
cdef bint reaches(Scope* scope, Instrument* instrument, Instruments instruments) noexcept nogil
cdef bint covers(Scope* scope, Holding* holding, Instruments instruments) noexcept nogil

@cython.final
cdef class Halts:
    cdef Memory memory
    cdef Instruments instruments
    cdef Halt* all
    cdef int64_t serial
    cdef readonly int64_t count

    cdef inline int64_t on(self, Holding* holding) noexcept nogil
    cpdef copy(self, Halts other)
    cdef void judge(self, Holding* holding) noexcept nogil
    cdef Halt* declared_on(self, Holding* holding) noexcept nogil
    cdef bint touch_route(self, int64_t route) noexcept nogil
