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
from gateway.risk.instruments cimport Instruments
from gateway.risk.names cimport set_name
from gateway.risk.records cimport Name

@cython.final
cdef class Listings:
    cdef Market market
    cdef Instruments instruments
    cdef Roster roster
    cdef Message message
    cdef Name[1] name

    cdef bint on_listing(self, FeedEntry* entry) noexcept nogil
    cdef void place(self, Member* member, Group* group) noexcept nogil
    cdef void name_leg(self, char* stored, Field* leg) noexcept nogil
    @cython.locals(same=bint)
    cdef void on_limits(self, Member* member, FeedEntry* entry, bint deleted) noexcept nogil
    cdef bint read_limits(self, FeedEntry* entry, Listed* listed) noexcept nogil
    cdef void withdraw_limits(self, Member* member) noexcept nogil
    cdef bint is_old(self) noexcept nogil
    cdef bint is_before_today(self, Field* date) noexcept nogil
