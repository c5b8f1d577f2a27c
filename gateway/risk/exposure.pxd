cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.instruments cimport Instruments
from gateway.risk.names cimport Index, glob_matches, name_from, same_name, set_name, text_of, unpad
from gateway.risk.records cimport Halt, Holding, Instrument, Limit, LimitUse, Name, Pool

cdef bint shares(Holding* holding, Pool* pool) noexcept nogil
cdef bint covers(Halt* halt, Holding* holding) noexcept nogil
cdef void count_open(Holding* holding, int64_t side, int64_t quantity) noexcept nogil
cdef inline void count_orders(Holding* holding, int64_t count) noexcept nogil
cdef void count_net(Holding* holding, int64_t quantity) noexcept nogil
cdef inline void stamp(Holding* holding, int64_t now_ns) noexcept nogil
cdef int set_scope(Halt* halt, dict scope) except -1

@cython.final
cdef class Exposure:
    cdef Memory memory
    cdef readonly Instruments instruments
    cdef Index index, pool_index
    cdef Holding* holdings
    cdef Holding** by_instrument
    cdef Limit* limits
    cdef Pool* pools
    cdef Pool** links
    cdef int64_t* stamps
    cdef Halt* halts
    cdef LimitUse* gathering
    cdef Name[1] account, nobody, scratch
    cdef Halt[1] scope
    cdef int64_t link_count, stamp_count, next_measured
    cdef readonly int64_t count, pool_count, limit_count, halt_count
    cdef readonly bint overflowed

    cdef inline Holding* find(self, int64_t route, Name* account, Instrument* instrument) noexcept nogil
    cdef Holding* intern(self, int64_t route, Name* account, Instrument* instrument) noexcept nogil
    cdef void bind(self, Holding* holding) noexcept nogil
    cdef bint applies(self, Limit* limit, Holding* holding) noexcept nogil
    cdef Pool* pool_for(self, Limit* limit, Holding* holding) noexcept nogil
    cdef bint is_halted(self, Holding* holding) noexcept nogil
    cdef bint halts_route(self, int64_t route) noexcept nogil
    cpdef void rebuild(self) noexcept nogil
    cdef int64_t halted_orders(self) noexcept nogil
    cdef void measure(self, LimitUse* uses) noexcept nogil
