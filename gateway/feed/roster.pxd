cimport cython
from gateway.feed cimport codes
from gateway.feed.members cimport set_phase
from gateway.feed.records cimport Group, Member
from gateway.fix.records cimport Field
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk.codes cimport Phase
from gateway.risk.instruments cimport Instruments
from gateway.risk.names cimport Index, index_of, set_name
from gateway.risk.records cimport Instrument, Name

@cython.final
cdef class Roster:
    cdef Memory memory
    cdef Instruments instruments
    cdef Index group_index
    cdef Group* groups
    cdef Member* members
    cdef Name[1] name
    cdef int64_t group_count, connection

    cdef void start_afresh(self) noexcept nogil
    cdef Member* enrol(self, Instrument* instrument) noexcept nogil
    cdef Member* in_slot(self, int64_t slot) noexcept nogil
    cdef Member* member_of(self, Field* security_id, Field* symbol) noexcept nogil
    cdef Group* group_named(self, Field* field) noexcept nogil
    cdef void move(self, Member* member, Group* group) noexcept nogil
