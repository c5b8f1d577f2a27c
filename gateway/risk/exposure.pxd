cimport cython
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport Stop
from gateway.risk.holdings cimport Holdings
from gateway.risk.instruments cimport Instruments
from gateway.risk.ledger cimport Ledger
from gateway.risk.names cimport name_from, set_name, text_of
from gateway.risk.pools cimport net_dv01, stamp
from gateway.risk.records cimport Binding, Holding, Instrument, Link, Name, Pool, Request, Scope
from gateway.risk.repeats cimport Repeats, repeat_mark
from gateway.risk.scopes cimport Halts, covers, set_scope

@cython.final
cdef class Exposure:
    cdef readonly Instruments instruments
    cdef readonly Holdings holdings
    cdef readonly Halts halts
    cdef readonly Ledger ledger
    cdef Ledger spare
    cdef Repeats repeats
    cdef Name[1] scratch, nobody
    cdef int64_t marked_holdings, marked_instruments
    cdef bint is_staging, counts_twice
    cdef readonly bint overflowed
    cdef readonly int64_t doubts

    cdef inline void post(self, Holding* holding) noexcept nogil
    cdef void stamp(self, Request* request, int64_t now_ns) noexcept nogil
    cdef inline void mark(self) noexcept nogil
    cdef void rewind(self) noexcept nogil
    cdef Holding* named(self, int64_t route, str account, str symbol) except? NULL
    cdef list rows_of(self, Holding* first, Scope* scope)
    cdef dict allowance(self, Pool* pool)
