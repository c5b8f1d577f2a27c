from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy, memmove, memset, strlen

cdef extern from "native.h" nogil:
    uint64_t load_word(char* at)
    char* put_small_number(char* at, uint64_t number)
    int64_t trailing_zeros(uint64_t number)
    uint64_t fold(uint64_t one, uint64_t other)
    int64_t scale(int64_t value, int64_t numerator, int64_t denominator)
    char* find_soh(char* at, char* end)
    int64_t short_micros(char* at, int64_t size)
    int64_t byte_sum(char* at, int64_t size)
    uint32_t crc32c(uint32_t crc, char* at, int64_t size)
    void publish_word(void* at, uint32_t value)
    uint32_t published_word(void* at)
    int64_t wall_clock_ns()
    int64_t steady_clock_ns()
    int64_t thread_cpu_ns()
    int64_t socket_idle_ns(int fd)
    int timer_open()
    void timer_arm(int fd, int64_t first_ns, int64_t then_ns)
    int eventfd_write(int fd, uint64_t value)
    int poller_open()
    int poller_watch(int poller, int fd, int64_t key)
    int64_t poller_next(int poller)
    char* map_file(int fd, int64_t size, bint writable)
    char* page_start(void* at)
    void set_aside(void* at, int64_t size)
    void prefetch(void* at)
    void prefault(void* at, int64_t size)
    void set_heap(int largest, int spare)
    void prefer_huge_pages(void* at, int64_t size)

cdef extern from "<unistd.h>" nogil:
    int64_t sys_read "read"(int fd, void* data, size_t size)
    int usleep(unsigned int microseconds)

cdef extern from "<string.h>" nogil:
    void* memmem(void* at, size_t size, void* text, size_t text_size)

cdef extern from "<fcntl.h>" nogil:
    int posix_fallocate(int fd, int64_t offset, int64_t size)

cdef extern from "<sys/mman.h>" nogil:
    const int MS_SYNC
    int munmap(void* at, size_t size)
    int msync(void* at, size_t size, int flags)

cdef extern from "<sys/socket.h>" nogil:
    const int MSG_NOSIGNAL
    int64_t sys_recv "recv"(int fd, void* data, size_t size, int flags)
    int64_t sys_send "send"(int fd, void* data, size_t size, int flags)

cdef extern from "<errno.h>" nogil:
    int errno
    const int EAGAIN, EINTR
