cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport PriceSource
from gateway.risk.instruments cimport Instruments
from gateway.risk.records cimport Fill, Holding, Instrument, Report, Tape

cdef bint is_meant(Fill* fill, Report* report) noexcept nogil

@cython.final
cdef class Fills:
    cdef Memory memory
    cdef Instruments instruments
    cdef Fill* ring
    cdef Tape* tapes
    cdef readonly int64_t count

    cdef Fill* numbered(self, int64_t number) noexcept nogil
    cdef void add(self, Report* report, Holding* holding, int64_t quantity) noexcept nogil
    cdef Fill* find(self, Report* report, Instrument* instrument, Holding* holding) noexcept nogil
    cdef void amend(self, Fill* fill, int64_t quantity, int64_t price) noexcept nogil
