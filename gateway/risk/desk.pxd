cimport cython
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.book cimport best_reach, latest_version, reach_of
from gateway.risk.codes cimport OrderType, PriceSource, Reason
from gateway.risk.exposure cimport Exposure, shares
from gateway.risk.instruments cimport Instruments
from gateway.risk.records cimport Holding, Instrument, Limit, Order, Pool, Request, Terms, Verdict
from gateway.risk.verdict cimport only_warn, refuse

@cython.final
cdef class DeskChecks:
    cdef Instruments instruments
    cdef Exposure exposure
    cdef Verdict* verdict
    cdef Request* request
    cdef Holding* other_side
    cdef int64_t now_ns, added
    cdef bint keener

    cdef bint check(self, Verdict* verdict, Request* request, Holding* other_side, int64_t now_ns) noexcept nogil
    cdef bint check_holding(self, Holding* holding, int64_t side) noexcept nogil
    cdef bint check_size(self, Pool* pool, Holding* holding, int64_t side) noexcept nogil
    cdef bint check_flow(self, Pool* pool) noexcept nogil
    cdef bint check_collar(self, Limit* limit) noexcept nogil
    cdef int64_t collar_centre(self, Instrument* instrument) noexcept nogil
    @cython.locals(best=int64_t)
    cdef bint check_self_trade(self, Pool* pool) noexcept nogil
