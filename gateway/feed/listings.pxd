cimport cython
from gateway.feed.market cimport Market, as_name
from gateway.feed.members cimport set_phase
from gateway.feed.records cimport FeedEntry, Group, Member
from gateway.feed.roster cimport Roster
from gateway.fix cimport codes as fix_codes, tags
from gateway.fix.message cimport Message, digits_at, to_integer, to_micros
from gateway.fix.records cimport Field
from gateway.journal.records cimport Listed
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.codes cimport Form
from gateway.risk.families cimport is_option, month_at
from gateway.risk.instruments cimport Instruments
from gateway.risk.names cimport same_name, set_name
from gateway.risk.records cimport Name

@cython.final
cdef class Listings:
    cdef Market market
    cdef Instruments instruments
    cdef Roster roster
    cdef Message message
    cdef Name[1] name, near, far
    cdef int64_t ratio

    cdef bint on_listing(self, FeedEntry* entry) noexcept nogil
    cdef void place(self, Member* member, Group* group) noexcept nogil
    cdef bint has_legs(self, FeedEntry* entry) noexcept nogil
    cdef bint is_future(self, Name* symbol) noexcept nogil
    cdef bint read_legs(self, FeedEntry* entry) noexcept nogil
    cdef void name_leg(self, Name* name, Field* leg) noexcept nogil
    @cython.locals(same=bint)
    cdef void on_limits(self, Member* member, FeedEntry* entry, bint deleted) noexcept nogil
    cdef bint read_limits(self, FeedEntry* entry, Listed* listed) noexcept nogil
    cdef void withdraw_limits(self, Member* member) noexcept nogil
    cdef bint is_old(self) noexcept nogil
    cdef bint is_before_today(self, Field* date) noexcept nogil
