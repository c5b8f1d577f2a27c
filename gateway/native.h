/* What Python cannot spell: vector instructions, memory ordering and a few system calls.
 * Define GATEWAY_PORTABLE to build the plain versions on x86-64 too. */
#pragma once
#include <malloc.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#if defined(__x86_64__) && !defined(GATEWAY_PORTABLE)
#define GATEWAY_X86 1
#include <nmmintrin.h>
#endif

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the journal format and the word-at-a-time code are little-endian"
#endif

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

static inline uint64_t load_word(const char *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

/* Writes a number below 10^8 with no leading zeros, and may scribble on the 7 bytes after it.
 * The digits are split in parallel: two lanes of four, four of two, then eight of one. */
static inline char *put_small_number(char *at, uint64_t number) {
    uint64_t digits = number / 10000 | number % 10000 << 32;
    uint64_t high = digits * 10486 >> 20 & 0x0000007F0000007F;
    digits = (digits - high * 100) << 16 | high;
    high = digits * 103 >> 10 & 0x000F000F000F000F;
    digits = (digits - high * 10) << 8 | high;
    int zeros = __builtin_ctzll(digits | 1ULL << 56) / 8;
    digits = (digits | 0x3030303030303030) >> 8 * zeros;
    memcpy(at, &digits, sizeof digits);
    return at + 8 - zeros;
}

/* Of a number that is not zero. */
static inline int64_t trailing_zeros(uint64_t number) { return __builtin_ctzll(number); }

/* Both halves of a whole product, so that each bit of it depends on every bit of its factors. */
static inline uint64_t fold(uint64_t one, uint64_t other) {
    unsigned __int128 product = (unsigned __int128)one * other;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* value * numerator / denominator, with no overflow on the way. */
static inline int64_t scale(int64_t value, int64_t numerator, int64_t denominator) {
    return (int64_t)((__int128)value * numerator / denominator);
}

/* The first SOH in [at, end), or `end`. */
static inline char *find_soh(char *at, char *end) {
#ifdef GATEWAY_X86
    for (; end - at >= 16; at += 16) {
        __m128i chunk = _mm_loadu_si128((const __m128i *)at);
        int found = _mm_movemask_epi8(_mm_cmpeq_epi8(chunk, _mm_set1_epi8(1)));
        if (found) return at + __builtin_ctz(found);
    }
#endif
    while (at < end && *at != 1) at++;
    return at;
}

/* The millionths in up to seven digits and at most one point, else -1. It reads eight bytes.
 * It has no loop, whose end would be mispredicted at each price or quantity of another length. */
static inline int64_t short_micros(const char *at, uint64_t size) {
    static const int32_t units[] = {1000000, 100000, 10000, 1000, 100, 10, 1};
    if (size - 1 > 6) return -1;
    uint64_t ones = 0x0101010101010101, digits = (load_word(at) ^ '0' * ones) << (64 - 8 * size);
    uint64_t others = ((digits + 0x76 * ones) | digits) & 0x80 * ones, decimals = 0;
    if (others) {
        int point = __builtin_ctzll(others) & 56;
        if (others & (others - 1) || (uint8_t)(digits >> point) != ('.' ^ '0') || size == 1) return -1;
        digits = (digits & -256ULL << point) | (digits & ~(-1ULL << point)) << 8;
        decimals = 7 - point / 8;
    }
    digits = digits * 2561 >> 8 & 0x00FF00FF00FF00FF;
    digits = digits * 6553601 >> 16 & 0x0000FFFF0000FFFF;
    return (digits * 42949672960001 >> 32) * units[decimals];
}

static inline int64_t byte_sum(const char *at, int64_t size) {
    int64_t sum = 0;
#ifdef GATEWAY_X86
    int64_t whole = size;
    __m128i zero = _mm_setzero_si128(), sums = zero;
    for (; size >= 16; at += 16, size -= 16)
        sums = _mm_add_epi64(sums, _mm_sad_epu8(_mm_loadu_si128((const __m128i *)at), zero));
    if (whole >= 16) { /* The rest, as the last sixteen bytes with those already added masked out. */
        __m128i places = _mm_setr_epi8(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
        __m128i last = _mm_loadu_si128((const __m128i *)(at + size - 16));
        last = _mm_and_si128(last, _mm_cmplt_epi8(places, _mm_set1_epi8(size)));
        sums = _mm_add_epi64(sums, _mm_sad_epu8(last, zero));
        size = 0;
    }
    sum = _mm_cvtsi128_si64(sums) + _mm_cvtsi128_si64(_mm_unpackhi_epi64(sums, sums));
#endif
    while (size-- > 0) sum += (uint8_t)*at++;
    return sum;
}

#ifdef GATEWAY_X86
__attribute__((target("sse4.2"))) static inline uint32_t
crc32c_hardware(uint64_t crc, const char *at, int64_t size) {
#pragma GCC unroll 4
    for (; size > 0; at += 8, size -= 8) crc = _mm_crc32_u64(crc, load_word(at));
    return (uint32_t)crc;
}
#endif

/* CRC-32C, with no inversions, of a multiple of eight bytes. */
static inline uint32_t crc32c(uint32_t crc, const char *at, int64_t size) {
#ifdef GATEWAY_X86
    if (__builtin_cpu_supports("sse4.2")) return crc32c_hardware(crc, at, size);
#endif
    static uint32_t table[256];
    if (!table[255])
        for (uint32_t byte = 0; byte < 256; byte++) {
            uint32_t value = byte;
            for (int bit = 0; bit < 8; bit++) value = value >> 1 ^ (value & 1 ? 0x82F63B78 : 0);
            table[byte] = value;
        }
    while (size-- > 0) crc = table[(crc ^ (uint8_t)*at++) & 255] ^ crc >> 8;
    return crc;
}

/* Starts to fetch memory that will soon be written. An address that is not mapped is harmless. */
static inline void prefetch(void *at) { __builtin_prefetch(at, 1); }

/* A word that another process reads to learn that the bytes after it are complete. */
static inline void publish_word(void *at, uint32_t value) {
    __atomic_store_n((uint32_t *)at, value, __ATOMIC_RELEASE);
}

static inline uint32_t published_word(void *at) {
    return __atomic_load_n((uint32_t *)at, __ATOMIC_ACQUIRE);
}

static inline int64_t wall_clock_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

/* Never stepped, and goes on counting while the machine is suspended. */
static inline int64_t steady_clock_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static inline int64_t thread_cpu_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

/* How long ago the newest bytes came to a TCP socket, or 0 if that cannot be told. */
static inline int64_t socket_idle_ns(int fd) {
    struct tcp_info info = {0};
    socklen_t size = sizeof info;
    getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size);
    return info.tcpi_last_data_recv * 1000000LL;
}

static inline int timer_open(void) {
    return timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
}

/* Both times are under a second. */
static inline void timer_arm(int fd, int64_t first_ns, int64_t then_ns) {
    struct itimerspec when = {{0, then_ns}, {0, first_ns}};
    timerfd_settime(fd, 0, &when, NULL);
}

static inline int poller_open(void) { return epoll_create1(EPOLL_CLOEXEC); }

/* A socket leaves the set when it is closed. */
static inline int poller_watch(int poller, int fd, int64_t key) {
    return epoll_ctl(poller, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {.u64 = key}});
}

/* The key of a socket that can be read, each in its turn, or -1. It does not wait. */
static inline int64_t poller_next(int poller) {
    struct epoll_event event;
    return epoll_wait(poller, &event, 1, 0) > 0 ? (int64_t)event.data.u64 : -1;
}

/* Python's mmap refuses to map more than the file holds. */
static inline char *map_file(int fd, int64_t size, int writable) {
    void *at = mmap(NULL, size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, fd, 0);
    return at == MAP_FAILED ? NULL : (char *)at;
}

/* Pages are 4 KiB on x86-64, and up to 64 KiB on ARM. */
static inline char *page_start(void *at) {
    return (char *)((uintptr_t)at & -(uintptr_t)sysconf(_SC_PAGESIZE));
}

/* Takes the page faults of a range now, so that no order takes them later. */
static inline void prefault(void *at, int64_t size) {
    madvise(page_start(at), (char *)at + size - page_start(at), MADV_POPULATE_WRITE);
}

/* Unmaps whole pages of a shared file. Their contents stay in the page cache. */
static inline void set_aside(void *at, int64_t size) { madvise(at, size, MADV_DONTNEED); }

static inline void set_heap(int largest, int spare) {
#ifdef M_MMAP_THRESHOLD
    mallopt(M_MMAP_THRESHOLD, largest);
    mallopt(M_TRIM_THRESHOLD, spare);
#endif
}

static inline void prefer_huge_pages(void *at, int64_t size) {
    madvise(page_start(at), (char *)at + size - page_start(at), MADV_HUGEPAGE);
}
