from gateway.fix cimport tags
from gateway.fix.codes cimport Flaw, MsgType
from gateway.fix.sequence cimport SequenceLayer
from gateway.native cimport *

cdef class HeartbeatLayer(SequenceLayer):
    cdef int64_t heartbeat_ns, spoke_ns, spoke_seq
    cdef bint testing

    cdef void on_test_request(self) noexcept nogil
    cdef void keep_alive(self) noexcept nogil
