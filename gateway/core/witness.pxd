cimport cython
from gateway.core.assembly cimport Core
from gateway.core.decoder cimport read_trader
from gateway.core.trading_day cimport Day
from gateway.feed.market cimport as_name
from gateway.fix cimport codes as fix_codes
from gateway.fix cimport tags
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind
from gateway.journal.records cimport Decision, Entry, Quoted
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.names cimport text_of
from gateway.risk.records cimport Instrument, Name

cdef object stated(int64_t price)
cdef str shortened(char* data, int64_t size)

@cython.final
cdef class Witness:
    cdef Core core
    cdef Day day
    cdef public list facts
    cdef Decision* refused
    cdef int64_t request

    cdef int before(self, Entry* entry) except -1
    cdef int after(self, Entry* entry) except -1
    @cython.locals(known=int64_t)
    cdef int see_quote(self, Quoted* quoted) except -1
    cdef int see_fill(self, Entry* entry) except -1
    cdef int see_event(self, Entry* entry) except -1
    cdef int see_refusal(self, int64_t answer) except -1
    cdef str trader(self)
    cdef str text(self, int64_t tag)
