cimport cython
from gateway.core.age cimport Age
from gateway.core.counters cimport publish_session
from gateway.core.trading_day cimport Day
from gateway.core.records cimport RouteCounters
from gateway.fix cimport tags
from gateway.fix.session cimport Session
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind
from gateway.journal.records cimport Stored
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk.checks cimport Permissions

@cython.final
cdef class Settings:
    cdef Memory memory
    cdef Permissions permissions
    cdef int64_t* allowed_types
    cdef bint b3_codes, cancel_on_disconnect
    cdef int64_t max_age_ns

@cython.final
cdef class Route:
    cdef readonly Settings settings
    cdef readonly Day day
    cdef readonly str name
    cdef readonly int64_t id
    cdef readonly Session client, exchange
    cdef Permissions permissions
    cdef RouteCounters* counters
    cdef bint b3_codes, cancel_on_disconnect
    cdef int64_t accepted, rejected, wasted, max_age_ns
    cdef int64_t orphaned_before, grace_ns, orphan_at_ns
    cdef int64_t logged_on_at, cancels_taken_ns, probed_ns
    cdef public bint is_leaving
    cdef Age age

    cpdef configure(self, Settings settings)
    cdef bint allows(self, int64_t type) noexcept nogil
    cdef int64_t forward(self, Session to, int64_t origin, int64_t marks) noexcept nogil
    cdef int64_t forward_reject(self, Session to, int64_t origin, Stored* rejected) noexcept nogil
    cdef int64_t emit(self, Session to, char* body, int64_t size, int64_t origin, int64_t marks) noexcept nogil
    cdef void set_grace(self, int64_t grace_ns) noexcept nogil
    cpdef void orphan(self) noexcept nogil
    cdef void miss_client(self) noexcept nogil
    cdef void tick(self) noexcept nogil
