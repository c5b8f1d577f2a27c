from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw
from gateway.fix.message cimport Message
from gateway.fix.writer cimport Writer
from gateway.native cimport *

cdef void begin_reply(Writer writer, Message message) noexcept nogil
cdef void swap(Writer writer, Message message, int64_t from_tag, int64_t to_tag) noexcept nogil
cdef char* flaw_text(int64_t flaw) noexcept nogil
