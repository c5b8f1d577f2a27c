cimport cython
from gateway.core.assembly cimport Core
from gateway.core.trading_day cimport Day
from gateway.core.route cimport Route
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind
from gateway.journal.records cimport Carried, Chain, Entry, Stored
from gateway.journal.writer cimport Journal
from gateway.native cimport *
from gateway.risk.codes cimport Lifetime
from gateway.risk.names cimport text_of
from gateway.risk.records cimport Name, Order

cdef int make_room(Journal journal) except -1
cdef int carry_order(Day day, Order* order, Journal journal, int64_t session) except -1

@cython.locals(seq=int64_t)
cpdef carry_held(Route route, Journal journal, int64_t session)
@cython.locals(index=int64_t)
cpdef carry_orders(Day day, set expired, int64_t date, Journal journal)
