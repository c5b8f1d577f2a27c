cimport cython
from gateway.core cimport codes
from gateway.core.requests cimport Requests
from gateway.core.route cimport Route
from gateway.core.trading_day cimport Day
from gateway.fix cimport tags
from gateway.fix.codes cimport MsgType
from gateway.fix.records cimport Header
from gateway.native cimport *
from gateway.risk.records cimport Holding, Instrument, Request

@cython.final
cdef class Drill:
    cdef Day day
    cdef list routes
    cdef int64_t turn, size
    cdef Header[1] header
    cdef char[256] body
    cdef char[512] frame

    cpdef int64_t run(self) noexcept
    @cython.locals(requests=Requests)
    cdef int64_t decide(self, Route route, Instrument* instrument, Holding* holding) noexcept
    cdef void read(self, Route route) noexcept
