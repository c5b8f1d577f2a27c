cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.book cimport Book, latest_version, reach_of
from gateway.risk.codes cimport BandSource, Form, Id, Lifetime, OrderType, Phase, PriceSource, Reason, Status, Stop, Surplus
from gateway.risk.desk cimport DeskChecks
from gateway.risk.exposure cimport Exposure
from gateway.risk.instruments cimport Instruments, far_leg, near_leg
from gateway.risk.names cimport glob_matches, name_from, same_name, set_name
from gateway.risk.records cimport Band, Holding, Instrument, Name, Order, Quote, Request, Terms, Verdict
from gateway.risk.verdict cimport only_warn, refuse

cdef void merge(Terms* terms, Terms* before) noexcept nogil

@cython.final
cdef class Permissions:
    cdef Memory memory
    cdef Name* accounts
    cdef Name* patterns
    cdef int64_t account_count, pattern_count
    cdef bint needs_limit
    cdef bint allows(self, Name* account) noexcept nogil
    cdef bint passes(self, Name* symbol) noexcept nogil

@cython.final
cdef class Checks:
    cdef Instruments instruments
    cdef Exposure exposure
    cdef Book book
    cdef DeskChecks desk
    cdef Verdict[1] verdict
    cdef int64_t now_ns
    cdef bint is_priced_by_legs
    cdef public bint calls_warn_only

    cdef void begin(self, int64_t now_ns) noexcept nogil
    cdef bint new_order(self, Request* request, Permissions permissions) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint cross(self, Request* one, Request* other, Permissions permissions) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint replace(self, Request* request, Permissions permissions) noexcept nogil
    cdef bint cancel(self, Request* request) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_symbol(self, Request* request, Permissions permissions) noexcept nogil
    cdef bint has_legs(self, Name* symbol, int64_t status) noexcept nogil
    cdef bint leave_no_trace(self) noexcept nogil
    cdef bint check_order(self, Request* request, Permissions permissions) noexcept nogil
    cdef bint check_holder(self, Request* request, Permissions permissions) noexcept nogil
    cdef bint check_id(self, Request* request) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_terms(self, Request* request, Permissions permissions) noexcept nogil
    cdef bint check_price(self, int64_t price) noexcept nogil
    cdef bint check_roll(self, int64_t price) noexcept nogil
    cdef bint check_call(self, Request* request) noexcept nogil
    cdef bint is_locked(self, Order* order, int64_t now_ns) noexcept nogil
    @cython.locals(text=cython.p_char)
    cdef bint check_room(self, int64_t slots) noexcept nogil
