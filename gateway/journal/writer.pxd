cimport cython
from gateway.journal cimport codes
from gateway.journal.records cimport Chain, Entry, Number, Stored, Unit
from gateway.native cimport *

cdef inline int64_t latest_offset(Chain* chain, int64_t seq) noexcept nogil

@cython.final
cdef class Journal:
    cdef char* base
    cdef int fd
    cdef int64_t unit_start, synced
    cdef public int64_t now_ns, steady_ns
    cdef readonly int64_t used, allocated, capacity
    cdef readonly int error
    cdef public bint keeping

    cdef void grow(self, int64_t room) noexcept nogil
    cpdef bint has_room(self, int64_t room) noexcept nogil
    cdef void keep(self) noexcept nogil
    cdef inline Entry* begin(self, int64_t kind, int64_t session, int64_t flags) noexcept nogil
    cdef inline void finish(self, Entry* entry, int64_t size) noexcept nogil
    cdef void add_bytes(self, int64_t kind, int64_t session, int64_t flags, char* data, int64_t size) noexcept nogil
    cdef inline void add_number(self, int64_t kind, int64_t session, int64_t number) noexcept nogil
    cpdef void commit(self) noexcept nogil
    cpdef bint sync(self) noexcept nogil
    cdef inline int64_t offset_of(self, void* at) noexcept nogil
    cdef inline void link(self, Chain* chain, Stored* stored) noexcept nogil
    cdef bint follow(self, Chain* chain, Stored* stored) noexcept nogil
    cdef Stored* find(self, Chain* chain, int64_t seq) noexcept nogil
    cdef int64_t last_up_to(self, Chain* chain, int64_t seq) noexcept nogil
    cdef void renumber(self, Chain* chain, int64_t count) noexcept nogil
