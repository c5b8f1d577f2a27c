/* What Python cannot spell: vector instructions, memory ordering and a few system calls.
 * Define GATEWAY_PORTABLE to build the plain versions on x86-64 too. */
#pragma once
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/timerfd.h>
#include <time.h>

#if defined(__x86_64__) && !defined(GATEWAY_PORTABLE)
#define GATEWAY_X86 1
#include <nmmintrin.h>
#endif

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

static inline uint64_t load_word(const char *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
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

static inline int64_t byte_sum(const char *at, int64_t size) {
    int64_t sum = 0;
#ifdef GATEWAY_X86
    __m128i zero = _mm_setzero_si128(), sums = zero;
    for (; size >= 16; at += 16, size -= 16)
        sums = _mm_add_epi64(sums, _mm_sad_epu8(_mm_loadu_si128((const __m128i *)at), zero));
    sum = _mm_cvtsi128_si64(sums) + _mm_cvtsi128_si64(_mm_unpackhi_epi64(sums, sums));
#endif
    while (size-- > 0) sum += (uint8_t)*at++;
    return sum;
}

#ifdef GATEWAY_X86
__attribute__((target("sse4.2"))) static inline uint32_t
crc32c_hardware(uint64_t crc, const char *at, int64_t size) {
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

static inline int timer_open(void) {
    return timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
}

/* Both times are under a second. */
static inline void timer_arm(int fd, int64_t first_ns, int64_t then_ns) {
    struct itimerspec when = {{0, then_ns}, {0, first_ns}};
    timerfd_settime(fd, 0, &when, NULL);
}

/* Python's mmap refuses to map more than the file holds. */
static inline char *map_file(int fd, int64_t size, int writable) {
    void *at = mmap(NULL, size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, fd, 0);
    return at == MAP_FAILED ? NULL : (char *)at;
}

/* Takes the page faults of a range now, so that no order takes them later. */
static inline void prefault(void *at, int64_t size) {
    uintptr_t start = (uintptr_t)at & ~(uintptr_t)4095;
    madvise((void *)start, (uintptr_t)at + size - start, MADV_POPULATE_WRITE);
}

static inline void prefer_huge_pages(void *at, int64_t size) {
    uintptr_t start = (uintptr_t)at & ~(uintptr_t)4095;
    madvise((void *)start, (uintptr_t)at + size - start, MADV_HUGEPAGE);
}
