cimport cython
from gateway.fix cimport codes, tags
from gateway.fix.codes cimport Frame
from gateway.fix.message cimport Message
from gateway.fix.records cimport Field, Header
from gateway.fix.writer cimport Writer
from gateway.memory cimport Memory
from gateway.native cimport *

@cython.final
cdef class Codec:
    cdef Memory memory
    cdef Message message
    cdef Writer writer
    cdef Header[1] header
    cdef char* framed

    cpdef bytes value(self, int64_t tag)
    @cython.locals(tag=int64_t)
    cpdef bytes copy(self, tuple wanted)
    @cython.locals(start=int64_t)
    cpdef bytes read(self, bytes data, object on_message)
    cpdef bytes frame(self, int64_t type, int64_t seq, bytes comp_ids, bytes body)
    cpdef bytes now(self)
