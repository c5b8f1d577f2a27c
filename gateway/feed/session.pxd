cimport cython
from gateway.feed cimport codes
from gateway.feed.codes cimport Step
from gateway.feed.entries cimport FeedEntries
from gateway.feed.members cimport (
    apply_imbalance, apply_status, apply_theoretical, apply_trade, drop_theoretical,
    has_word, phase_of, reset_statistics, set_phase
)
from gateway.feed.market cimport Market, as_name
from gateway.feed.records cimport FeedEntry, Group, Member
from gateway.feed.subscription cimport Subscription
from gateway.fix cimport codes as fix_codes, tags
from gateway.fix.codes cimport Flaw, MsgType, State
from gateway.fix.message cimport Message, digits_at, to_integer, to_micros
from gateway.fix.outbox cimport Outbox
from gateway.fix.records cimport Field
from gateway.fix.session cimport Application, Session
from gateway.journal cimport codes as journal_codes
from gateway.journal.records cimport Listed
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.codes cimport Phase
from gateway.risk.instruments cimport Instruments
from gateway.risk.names cimport Index, set_name
from gateway.risk.records cimport Name

cdef class Feed(Application):
    cdef Memory memory
    cdef Market market
    cdef Instruments instruments
    cdef Message message
    cdef FeedEntries entries
    cdef readonly Session session
    cdef Subscription subscription
    cdef Index group_index
    cdef Group* groups
    cdef Member* members
    cdef Member* unfinished
    cdef Name[1] name
    cdef int64_t group_count, messages
    cdef bint live

    cdef void on_message(self, Session session) noexcept nogil
    cdef void on_logon(self, Session session) noexcept nogil
    cdef void on_disconnect(self, Session session, bint orderly) noexcept nogil
    cdef void on_listing(self, FeedEntry* entry) noexcept nogil
    cdef void name_leg(self, char* stored, Field* leg) noexcept nogil
    cdef Group* group_named(self, Field* field) noexcept nogil
    cdef Member* member_of(self, Field* security_id, Field* symbol) noexcept nogil
    cdef void on_snapshot(self) noexcept nogil
    cdef void apply_snapshot(self, Member* member) noexcept nogil
    cdef void end_snapshot(self) noexcept nogil
    cdef void on_increment(self) noexcept nogil
    cdef void on_status(self, FeedEntry* entry) noexcept nogil
    @cython.locals(deleted=bint)
    cdef bint apply(self, Member* member, FeedEntry* entry) noexcept nogil
    cdef bint read_limits(self, FeedEntry* entry, Listed* listed) noexcept nogil
    cdef void withdraw_limits(self, Member* member) noexcept nogil
    cdef bint is_old(self) noexcept nogil
    cdef bint is_old_trade(self, FeedEntry* entry) noexcept nogil
    cdef void update(self, Member* member) noexcept nogil
    cdef void publish(self, Member* member) noexcept nogil
    cdef void publish_quiet(self) noexcept nogil
    cdef void tick(self) noexcept nogil
