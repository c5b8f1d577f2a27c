cimport cython
from gateway.memory cimport Memory
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport Id, Lifetime, OrderType
from gateway.risk.exposure cimport Exposure
from gateway.risk.names cimport Index, index_of, Recall, fingerprint, same_name, text_of
from gateway.risk.records cimport Cancels, Holding, Instrument, Key, Name, Order, Report, Request, Scope, Terms
from gateway.risk.scopes cimport covers, set_scope
from gateway.risk.strays cimport Strays

cdef inline int64_t reach_of(Terms* terms, int64_t side) noexcept nogil
cdef Order* latest_version(Order* order) noexcept nogil
cdef int64_t best_reach(Holding* holding, int64_t side) noexcept nogil
cdef inline int64_t scope_of(int64_t kind, int64_t route, Instrument* instrument) noexcept nogil
cdef inline int64_t id_mark(int64_t route, Instrument* instrument, Name* cl_ord_id) noexcept nogil

@cython.final
cdef class Book:
    cdef Memory memory
    cdef readonly Exposure exposure
    cdef Index index
    cdef Recall retired
    cdef Strays strays
    cdef Order* orders
    cdef Order* free_slot
    cdef Cancels* cancels
    cdef int64_t* live_by_route
    cdef readonly int64_t capacity, used, high_water

    cdef inline Order* find(self, int64_t kind, int64_t route, Instrument* instrument, Name* name) noexcept nogil
    cdef Order* find_target(self, Request* request, Instrument* instrument) noexcept nogil
    cdef Order* take_slot(self, Request* request, Holding* holding, int64_t source) noexcept nogil
    cdef Order* add(self, Request* request, int64_t source) noexcept nogil
    cdef void add_version(self, Request* request, int64_t source) noexcept nogil
    cdef void rename(self, Order* order, Key* key, int64_t kind, Name* name) noexcept nogil
    cdef void settle(self, Order* order) noexcept nogil
    cdef void drop_version(self, Order* version) noexcept nogil
    cdef void finish(self, Order* order, int64_t outcome) noexcept nogil
    cdef void retire(self, Order* order, Name* cl_ord_id) noexcept nogil
    cdef void release(self, Order* version) noexcept nogil
    cdef void retire_echo(self, Report* report, Instrument* instrument) noexcept nogil
    cdef bint was_used(self, int64_t route, Instrument* instrument, Name* cl_ord_id) noexcept nogil
    cdef bint is_retired(self, Report* report, Instrument* instrument) noexcept nogil
    cdef Cancels* cancels_of(self, Order* order) noexcept nogil
    cdef bint is_being_cancelled(self, Order* order) noexcept nogil
    @cython.locals(index=int64_t)
    cpdef list view(self, dict scope, int64_t most)
