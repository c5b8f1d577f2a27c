cimport cython
from gateway.core.route cimport Route
from gateway.fix.codes cimport State
from gateway.fix.session cimport Application, Session
from gateway.native cimport *

cdef class Keeper(Application):
    cdef Route route

    cdef void on_message(self, Session session) noexcept nogil
