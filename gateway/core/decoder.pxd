cimport cython
from gateway.core.records cimport Side
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Flaw, MsgType, Role
from gateway.fix.message cimport Message, to_integer, to_micros
from gateway.fix.records cimport Field
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes as risk_codes
from gateway.risk.codes cimport Change, Lifetime, OrderType, Outcome
from gateway.risk.names cimport fingerprint, set_name
from gateway.risk.records cimport Name, Report, Request, Terms

cdef void read_name(Message message, Field* field, Name* name) noexcept nogil
cdef void read_id(Message message, int64_t tag, Name* name) noexcept nogil
cdef int64_t read_price(Message message, int64_t tag, Request* request) noexcept nogil
cdef int64_t whole(int64_t micros) noexcept nogil
cdef void read_common(Message message, int64_t route, Request* request) noexcept nogil
cdef void read_trader(Message message, Field* parties, Name* name) noexcept nogil
cdef void read_side(Message message, Side* side, Request* request) noexcept nogil
cdef int64_t change_of(int64_t exec_type) noexcept nogil
cdef int64_t outcome_of(int64_t exec_type, int64_t status) noexcept nogil

@cython.final
cdef class Decoder:
    cdef Request[2] requests
    cdef Side[2] sides
    cdef Report[1] report
    cdef Name[1] scratch
    cdef int64_t count

    cdef void read_request(self, Message message, int64_t route) noexcept nogil
    cdef void find_side(self, Message message) noexcept nogil
    cdef void find_sides(self, Message message) noexcept nogil
    cdef int64_t uncheckable_tag(self, Message message) noexcept nogil
    cdef Report* read_report(self, Message message, int64_t route, int64_t source) noexcept nogil
    cdef int64_t mark_of(self, Field* id) noexcept nogil
