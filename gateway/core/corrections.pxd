cimport cython
from gateway.core.route cimport Route
from gateway.core.trading_day cimport Day
from gateway.native cimport *
from gateway.risk.codes cimport Id, Outcome
from gateway.risk.names cimport name_from, text_of
from gateway.risk.records cimport Holding, Instrument, Order

cdef int64_t net_traded(Day day, Holding* holding) noexcept
cpdef int64_t holding_count(Day day)
cpdef tuple traded_at(Day day, int64_t slot)
@cython.locals(net=int64_t)
cpdef int64_t position_at(Day day, int64_t slot)
cpdef list slots_of(Day day, list routes, str account, str symbol)
cdef Instrument* instrument_of(Day day, str symbol) except? NULL
@cython.locals(route=Route, total=int64_t)
cpdef int64_t orders_on(Day day, list routes)
cdef Order* order_named(Day day, int64_t route, Instrument* instrument, str cl_ord_id) except? NULL
@cython.locals(slot=int64_t)
cpdef list symbols_of_order(Day day, int64_t route, str cl_ord_id, int64_t start, int64_t count)
cpdef bint has_order(Day day, int64_t route, str symbol, str cl_ord_id) except -1
cpdef forget(Day day, int64_t route, str symbol, str cl_ord_id)
