cimport cython
from gateway.feed.records cimport FeedEntry
from gateway.fix cimport tags
from gateway.fix.message cimport Message
from gateway.fix.records cimport Field
from gateway.native cimport *

@cython.final
cdef class FeedEntries:
    cdef Message message
    cdef FeedEntry[1] entry
    cdef Field* next_field
    cdef Field* leg
    cdef Field* ratio
    cdef int64_t delimiter

    cdef void start(self, int64_t count_tag) noexcept nogil
    cdef FeedEntry* next(self) noexcept nogil
    cdef void place(self, Field* field) noexcept nogil
