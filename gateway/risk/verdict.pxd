from gateway.native cimport *
from gateway.risk.codes cimport Reason
from gateway.risk.records cimport Verdict

cdef bint refuse(Verdict* verdict, int64_t reason, char* text, int64_t a=*, int64_t b=*, int64_t c=*, int64_t d=*) noexcept nogil
cdef bint only_warn(Verdict* verdict) noexcept nogil
