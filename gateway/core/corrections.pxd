cimport cython
from gateway.core.trading_day cimport Day
from gateway.native cimport *
from gateway.risk.codes cimport Outcome
from gateway.risk.names cimport text_of

@cython.locals(index=int64_t)
cpdef list traded(Day day)
@cython.locals(slot=int64_t, size=int64_t)
cpdef dict orders_named(Day day, int64_t route, str cl_ord_id)
cpdef forget(Day day, int64_t slot)
