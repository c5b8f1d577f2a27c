cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.holdings cimport Holdings
from gateway.risk.instruments cimport Instruments, far_leg
from gateway.risk.pools cimport Pools, inherit_stamps
from gateway.risk.records cimport Binding, Cell, Holding, Instrument, Limit, Link, Pool, Stake, Sums, Weights
from gateway.risk.scopes cimport selects, selects_holder
from gateway.risk.weights cimport add_swing, most_of, weigh

cdef Link* link_to(Binding* binding, Pool* pool) noexcept nogil
cdef void add_cell(Sums* sums, Link* link, Weights* weights, int64_t more_long, int64_t more_short, int64_t sign) noexcept nogil

@cython.final
cdef class Ledger:
    cdef Memory memory
    cdef Instruments instruments
    cdef Holdings holdings
    cdef Pools pools
    cdef Ledger former
    cdef readonly list rows
    cdef readonly dict paced
    cdef Limit* limits
    cdef Weights* weighed
    cdef Binding* bindings
    cdef Binding* newest
    cdef Binding* marked
    cdef Link* links
    cdef int64_t edition, serial, limit_count, link_count, effort, marked_pools, marked_cells
    cdef bint short_of_room

    cdef inline Weights* weights(self, Instrument* instrument) noexcept nogil
    cdef inline Binding* entry(self, Holding* holding) noexcept nogil
    cdef void set_opening(self, Holding* holding, int64_t quantity, bint is_doubted) noexcept nogil
    cdef inline Binding* bound(self, Holding* holding) noexcept nogil
    cdef void bind(self, Holding* holding) noexcept nogil
    @cython.locals(legs=int64_t, own=bint)
    cdef void bind_limit(self, Binding* binding, Limit* limit) noexcept nogil
    cdef void link(self, Binding* binding, Limit* limit, Instrument* instrument, bint own, int64_t legs) noexcept nogil
    cdef void post(self, Holding* holding) noexcept nogil
    cdef void post_change(self, Binding* binding, Stake* change, int64_t legs_bought, int64_t legs_sold) noexcept nogil
    cdef void post_legs(self, Binding* binding, Stake* now) noexcept nogil
    cdef bint closes(self, Holding* holding, int64_t side, int64_t quantity) noexcept nogil
    cdef inline void mark(self) noexcept nogil
    cdef void rewind(self) noexcept nogil
