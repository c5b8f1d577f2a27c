cimport cython
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport MsgType, State
from gateway.fix.sequence cimport SequenceLayer
from gateway.native cimport *

cdef class LogoutLayer(SequenceLayer):
    cdef bint peer_left

    cdef void begin_logout(self) noexcept nogil
    cdef void send_logout(self, char* why) noexcept nogil
    cdef void on_logout(self) noexcept nogil
    cdef void confirm_logout(self) noexcept nogil
    @cython.locals(late=bint)
    cdef void watch_logout(self) noexcept nogil
