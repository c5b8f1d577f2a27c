cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.records cimport Key, Name

cdef inline bint set_name(Name* name, char* text, int64_t size) noexcept nogil
cdef int name_from(Name* name, str text) except -1
cdef str text_of(Name* name)
cdef inline bint same_name(Name* one, Name* other) noexcept nogil
@cython.locals(state=uint64_t, one=uint64_t, other=uint64_t)
cdef inline int64_t fingerprint(int64_t seed, Name* name) noexcept nogil
cdef bint glob_matches(Name* pattern, Name* name) noexcept nogil
cdef void unpad(Name* to, Name* account) noexcept nogil

@cython.final
cdef class Index:
    cdef Memory memory
    cdef char* origin
    cdef uint32_t* buckets
    cdef int64_t capacity, used, mask, count
    cdef inline Key* key_at(self, int64_t link) noexcept nogil
    cdef inline int64_t link_to(self, Key* key) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void split(self) noexcept nogil
    cdef inline uint32_t* bucket(self, uint32_t scope, Name* name) noexcept nogil
    cdef inline Key* find(self, uint32_t scope, Name* name) noexcept nogil
    cdef Key* find_older(self, Key* newer) noexcept nogil
    cdef inline Key* find_from(self, int64_t link, uint32_t scope, Name* name) noexcept nogil
    cdef void add(self, Key* key, uint32_t scope, Name* name) noexcept nogil
    cdef void unlink(self, Key* key) noexcept nogil
    cdef void remove(self, Key* key) noexcept nogil

cdef Index index_of(void* records, int64_t capacity, bint is_claimed=*)

@cython.final
cdef class Recall:
    cdef Memory memory
    cdef int64_t* marks
    cdef int64_t mask, newest
    cdef void expect(self, int64_t mark) noexcept nogil
    cdef bint has(self, int64_t mark) noexcept nogil
    cdef void add(self, int64_t mark) noexcept nogil
