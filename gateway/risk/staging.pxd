cimport cython
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport Stop
from gateway.risk.exposure cimport Exposure
from gateway.risk.instruments cimport Instruments
from gateway.risk.ledger cimport Ledger
from gateway.risk.pools cimport set_limit
from gateway.risk.records cimport Holding, Limit

@cython.final
cdef class Staging:
    cdef Exposure exposure
    cdef Instruments instruments
    cdef Ledger ledger
    cdef object tables
    cdef int64_t serial, next_instrument, next_holding
    cdef bint keeps_limits

    cdef bint is_open(self) noexcept
    cpdef bint work(self) except -1
    cdef void count_some(self) noexcept nogil

@cython.final
cdef class Upkeep:
    cdef Exposure exposure
    cdef Staging revaluing
    cdef int64_t next_surveyed, surveyed_orders
    cdef readonly int64_t halted_orders

    cdef void tick(self) noexcept nogil
    cdef bint survey(self) noexcept nogil
    cpdef bint work(self) except -1
    cpdef finish(self)
