cimport cython
from gateway.core cimport codes
from gateway.fix cimport tags
from gateway.fix.message cimport Message
from gateway.native cimport *

@cython.final
cdef class Age:
    cdef int64_t waited_ns, usual_ns, last_ns, late_since_ns, least_ns

    cdef void begin(self, Message logon, int64_t now_ns) noexcept nogil
    cdef int64_t measure(self, Message message, int64_t now_ns) noexcept nogil
