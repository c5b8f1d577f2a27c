cimport cython
from gateway.core.assembly cimport Core
from gateway.core.requests cimport Requests, is_order
from gateway.core.route cimport Route
from gateway.fix.codes cimport Flaw, Frame
from gateway.native cimport *
from gateway.risk.codes cimport Reason
from gateway.risk.names cimport text_of

@cython.locals(requests=Requests)
cpdef tuple judge(Core core, Route route, bytes message)
