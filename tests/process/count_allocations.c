/* Preloaded to count a process's allocator calls, in the file $ALLOCATIONS/<pid>. */
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t);
void *__libc_realloc(void *, size_t), *__libc_memalign(size_t, size_t);

static uint64_t early, *calls = &early;

__attribute__((constructor)) static void start(void) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%d", getenv("ALLOCATIONS"), getpid());
    int fd = open(path, O_RDWR | O_CREAT, 0600);
    if (fd < 0 || ftruncate(fd, sizeof *calls)) abort();
    calls = mmap(NULL, sizeof *calls, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
}

#define COUNTED(call) (__atomic_add_fetch(calls, 1, __ATOMIC_RELAXED), call)

void *malloc(size_t size) { return COUNTED(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return COUNTED(__libc_calloc(count, size)); }
void *realloc(void *block, size_t size) { return COUNTED(__libc_realloc(block, size)); }
void *aligned_alloc(size_t align, size_t size) { return COUNTED(__libc_memalign(align, size)); }
int posix_memalign(void **block, size_t align, size_t size) {
    return !(*block = aligned_alloc(align, size));
}
