cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport Form
from gateway.risk.names cimport Index, index_of, name_from, set_name
from gateway.risk.records cimport Family, Name

@cython.locals(letters=cython.p_char, month=int64_t)
cdef int64_t month_at(Name* symbol, int64_t at) noexcept nogil
cdef bint is_option(Name* symbol) noexcept nogil
@cython.locals(letters=cython.p_char)
cdef void spell(Name* symbol, Name* root, int64_t month) noexcept nogil

@cython.final
cdef class Families:
    cdef Memory memory
    cdef Index index
    cdef Family* all
    cdef Family[1] unknown
    cdef Name[1] root

    cdef Family* find(self, Name* symbol, bint of_options) noexcept nogil
    cdef Family* of(self, Name* symbol) noexcept nogil
