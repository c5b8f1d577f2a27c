cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.names cimport Index, index_of, fingerprint, same_name, unpad
from gateway.risk.records cimport Holding, Instrument, Key, Name

cdef inline uint32_t with_trader(int64_t scope, Name* trader) noexcept nogil

@cython.final
cdef class Holdings:
    cdef Memory memory
    cdef Index index, owners
    cdef Holding* all
    cdef Holding** by_instrument
    cdef Name[1] scratch
    cdef readonly int64_t count

    cdef inline Holding* find(self, int64_t route, Name* account, Name* trader, Instrument* instrument) noexcept nogil
    cdef Holding* find_first(self, int64_t route, Name* account, Instrument* instrument) noexcept nogil
    cdef Holding* intern(self, int64_t route, Name* account, Name* trader, Instrument* instrument) noexcept nogil
    cdef Holding* beside(self, Holding* holding, Instrument* instrument) noexcept nogil
    cdef void drop_last(self) noexcept nogil
