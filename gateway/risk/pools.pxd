cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.holdings cimport with_trader
from gateway.risk.names cimport Index, fingerprint, index_of, name_from, same_name
from gateway.risk.records cimport Cell, Holding, Instrument, Limit, Name, Pool, Sums
from gateway.risk.scopes cimport set_scope

cdef int set_limit(Limit* limit, dict row) except -1
cdef inline void stamp(Pool* pool, int64_t now_ns) noexcept nogil
cdef int64_t inherit_stamps(Pool* pool, Pool* old) noexcept nogil
@cython.locals(total=int64_t)
cdef inline int64_t net_dv01(Sums* sums) noexcept nogil

@cython.final
cdef class Pools:
    cdef Memory memory
    cdef Index index, cell_index
    cdef Pool* all
    cdef Cell* cells
    cdef int64_t* stamps
    cdef Pool[1] wanted
    cdef int64_t count, cell_count, stamp_count

    cdef Pool* find(self, Limit* limit, Holding* holding, Instrument* instrument) noexcept nogil
    cdef Pool* intern(self, Limit* limit, Holding* holding, Instrument* instrument) noexcept nogil
    cdef Cell* cell(self, Pool* pool, Instrument* instrument) noexcept nogil
    cdef void cut_to(self, int64_t count, int64_t cell_count) noexcept nogil
    cdef void clear(self) noexcept nogil
