cimport cython
from gateway.engine.day cimport Day
from gateway.engine.feed cimport Feed
from gateway.engine.market cimport Market
from gateway.engine.refusals cimport Refusals
from gateway.engine.reports cimport Reports
from gateway.engine.requests cimport Requests
from gateway.engine.route cimport Route
from gateway.engine.sweeper cimport Sweeper
from gateway.journal cimport codes as journal_codes
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes

@cython.final
cdef class Core:
    cdef readonly Day day
    cdef readonly Market market
    cdef readonly Feed feed
    cdef readonly list routes
    cdef readonly Refusals refusals
    cdef Sweeper sweeper

    @cython.locals(route=Route)
    cpdef void tick(self) noexcept
    @cython.locals(route=Route, more=bint)
    cpdef bint work(self) noexcept
    cdef void publish(self, int64_t halted_orders) noexcept nogil
