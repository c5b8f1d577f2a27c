cimport cython
from gateway.core.trading_day cimport Day
from gateway.native cimport *
from gateway.risk.codes cimport Outcome
from gateway.risk.names cimport name_from, same_name, text_of, unpad
from gateway.risk.records cimport Holding

cdef int64_t net_traded(Day day, Holding* holding) noexcept
cpdef int64_t holding_count(Day day)
cpdef tuple traded_at(Day day, int64_t slot)
@cython.locals(slot=int64_t, net=int64_t)
cpdef list traded_otherwise(Day day, dict nets)
cpdef list slots_of(Day day, str account, str symbol)
cpdef int64_t orders_on(Day day, int64_t route)
@cython.locals(slot=int64_t)
cpdef list slots_on(Day day, set routes, int64_t start, int64_t end)
@cython.locals(slot=int64_t, net=int64_t)
cpdef position_in(Day day, list slots)
@cython.locals(slot=int64_t, size=int64_t)
cpdef dict orders_named(Day day, int64_t route, str cl_ord_id)
cpdef forget(Day day, int64_t slot)
