cimport cython
from gateway.core.counters cimport publish_session
from gateway.core.trading_day cimport Day
from gateway.core.records cimport RouteCounters
from gateway.fix cimport tags
from gateway.fix.outbox cimport Outbox
from gateway.fix.session cimport Session
from gateway.journal.records cimport Stored
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk.checks cimport Permissions

@cython.final
cdef class Route:
    cdef Memory memory
    cdef readonly Day day
    cdef readonly str name
    cdef readonly int64_t id
    cdef readonly Session client, exchange
    cdef Permissions permissions
    cdef RouteCounters* counters
    cdef int64_t* allowed_types
    cdef bint b3_codes, cancel_on_disconnect
    cdef int64_t accepted, rejected, orphaned_before, orphan_at_ns, logged_on_ns

    cdef bint allows(self, int64_t type) noexcept nogil
    cdef int64_t forward(self, Session to, int64_t origin, int64_t marks) noexcept nogil
    cdef int64_t forward_reject(self, Session to, int64_t origin, Stored* rejected) noexcept nogil
    cdef int64_t emit(self, Session to, char* body, int64_t size, int64_t origin, int64_t marks) noexcept nogil
    cpdef void orphan(self) noexcept nogil
    cdef void tick(self) noexcept nogil
