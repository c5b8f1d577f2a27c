"""Messages that came ahead of their turn, kept as they arrived until the gap before them closes."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes
    from gateway.fix.records import Early
    from gateway.memory import Memory
    from gateway.native import Bytes, memcpy, memmove


def room_for(size: int) -> int:
    return cython.sizeof(Early) + ((size + 7) & ~7)


class EarlyQueue:
    """In rising order of sequence number. What it cannot take must be asked for again."""

    def __init__(self) -> None:
        self.memory = Memory()
        self.data: Bytes = cython.cast("char*", self.memory.reserve(codes.EARLY_SIZE, 1))
        self.clear()

    def clear(self) -> None:
        self.start = self.end = self.last_seq = 0

    def keep(self, seq: int, arrived_ns: int, frame: Bytes, size: int) -> bool:
        """False if it is full. One that comes after a later one is a resend, and is passed over."""
        if seq <= self.last_seq:
            return True
        if self.start:
            memmove(self.data, self.data + self.start, self.end - self.start)
            self.start, self.end = 0, self.end - self.start
        if self.end + room_for(size) > codes.EARLY_SIZE:
            return False
        early = cython.cast(cython.pointer[Early], self.data + self.end)
        early.seq, early.arrived_ns, early.size = seq, arrived_ns, size
        memcpy(early + 1, frame, size)
        self.end, self.last_seq = self.end + room_for(size), seq
        return True

    def first_from(self, seq: int) -> Early:
        """Drops those before `seq`. Returns the first that is left, or null."""
        while self.start < self.end:
            early = cython.cast(cython.pointer[Early], self.data + self.start)
            if early.seq >= seq:
                return early
            self.start += room_for(early.size)
        return cython.cast(cython.pointer[Early], cython.NULL)
