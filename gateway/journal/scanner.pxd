cimport cython
from gateway.journal cimport codes
from gateway.journal.codes cimport Ending, Kind
from gateway.journal.records cimport Carried, Decision, Entry, Listed, Number, Quoted, Stored, Unit
from gateway.memory cimport address_of
from gateway.native cimport *

cdef int64_t fixed_size(int64_t kind) noexcept nogil
cdef bint names_fit(Entry* entry) noexcept nogil
cdef dict fixed_part(Entry* entry)

@cython.final
cdef class Scanner:
    cdef object buffer
    cdef char* base
    cdef Unit* unit
    cdef int64_t size, cursor
    cdef readonly int64_t offset

    cdef int64_t valid_size(self, int64_t offset) noexcept nogil
    cdef bint next_unit(self) noexcept nogil
    cdef Entry* next_entry(self) noexcept nogil
    cpdef int64_t ending(self) noexcept nogil
