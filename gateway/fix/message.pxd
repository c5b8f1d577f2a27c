cimport cython
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, Frame, MsgType, Role
from gateway.fix.records cimport Field, Slot
from gateway.memory cimport Memory
from gateway.native cimport *

cdef inline int64_t to_integer(Field* field) noexcept nogil
cdef inline int64_t to_type(Field* field) noexcept nogil
@cython.locals(unit=uint64_t)
cdef int64_t to_micros(Field* field) noexcept nogil
cdef int64_t minute_of(char* at) noexcept nogil
cdef inline int64_t digits_at(char* at, int64_t count) noexcept nogil

@cython.final
cdef class Message:
    cdef Memory memory
    cdef Slot* slots
    cdef Field* fields
    cdef Field* absent
    cdef int64_t* unseen
    cdef int64_t* unread_types
    cdef char* data
    cdef char* body
    cdef char* end
    cdef char* slice_end
    cdef char* next_field
    cdef int64_t stamp, open_groups, last_length_tag, data_size, marked_tag, minute
    cdef char[16] minute_text
    cdef bint repeats_freely
    cdef readonly int64_t max_body, size, count, type, flaw, flaw_tag
    cdef readonly bint wrong_version, plain_header, has_secret

    cdef void assign(self, int64_t tag, int64_t role, int64_t partner) noexcept
    cdef int64_t parse(self, char* data, int64_t available) noexcept nogil
    cdef int64_t begin(self, char* data, int64_t available) noexcept nogil
    cdef int64_t frame(self, char* data, int64_t available) noexcept nogil
    cdef int64_t scan(self, char* at) noexcept nogil
    cdef int64_t go_on(self) noexcept nogil
    cdef int64_t scan_slice(self, char* at) noexcept nogil
    @cython.locals(tag=uint64_t, second=uint64_t, third=uint64_t)
    cdef char* scan_run(self, char* at, int64_t mask, int64_t wanted) noexcept nogil
    cdef char* scan_field(self, char* start) noexcept nogil
    cdef bint may_repeat(self, Slot* slot) noexcept nogil
    cdef char* scan_special(self, Slot* slot, int64_t tag, char* value, char* stop) noexcept nogil
    cdef void check_groups(self) noexcept nogil
    cdef inline void fault(self, int64_t flaw, int64_t tag) noexcept nogil
    cdef inline Field* field(self, int64_t tag) noexcept nogil
    cdef inline int64_t roles(self, int64_t tag) noexcept nogil
    cdef inline bint has(self, int64_t tag) noexcept nogil
    cdef inline bint equals(self, int64_t tag, char* text, int64_t size) noexcept nogil
    cdef inline int64_t letter(self, int64_t tag) noexcept nogil
    cdef inline int64_t integer(self, int64_t tag) noexcept nogil
    cdef inline int64_t micros(self, int64_t tag) noexcept nogil
    cdef int64_t time_ns(self, int64_t tag) noexcept nogil
    cdef inline void require(self, int64_t tag) noexcept nogil
