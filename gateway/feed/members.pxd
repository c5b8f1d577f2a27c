from gateway.feed cimport codes
from gateway.feed.records cimport FeedEntry, Member, Trade
from gateway.fix cimport codes as fix_codes
from gateway.fix.message cimport to_integer, to_micros
from gateway.fix.records cimport Field
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.codes cimport Phase, Surplus
from gateway.risk.records cimport Instrument

cdef int64_t phase_of(int64_t code) noexcept nogil
cdef bint has_word(Field* field, int64_t letter) noexcept nogil
cdef int64_t time_of(FeedEntry* entry) noexcept nogil
cdef void drop_theoretical(Instrument* instrument) noexcept nogil
cdef void set_phase(Instrument* instrument, int64_t phase) noexcept nogil
cdef void reset_statistics(Member* member) noexcept nogil
cdef void apply_trade(Member* member, FeedEntry* entry, bint deleted) noexcept nogil
cdef void apply_status(Member* member, FeedEntry* entry) noexcept nogil
cdef void apply_theoretical(Member* member, FeedEntry* entry, bint deleted, int64_t stamp) noexcept nogil
cdef void apply_imbalance(Member* member, FeedEntry* entry, bint deleted, int64_t stamp) noexcept nogil
