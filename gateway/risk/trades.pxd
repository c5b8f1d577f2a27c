cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport Basis, Form
from gateway.risk.exposure cimport Exposure
from gateway.risk.instruments cimport far_leg, near_leg
from gateway.risk.records cimport Awaited, Holding, Instrument, Leg
from gateway.risk.weights cimport most_of, set_near_ratio

cdef inline Awaited* awaited_on(Holding* holding, int64_t side, bint undoes) noexcept nogil

@cython.final
cdef class Trades:
    cdef Exposure exposure
    cdef Memory memory
    cdef int64_t* recent
    cdef readonly int64_t count
    cdef bint undoes

    @cython.locals(number=int64_t)
    cpdef slots_since(self, int64_t count)
    cdef void book(self, Holding* holding, int64_t side, int64_t quantity, bint is_leg) noexcept nogil
    cdef void trade(self, Holding* holding, int64_t side, int64_t quantity, int64_t basis) noexcept nogil
    cdef void expect(self, Holding* strategy, Instrument* leg, int64_t side, int64_t quantity, int64_t basis) noexcept nogil
    cdef void confirm(self, Holding* holding, int64_t side, int64_t quantity) noexcept nogil
    cdef void set_unreported(self, Awaited* awaited, Holding* holding) noexcept nogil
