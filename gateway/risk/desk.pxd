cimport cython
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.book cimport best_reach, latest_version, reach_of
from gateway.risk.codes cimport OrderType, PriceSource, Ratio, Reason, Stop
from gateway.risk.exposure cimport Exposure
from gateway.risk.instruments cimport Instruments, far_leg, near_leg
from gateway.risk.ledger cimport link_to
from gateway.risk.records cimport Holding, Instrument, Limit, Order, Pool, Request, Terms, Verdict
from gateway.risk.repeats cimport repeat_mark
from gateway.risk.sizes cimport Sizes
from gateway.risk.verdict cimport only_warn, refuse

@cython.final
cdef class DeskChecks:
    cdef Instruments instruments
    cdef Exposure exposure
    cdef Sizes sizes
    cdef Verdict* verdict
    cdef Request* request
    cdef Holding* other_side
    cdef int64_t now_ns, mark
    cdef bint keener, needs_limit

    cdef bint check(self, Verdict* verdict, Request* request, Holding* other_side, int64_t now_ns) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_direction(self, int64_t added) noexcept nogil
    cdef bint shares(self, Holding* holding, Pool* pool) noexcept nogil
    cdef bint is_crossed(self, Pool* pool) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_repeats(self, Pool* pool) noexcept nogil
    cdef Instrument* short_leg(self, Instrument* instrument) noexcept nogil
    cdef bint check_flow(self, Pool* pool) noexcept nogil
    cdef bint check_collar(self, Limit* limit) noexcept nogil
    cdef int64_t collar_centre(self, Instrument* instrument) noexcept nogil
    @cython.locals(best=int64_t)
    cdef bint check_self_trade(self, Pool* pool) noexcept nogil
