cimport cython
from gateway.core.assembly cimport Core
from gateway.core.trading_day cimport Day
from gateway.core.parties cimport write_parties
from gateway.core.route cimport Route
from gateway.fix cimport tags
from gateway.fix.codes cimport MsgType
from gateway.fix.outbox cimport Outbox
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind
from gateway.journal.records cimport Carried, Entry, Stored
from gateway.journal.writer cimport Journal
from gateway.native cimport *
from gateway.risk.codes cimport Lifetime
from gateway.risk.names cimport text_of
from gateway.risk.records cimport Name, Order

cdef int make_room(Journal journal) except -1
cdef bint survives(Order* order, set expired, int64_t date) except -1
cdef void write_ending(Day day, Order* order, bint is_live, int64_t date, int64_t serial) noexcept
cdef int carry_order(Day day, Order* order, Journal journal, int64_t session) except -1

@cython.locals(seq=int64_t)
cpdef Outbox carry_held(Route route, Journal journal)
@cython.locals(index=int64_t)
cpdef end_orders(Route route, Outbox outbox, set expired, int64_t date)
@cython.locals(index=int64_t)
cpdef carry_orders(Day day, set expired, int64_t date, Journal journal)
