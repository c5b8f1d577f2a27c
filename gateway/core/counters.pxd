cimport cython
from gateway.core cimport codes
from gateway.core.records cimport RouteCounters, SessionCounters, Totals
from gateway.fix.session cimport Session
from gateway.memory cimport address_of
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes

cdef int64_t bucket_of(int64_t* edges, int64_t buckets, int64_t time_ns) noexcept nogil
cdef void publish_session(SessionCounters* counters, Session session) noexcept nogil

@cython.final
cdef class Counters:
    cdef object mapping
    cdef Totals* totals
    cdef RouteCounters* routes
    cdef int64_t[20] latency_edges
    cdef int64_t[32] decision_edges
    cdef RouteCounters* for_route(self, str name) except NULL
    cdef void time_orders(self, RouteCounters* route, int64_t accepted, int64_t rejected, int64_t elapsed_ns) noexcept nogil
    cdef void time_decisions(self, int64_t count, int64_t elapsed_ns) noexcept nogil
    @cython.locals(totals=dict, route=dict)
    cpdef dict read(self)
