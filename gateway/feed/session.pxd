cimport cython
from gateway.feed cimport codes
from gateway.feed.codes cimport Job, Step
from gateway.feed.entries cimport FeedEntries
from gateway.feed.listings cimport Listings
from gateway.feed.market cimport Market
from gateway.feed.members cimport (
    apply_imbalance, apply_status, apply_theoretical, apply_trade, drop_theoretical,
    has_word, phase_of, reset_statistics, set_phase
)
from gateway.feed.records cimport FeedEntry, Member
from gateway.feed.roster cimport Roster
from gateway.feed.subscription cimport Subscription
from gateway.fix cimport codes as fix_codes, tags
from gateway.fix.codes cimport Flaw, MsgType, State
from gateway.fix.message cimport Message, to_integer
from gateway.fix.outbox cimport Outbox
from gateway.fix.records cimport Field
from gateway.fix.session cimport Application, Session
from gateway.fix.writer cimport Writer
from gateway.journal cimport codes as journal_codes
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.codes cimport Phase
from gateway.risk.instruments cimport Instruments

cdef class Feed(Application):
    cdef Market market
    cdef Instruments instruments
    cdef Message message
    cdef FeedEntries entries
    cdef Roster roster
    cdef Listings listings
    cdef readonly Session session
    cdef Subscription subscription
    cdef Member* unfinished
    cdef Member* member
    cdef Field* security_id
    cdef Field* symbol
    cdef int64_t job, cursor, steps_left, phase_before, theoretical_before, messages
    cdef bint live

    cdef void on_message(self, Session session) noexcept nogil
    cdef void on_logon(self, Session session) noexcept nogil
    cdef void on_disconnect(self, Session session, bint orderly) noexcept nogil
    cdef void resume(self, Session session) noexcept nogil
    cdef bint is_live(self, Member* member) noexcept nogil
    cdef void begin(self, int64_t job) noexcept nogil
    cdef void go_on(self) noexcept nogil
    cdef bint step(self) noexcept nogil
    cdef bint step_list(self) noexcept nogil
    cdef void on_snapshot(self) noexcept nogil
    cdef bint step_snapshot(self) noexcept nogil
    cdef void end_fragment(self, Member* member) noexcept nogil
    cdef void end_snapshot(self) noexcept nogil
    cdef bint step_increment(self) noexcept nogil
    cdef void on_status(self, FeedEntry* entry) noexcept nogil
    cdef bint step_group(self) noexcept nogil
    @cython.locals(deleted=bint)
    cdef bint apply(self, Member* member, FeedEntry* entry) noexcept nogil
    cdef bint is_old_trade(self, FeedEntry* entry) noexcept nogil
    cdef void update(self, Member* member) noexcept nogil
    cdef void publish(self, Member* member) noexcept nogil
    cdef bint step_quiet(self) noexcept nogil
    cdef void tick(self) noexcept nogil
