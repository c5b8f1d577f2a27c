from gateway.fix cimport tags
from gateway.fix.codes cimport Flaw, MsgType
from gateway.fix.logout cimport LogoutLayer
from gateway.native cimport *

cdef class HeartbeatLayer(LogoutLayer):
    cdef int64_t heartbeat_ns, patience_ns, spoke_ns, spoke_seq
    cdef bint testing

    cdef void on_test_request(self) noexcept nogil
    cdef void probe(self) noexcept nogil
    cdef void keep_alive(self) noexcept nogil
