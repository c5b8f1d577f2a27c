cimport cython
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport OrderType, Reason
from gateway.risk.exposure cimport Exposure
from gateway.risk.instruments cimport Instruments
from gateway.risk.ledger cimport add_cell, link_to
from gateway.risk.pools cimport net_dv01
from gateway.risk.records cimport Binding, Holding, Instrument, Leg, Limit, Link, Part, Request, Sums, Verdict, Weights
from gateway.risk.verdict cimport refuse
from gateway.risk.weights cimport add_swing, most_of

@cython.locals(text=cython.p_char)
cdef bint refuse_in_doubt(Verdict* verdict, int64_t reason) noexcept nogil

@cython.final
cdef class Sizes:
    cdef Exposure exposure
    cdef Instruments instruments
    cdef Verdict* verdict
    cdef Request* request
    cdef Binding* binding
    cdef Part[7] parts
    cdef Sums[1] more
    cdef int64_t now_ns, added, orders, part_count
    cdef bint keener, reduces

    cdef void begin(self, Verdict* verdict, Request* request, Binding* binding, int64_t added, bint keener, int64_t now_ns) noexcept nogil
    cdef inline int64_t parts_in(self, Link* link) noexcept nogil
    cdef bint check(self, Link* link, int64_t crossed) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_order(self, Link* link) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_notional(self, Limit* limit, Part* part) noexcept nogil
    cdef int64_t price_of(self, Instrument* instrument) noexcept nogil
    cdef void add_up(self, Link* link) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_contracts(self, Link* link) noexcept nogil
    cdef bint refuse_position(self, Limit* limit, int64_t side, int64_t worst) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_dv01(self, Link* link) noexcept nogil
    @cython.locals(text=cython.p_char, figure=int64_t, opens=bint)
    cdef bint check_gross(self, Link* link) noexcept nogil
    @cython.locals(text=cython.p_char, figure=int64_t)
    cdef bint check_volume(self, Link* link, int64_t crossed) noexcept nogil
    cdef bint is_bounded(self) noexcept nogil
    cdef bint bounds(self, int64_t index) noexcept nogil
