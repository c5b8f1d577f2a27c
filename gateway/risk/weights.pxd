cimport cython
from gateway.native cimport *
from gateway.risk cimport codes
from gateway.risk.codes cimport Form, Ratio, Status
from gateway.risk.instruments cimport Instruments, far_leg, near_leg
from gateway.risk.records cimport Instrument, Leg, Sums, Values, Weights

cdef void value(Values* values, Instrument* instrument, int64_t edition) noexcept nogil
cdef int64_t computed_ratio(Instrument* strategy, int64_t edition) noexcept nogil
cdef void set_near_ratio(Leg* leg, Instrument* strategy, int64_t edition) noexcept nogil
cdef void weigh(Weights* weights, Instruments instruments, Instrument* instrument, int64_t edition) noexcept nogil
cdef void add_legs(Weights* weights, Leg* share, int64_t edition) noexcept nogil
cdef void add_leg(Weights* weights, Leg* share, Leg* part, int64_t edition) noexcept nogil
cdef int64_t most_of(Leg* leg, int64_t quantity, int64_t orders) noexcept nogil
cdef int64_t least_of(Leg* leg, int64_t quantity, int64_t orders) noexcept nogil
cdef void add_swing(Sums* sums, Weights* weights, int64_t legs, int64_t side, int64_t quantity, int64_t orders, int64_t sign) noexcept nogil
