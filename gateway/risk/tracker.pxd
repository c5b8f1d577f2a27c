cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.book cimport Book
from gateway.risk.codes cimport Change, Id, Lifetime, OrderType, Outcome, Unclear
from gateway.risk.doubts cimport Doubts
from gateway.risk.exposure cimport Exposure
from gateway.risk.fills cimport Fills
from gateway.risk.instruments cimport Instruments
from gateway.risk.names cimport Recall, fingerprint, same_name
from gateway.risk.records cimport Fill, Holding, Instrument, Name, Order, Report, Request, Terms
from gateway.risk.trades cimport Trades

cdef bint is_trade(int64_t change) noexcept nogil
cdef void take_terms(Terms* terms, Terms* reported) noexcept nogil
cdef inline int64_t execution_mark(Report* report, Instrument* instrument, int64_t route) noexcept nogil

@cython.final
cdef class Tracker:
    cdef Instruments instruments
    cdef Exposure exposure
    cdef Book book
    cdef readonly Trades trades
    cdef Recall executions
    cdef readonly Fills fills
    cdef readonly Doubts doubts
    cdef Memory memory
    cdef public bint counts_pace
    cdef Holding* booked
    cdef int64_t quantity_out, price_out, quantity_in, price_in
    cdef Holding** last_filled
    cdef int64_t* first_routes

    cdef void sent(self, Request* request, int64_t source, int64_t now_ns) noexcept nogil
    cdef void undo(self, Order* version) noexcept nogil
    cdef void recount(self, Order* order) noexcept nogil
    cdef void apply(self, Report* report) noexcept nogil
    cdef bint is_repeat(self, Report* report, Instrument* instrument, int64_t route) noexcept nogil
    cdef bint is_counted_on_another_route(self, Report* report, Instrument* instrument) noexcept nogil
    cdef Order* find(self, Report* report, Instrument* instrument) noexcept nogil
    cdef void count_trade(self, Report* report, Instrument* instrument, Order* order) noexcept nogil
    cdef void amend_fill(self, Report* report, Holding* holding, Order* order) noexcept nogil
    cdef void rebook(self, Report* report, Holding* holding, int64_t was, int64_t was_at, int64_t now, int64_t now_at) noexcept nogil
    cdef void adopt(self, Report* report, Instrument* instrument) noexcept nogil
    @cython.locals(current=bint)
    cdef void update(self, Order* order, Report* report) noexcept nogil
    cdef bint confirm_replace(self, Order* order, Report* report) noexcept nogil
    cdef Order* pending(self, Order* order, Name* cl_ord_id) noexcept nogil
