cimport cython
from gateway.core cimport codes
from gateway.core.counters cimport publish_session
from gateway.core.trading_day cimport Day
from gateway.feed.session cimport Feed
from gateway.feed.market cimport Market
from gateway.core.refusals cimport Refusals
from gateway.core.reports cimport Reports
from gateway.core.requests cimport Requests
from gateway.core.route cimport Route
from gateway.core.sweeper cimport Sweeper
from gateway.fix.outbox cimport Outbox
from gateway.fix.session cimport Session
from gateway.journal cimport codes as journal_codes
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.records cimport Instrument
from gateway.risk.staging cimport Upkeep

@cython.final
cdef class Core:
    cdef readonly Day day
    cdef readonly Market market
    cdef readonly Feed feed
    cdef readonly list routes
    cdef list unrouted
    cdef Outbox next_outbox
    cdef readonly Refusals refusals
    cdef readonly Upkeep upkeep
    cdef Sweeper sweeper
    cdef int64_t turn, next_ticked, clock_offset_ns

    cpdef void tick(self) noexcept
    cpdef void begin_tick(self) noexcept
    cdef void tick_some(self) noexcept
    @cython.locals(route=Route)
    cdef void tick_routes(self, int64_t first, int64_t end) noexcept
    cdef void follow_clock(self) noexcept nogil
    cdef void tick_the_rest(self) noexcept
    @cython.locals(more=bint)
    cpdef bint work(self) noexcept
    @cython.locals(route=Route)
    cdef bint work_on_a_route(self) noexcept
    cdef void publish(self, int64_t halted_orders) noexcept nogil
