from gateway.fix cimport tags
from gateway.fix.message cimport Message, to_integer
from gateway.fix.records cimport Field
from gateway.fix.writer cimport Writer
from gateway.native cimport *

cdef Field* end_of_parties(Message message, Field* parties) noexcept nogil
cdef bint may_cancel(Field* party, Field* end) noexcept nogil
cdef void write_parties(Writer writer, Message message, Field* parties, Field* fallback, bint for_cancel) noexcept nogil
