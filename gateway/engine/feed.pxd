cimport cython
from gateway.engine cimport codes
from gateway.engine.counters cimport publish_session
from gateway.engine.day cimport Day
from gateway.engine.feed_entries cimport FeedEntries
from gateway.engine.market cimport Market, as_name
from gateway.engine.records cimport FeedEntry, Group, Member, Trade
from gateway.fix cimport codes as fix_codes, tags
from gateway.fix.codes cimport MsgType, State
from gateway.fix.message cimport Message, to_integer, to_micros
from gateway.fix.outbox cimport Outbox
from gateway.fix.records cimport Field
from gateway.fix.session cimport Application, Session
from gateway.journal cimport codes as journal_codes
from gateway.journal.records cimport Listed
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.codes cimport Phase, Surplus
from gateway.risk.instruments cimport Instruments
from gateway.risk.names cimport Index, set_name
from gateway.risk.records cimport Instrument, Name

cdef int64_t phase_of(int64_t code, bint of_group) noexcept nogil
cdef bint has_word(Field* field, int64_t letter) noexcept nogil
cdef int64_t time_of(FeedEntry* entry) noexcept nogil
cdef void set_phase(Instrument* instrument, int64_t phase) noexcept nogil
cdef void reset_statistics(Member* member) noexcept nogil
cdef void apply_trade(Member* member, FeedEntry* entry, bint deleted) noexcept nogil
cdef void apply_status(Member* member, FeedEntry* entry) noexcept nogil

cdef class Feed(Application):
    cdef Memory memory
    cdef Day day
    cdef Market market
    cdef Instruments instruments
    cdef Message message
    cdef FeedEntries entries
    cdef readonly Session session
    cdef Index group_index
    cdef Group* groups
    cdef Member* members
    cdef Name[1] name
    cdef int64_t group_count, snapshot_ns
    cdef bint subscribed, complete

    cdef void on_message(self, Session session) noexcept nogil
    cdef void on_logon(self, Session session) noexcept nogil
    cdef void on_disconnect(self, Session session, bint orderly) noexcept nogil
    cdef void request(self, int64_t type, int64_t id_tag) noexcept nogil
    cdef void on_listing(self, FeedEntry* entry) noexcept nogil
    cdef Group* group_named(self, Field* field) noexcept nogil
    cdef Member* member_of(self, Field* security_id, Field* symbol) noexcept nogil
    cdef void on_snapshot(self) noexcept nogil
    cdef void on_increment(self) noexcept nogil
    cdef void on_status(self, FeedEntry* entry) noexcept nogil
    @cython.locals(deleted=bint)
    cdef bint apply(self, Member* member, FeedEntry* entry) noexcept nogil
    cdef bint read_limits(self, FeedEntry* entry, Listed* listed) noexcept nogil
    cdef void tick(self) noexcept nogil
