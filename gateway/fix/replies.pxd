from gateway.fix.codes cimport Flaw
from gateway.native cimport *

cdef char* flaw_text(int64_t flaw) noexcept nogil
