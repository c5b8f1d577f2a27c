cimport cython
from gateway.journal cimport codes as journal_codes
from gateway.journal.codes cimport Kind
from gateway.journal.records cimport Entry, Listed, ListedInRatio, Quoted
from gateway.journal.writer cimport Journal
from gateway.native cimport *
from gateway.risk.codes cimport BandSource, PriceSource
from gateway.risk.instruments cimport Instruments
from gateway.risk.records cimport Instrument, Name

cdef Name* as_name(char* stored) noexcept nogil

@cython.final
cdef class Market:
    cdef readonly Journal journal
    cdef readonly Instruments instruments
    cdef ListedInRatio[1] listed
    cdef Quoted[1] quoted

    cdef Listed* listing_of(self, Instrument* instrument) noexcept nogil
    cdef void list_as(self, Listed* listed) noexcept nogil
    cdef Instrument* apply_listing(self, Listed* listed) noexcept nogil
    cdef void publish(self, Instrument* instrument) noexcept nogil
    cdef void apply_quote(self, Quoted* quoted) noexcept nogil
    cpdef void lose(self) noexcept nogil
    cdef void record(self, int64_t kind, void* entry, int64_t size) noexcept nogil
