"""Appends to a memory-mapped journal. A write is a copy into memory, with no system call."""

from __future__ import annotations

import contextlib
import fcntl
import os
from pathlib import Path

import cython

if not cython.compiled:
    from gateway.journal import codes
    from gateway.journal.records import Chain, Entry, Number, Stored, Unit
    from gateway.native import (
        MS_SYNC,
        Bytes,
        Text,
        crc32c,
        errno,
        map_file,
        memcpy,
        msync,
        munmap,
        page_start,
        posix_fallocate,
        prefault,
        prefetch,
        publish_word,
        set_aside,
        trailing_zeros,
        usleep,
    )


def latest_offset(chain: Chain, seq: int) -> int:
    """Of a message that is the newest with its number of trailing zeros; 0 for message 0."""
    return chain.latest[trailing_zeros(seq)] if seq else 0


class Journal:
    """Callers ask `has_room` before they begin a unit; nothing after that can fail."""

    base: Bytes
    now_ns: int  # Set by whoever owns the clock.
    steady_ns: int  # Likewise. Waits go by this one, which is never stepped and never journalled.

    def __init__(self, path: Path, used: int, capacity: int, read_only: bool = False) -> None:
        """Continues a journal whose valid units end at `used`. With no capacity, only reads it."""
        read_only = read_only or not capacity
        self.fd = os.open(path, os.O_RDONLY if read_only else os.O_RDWR)
        self.used = self.synced = self.allocated = used
        self.unit_start = self.error = 0
        self.keeping = False
        self.capacity = max(capacity, used)
        # All of the capacity is mapped now, beyond the end of the file, so the base never moves.
        self.base = map_file(self.fd, self.capacity, not read_only)
        if not self.base:
            os.close(self.fd)
            raise OSError(errno, os.strerror(errno), str(path))
        if not read_only:
            self.clear_tail()
            self.grow(codes.RESERVE)

    def clear_tail(self) -> None:
        """A torn unit is zeroed where it lies: a reader may have the file mapped."""
        size = min(os.fstat(self.fd).st_size, self.used + codes.MAX_UNIT) - self.used
        torn = len(os.pread(self.fd, size, self.used).rstrip(b"\0"))
        os.pwrite(self.fd, bytes(torn), self.used)

    def close(self) -> None:
        """Gives back the space allocated ahead, unless a reader has it mapped."""
        self.commit()
        if self.allocated > self.used:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(self.fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
                os.ftruncate(self.fd, self.used)
        if fcntl.fcntl(self.fd, fcntl.F_GETFL) & os.O_RDWR:
            os.fsync(self.fd)
        os.close(self.fd)
        munmap(self.base, self.capacity)
        self.allocated = self.capacity = self.used

    def grow(self, room: int) -> None:
        """Allocates real blocks: a store to a hole on a full disk would kill the process."""
        step = codes.GROWTH
        while self.allocated - self.used < room and self.allocated < self.capacity:
            allocated = self.allocated
            step = min(step, self.capacity - allocated)
            self.error = posix_fallocate(self.fd, allocated, step)
            if not self.error:
                self.allocated = max(self.allocated, allocated + step)
            elif step > codes.FLOOR:
                step //= 4
            else:
                return

    def has_room(self, room: int) -> bool:
        if self.allocated - self.used < room and not (self.error and self.keeping):
            self.grow(room)
        return self.allocated - self.used >= room

    def keep_ahead(self) -> None:
        """Runs in a thread of its own while `keeping` is set, and never takes the GIL."""
        with cython.nogil:
            self.keep()

    def keep(self) -> None:
        warm, cold, turn = self.used, 0, 0
        while self.keeping:
            used = self.used
            turn += 1
            if not self.error or turn % 200 == 0:
                self.grow(codes.RESERVE + codes.GROWTH)
            # Write-back makes a clean page fault again, so the nearest ones are warmed anew.
            if turn % 200 == 0:
                prefault(self.base + used, min(codes.FLOOR, self.allocated - used))
            if used - cold > 2 * codes.WARM:  # Keeps the day's history out of resident memory.
                set_aside(self.base + cold, codes.WARM)
                cold += codes.WARM
            warm = max(warm, used)
            if warm < min(used + codes.WARM, self.allocated):
                step = min(codes.FLOOR, self.allocated - warm)
                prefault(self.base + warm, step)
                warm += step
            else:
                usleep(5000)

    def begin(self, kind: int, session: int, flags: int) -> Entry:
        """Starts an entry, and a unit if none is open. Its caller fills it in place."""
        if not self.unit_start:
            self.unit_start = self.used
            self.used += cython.sizeof(Unit)
        entry = cython.cast(cython.pointer[Entry], self.base + self.used)
        entry.kind, entry.session, entry.flags = kind, session, flags
        return entry

    def finish(self, entry: Entry, size: int) -> None:
        entry.size = size
        self.used += (size + 7) & ~7

    def add_bytes(self, kind: int, session: int, flags: int, data: Text, size: int) -> None:
        entry = self.begin(kind, session, flags)
        memcpy(entry + 1, data, size)
        self.finish(entry, cython.sizeof(Entry) + size)

    def add_number(self, kind: int, session: int, number: int) -> None:
        entry = self.begin(kind, session, 0)
        cython.cast(cython.pointer[Number], entry).number = number
        self.finish(entry, cython.sizeof(Number))

    def add(self, kind: int, session: int, data: bytes) -> bool:
        """Writes a unit of one entry, off the order path. False if there is no room."""
        if len(data) > codes.MAX_UNIT - 64 or not self.has_room(len(data) + 64):
            return False
        self.add_bytes(kind, session, 0, data, len(data))
        self.commit()
        return True

    def commit(self) -> None:
        if not self.unit_start:
            return
        start, size = self.base + self.unit_start, self.used - self.unit_start
        unit = cython.cast(cython.pointer[Unit], start)
        unit.time_ns = self.now_ns
        unit.crc = crc32c(size, start + 8, size - 8)
        publish_word(unit, size)
        for line in range(min(size, 1024) // 64 + 1):  # New journal is never in the cache.
            prefetch(start + 2048 + 64 * line)
        self.unit_start = 0

    def sync(self) -> bool:
        """Waits until everything committed is on the disk."""
        start = page_start(self.base + self.synced) - self.base
        if self.synced < self.used and msync(self.base + start, self.used - start, MS_SYNC):
            return False
        self.synced = self.used
        return True

    def offset_of(self, at: object) -> int:
        address: Bytes = cython.cast("char*", at)
        return address - self.base

    def link(self, chain: Chain, stored: Stored) -> None:
        """Makes a new entry the next of its chain."""
        seq = stored.seq = chain.count = chain.count + 1
        stored.previous = latest_offset(chain, seq - 1)
        stored.skip = latest_offset(chain, seq & (seq - 1))
        chain.latest[trailing_zeros(seq)] = self.offset_of(stored)

    def follow(self, chain: Chain, stored: Stored) -> bool:
        """Takes an old entry as the next of its chain, if `link` would have written it so."""
        seq = chain.count + 1
        if (
            stored.seq != seq
            or stored.previous != latest_offset(chain, seq - 1)
            or stored.skip != latest_offset(chain, seq & (seq - 1))
        ):
            return False
        chain.count = seq
        chain.latest[trailing_zeros(seq)] = self.offset_of(stored)
        return True

    def find(self, chain: Chain, seq: int) -> Stored:
        """Null for a number that was not sent, or that `renumber` passed over."""
        offset = self.last_up_to(chain, seq) if 1 <= seq <= chain.count else 0
        stored = cython.cast(cython.pointer[Stored], self.base + offset)
        if offset and stored.seq == seq:
            return stored
        return cython.cast(cython.pointer[Stored], cython.NULL)

    def last_up_to(self, chain: Chain, seq: int) -> int:
        """Its offset, or 0. Takes at most log2(count) squared steps."""
        offset = latest_offset(chain, chain.count)
        while offset:
            stored = cython.cast(cython.pointer[Stored], self.base + offset)
            if stored.seq <= seq:
                break
            offset = stored.skip if stored.seq & (stored.seq - 1) >= seq else stored.previous
        return offset

    def renumber(self, chain: Chain, count: int) -> None:
        """Goes on from `count`. A link to a number that has no message leads to the one before."""
        old = cython.declare(Chain)
        memcpy(cython.address(old), chain, cython.sizeof(Chain))
        seq = chain.count = count
        while seq:
            chain.latest[trailing_zeros(seq)] = self.last_up_to(cython.address(old), seq)
            seq &= seq - 1
