cimport cython
from gateway.core.drill cimport Drill
from gateway.core.gate cimport Gate
from gateway.native cimport *
from gateway.process cimport codes
from gateway.process.pump cimport Link, Pump

@cython.final
cdef class Idler:
    cdef Pump pump
    cdef Drill drill
    cdef readonly int timer, bell
    cdef int64_t turn, period_ns, unused

    cdef void set_period(self, int64_t period_ns) noexcept nogil
    cpdef void on_timer(self) noexcept
    cpdef void on_bell(self) noexcept
    @cython.locals(link=Link)
    cdef void spin(self) noexcept
    cdef void await_standby(self, Gate gate, int64_t until_ns) noexcept
