cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport BandSource, FeedMode, Form, Phase, PriceSource, Status, Surplus
from gateway.risk.families cimport Families, is_option, month_at, spell
from gateway.risk.names cimport Index, index_of, name_from, same_name, set_name, text_of
from gateway.risk.records cimport Band, Family, Instrument, Key, Name, Quote, Sheet, Values

cdef inline Instrument* far_leg(Instrument* instrument, int64_t edition) noexcept nogil
cdef inline Instrument* near_leg(Instrument* instrument, int64_t edition) noexcept nogil
cdef bint can_be_leg(Instrument* leg, Instrument* strategy) noexcept nogil
cdef int set_values(Values* values, dict row) except -1

@cython.final
cdef class Instruments:
    cdef Memory memory
    cdef Index index
    cdef Families families
    cdef Instrument* all
    cdef Name[1] scratch
    cdef Band[1] no_band
    cdef Quote[1] current
    cdef int64_t trade_date, month, valid_until_ns, feed_mode, price_source, edition, serial
    cdef int64_t connection
    cdef bint is_stale
    cdef readonly int64_t count, capacity

    cdef inline Instrument* find(self, Name* symbol) noexcept nogil
    cdef Instrument* find_by_id(self, Name* security_id) noexcept nogil
    @cython.locals(form=int64_t, first=int64_t, month=int64_t)
    cdef Instrument* intern(self, Name* symbol) noexcept nogil
    cdef Instrument* contract(self, Name* root, int64_t month) noexcept nogil
    cdef void drop_last(self) noexcept nogil
    cdef inline Sheet* sheet(self, Instrument* instrument) noexcept nogil
    cdef Sheet* draft(self, Instrument* instrument, int64_t serial) noexcept nogil
    cdef void set_feed_legs(self, Instrument* strategy, Instrument* near, Instrument* far, int64_t ratio) noexcept nogil
    cdef Instrument* named(self, str symbol) except NULL
    cdef inline int64_t status(self, Instrument* instrument, int64_t now_ns) noexcept nogil
    cdef inline Band* band(self, Instrument* instrument, int64_t now_ns) noexcept nogil
    cdef inline int64_t tick(self, Instrument* instrument) noexcept nogil
    cdef inline bint is_live(self, Instrument* instrument) noexcept nogil
    cdef inline int64_t last_price(self, Instrument* instrument, int64_t now_ns) noexcept nogil
    cdef inline Quote* quote(self, Instrument* instrument, int64_t now_ns) noexcept nogil
    cdef void note_fill(self, Instrument* instrument, int64_t price) noexcept nogil
    cdef void set_security_id(self, Instrument* instrument, Name* security_id) noexcept nogil
    cdef void lose_feed(self) noexcept nogil
