cimport cython
from gateway.feed cimport codes as feed_codes
from gateway.process cimport codes
from gateway.process.stopwatch cimport Stopwatch
from gateway.core.assembly cimport Core
from gateway.core.gate cimport Gate, Queue
from gateway.core.trading_day cimport Day
from gateway.feed.inflater cimport Inflater
from gateway.core.route cimport Route
from gateway.fix.codes cimport State
from gateway.fix.session cimport Courier, Session
from gateway.native cimport *

cdef int64_t receive(int fd, char* to, int64_t room) noexcept nogil

@cython.final
cdef class Link(Courier):
    cdef Pump pump
    cdef readonly Day day
    cdef Route route
    cdef Link peer
    cdef Inflater inflater
    cdef Queue queue
    cdef readonly Session session
    cdef object on_closed
    cdef int fd
    cdef int64_t index, slice, unhandled, arrived_ns, deciding_ns
    cdef bint is_client

    cpdef void on_readable(self) noexcept
    cdef bint hear_client(self, Route route, int64_t size) noexcept
    cdef int64_t read(self) noexcept nogil
    cdef bint is_new(self) noexcept nogil
    cdef int64_t cleared(self) noexcept nogil
    cdef void end_deciding(self) noexcept nogil
    cdef int64_t write(self, int64_t most) noexcept nogil
    @cython.locals(requests=int64_t)
    cpdef void answer(self, int64_t start_ns) noexcept
    @cython.locals(held=int64_t)
    cdef void flush(self) noexcept

@cython.final
cdef class Pump:
    cdef Core core
    cdef readonly Day day
    cdef readonly list links
    cdef public Gate gate
    cdef readonly int timer
    cdef int64_t turn, gated, ticked_ns, due_ns, awake_ns, origin_ns, woke_ns, hold
    cdef Stopwatch stopwatch
    cdef int poller, bell
    cdef int64_t lingers_until_ns
    cdef bint sync
    cdef readonly bint busy_poll

    cpdef watch(self, Link link)
    @cython.locals(link=Link)
    cdef bint has_clients(self) noexcept
    cdef void linger(self) noexcept nogil
    cpdef int64_t read_clock(self) noexcept nogil
    cdef void call_within(self, int64_t delay_ns) noexcept nogil
    cpdef void on_timer(self) noexcept
    @cython.locals(link=Link)
    cdef void read_what_waits(self) noexcept
    @cython.locals(link=Link, sends=int64_t)
    cpdef void work(self) noexcept
    @cython.locals(link=Link)
    cpdef void on_passed(self) noexcept
    @cython.locals(link=Link)
    cpdef drop_all(self, bytes why)
