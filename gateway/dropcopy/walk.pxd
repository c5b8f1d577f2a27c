cimport cython
from gateway.core.trading_day cimport Day
from gateway.journal.codes cimport Kind
from gateway.journal.records cimport Entry
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.names cimport text_of

@cython.locals(slot=int64_t)
cpdef list live_orders(Day day, int64_t first, int64_t count)
