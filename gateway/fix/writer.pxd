cimport cython
from gateway.fix cimport codes
from gateway.fix.codes cimport Role
from gateway.fix.message cimport Message
from gateway.fix.records cimport Field, Header
from gateway.memory cimport Memory
from gateway.native cimport *

cdef inline int64_t digit_count(int64_t number) noexcept nogil
cdef inline char* put_digits(char* at, uint64_t number, int64_t count) noexcept nogil
cdef inline char* put_number(char* at, uint64_t number) noexcept nogil
cdef inline char* put_bytes(char* at, char* data, int64_t size) noexcept nogil

@cython.final
cdef class Writer:
    cdef Memory memory
    cdef char* data
    cdef int64_t size, capacity, now_ms
    cdef char[24] timestamp

    cpdef void set_time(self, int64_t now_ns) noexcept nogil
    cdef inline void clear(self) noexcept nogil
    cdef inline void put(self, char* data, int64_t size) noexcept nogil
    cdef inline void text(self, char* text) noexcept nogil
    cdef inline void letter(self, int64_t letter) noexcept nogil
    cdef inline void number(self, int64_t number) noexcept nogil
    cdef void decimal(self, int64_t micros, int64_t places) noexcept nogil
    cdef inline void begin(self, int64_t tag) noexcept nogil
    cdef inline void add(self, int64_t tag, char* data, int64_t size) noexcept nogil
    cdef inline void add_text(self, int64_t tag, char* text) noexcept nogil
    cdef inline void add_number(self, int64_t tag, int64_t number) noexcept nogil
    cdef inline void add_time(self, int64_t tag) noexcept nogil
    cdef inline void add_field(self, Field* field) noexcept nogil
    cdef void carry(self, Message message, int64_t without) noexcept nogil
    cdef int64_t frame(self, char* out, Header* header, char* body, int64_t size) noexcept nogil
