cimport cython
from gateway.native cimport *
from gateway.risk.codes cimport Status
from gateway.risk.exposure cimport Exposure
from gateway.risk.instruments cimport Instruments
from gateway.risk.names cimport text_of

cpdef dict bands_by_source(Instruments instruments, int64_t now_ns)
cpdef dict live_limits(Instruments instruments, int64_t now_ns)
cpdef list pushes(Instruments instruments, int64_t now_ns)
cpdef dict dv01s(Exposure exposure)
cpdef set quoted(Exposure exposure)
