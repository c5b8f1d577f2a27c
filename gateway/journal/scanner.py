"""Walks the units of a journal, trusting nothing that it reads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cython

if not cython.compiled:
    from typing_extensions import Buffer

    from gateway.journal import codes
    from gateway.journal.codes import Ending, Kind
    from gateway.journal.records import (
        Carried,
        Decision,
        Entry,
        Listed,
        Number,
        Quoted,
        Stored,
        Unit,
    )
    from gateway.memory import address_of
    from gateway.native import crc32c, load_word, memmem, published_word

    RawUnit = tuple[int, int, list[tuple[dict[str, Any], bytes]]]


def fixed_size(kind: int) -> int:
    """The size of an entry before its text or message; 0 for an unknown kind."""
    if kind in (Kind.RECEIVED, Kind.LOST, Kind.UNDONE, Kind.FORGOTTEN, Kind.GRACE):
        return cython.sizeof(Number)
    if kind in (Kind.SENT, Kind.HELD):
        return cython.sizeof(Stored)
    if kind in (Kind.ACCEPTED, Kind.REFUSED):
        return cython.sizeof(Decision)
    if kind == Kind.CARRIED:
        return cython.sizeof(Carried)
    if kind == Kind.LISTING:
        return cython.sizeof(Listed)
    if kind == Kind.MARKET:
        return cython.sizeof(Quoted)
    return cython.sizeof(Entry) if Kind.ROUTE <= kind <= Kind.ORPHANED else 0


def names_fit(entry: Entry) -> bool:
    """Some records begin with names of 40 bytes: text, zeros, and last the size of the text."""
    name, count = cython.cast("char*", entry + 1), 0
    if entry.kind == Kind.CARRIED:
        count = 5
    elif entry.kind == Kind.LISTING:
        count = 4
    elif entry.kind == Kind.MARKET:
        count = 1
    for _ in range(count):
        if name[39] > 38:
            return False
        for index in range(name[39], 39):
            if name[index]:
                return False
        name += 40
    return True


def fixed_part(entry: Entry) -> Any:
    if entry.kind in (Kind.RECEIVED, Kind.LOST, Kind.UNDONE, Kind.FORGOTTEN, Kind.GRACE):
        return cython.cast(cython.pointer[Number], entry)[0]
    if entry.kind in (Kind.SENT, Kind.HELD):
        return cython.cast(cython.pointer[Stored], entry)[0]
    if entry.kind in (Kind.ACCEPTED, Kind.REFUSED):
        return cython.cast(cython.pointer[Decision], entry)[0]
    if entry.kind == Kind.CARRIED:
        return cython.cast(cython.pointer[Carried], entry)[0]
    if entry.kind == Kind.LISTING:
        return cython.cast(cython.pointer[Listed], entry)[0]
    if entry.kind == Kind.MARKET:
        return cython.cast(cython.pointer[Quoted], entry)[0]
    return entry[0]


class Scanner:
    unit: Unit

    def __init__(self, buffer: Buffer, size: int, offset: int) -> None:
        """Scans the first `size` bytes of a buffer, from the unit at `offset`."""
        self.buffer = buffer
        self.base = address_of(buffer)
        self.size = min(size, memoryview(buffer).nbytes)
        self.offset = self.cursor = offset  # The end of the current unit, and its next entry.

    def valid_size(self, offset: int) -> int:
        """The size of the unit at `offset`, or 0 if it is not whole and well formed."""
        if self.size - offset < 16:
            return 0
        start = self.base + offset
        size = cython.cast("int64_t", published_word(start))
        if size < 24 or size % 8 or size > codes.MAX_UNIT or size > self.size - offset:
            return 0
        at = 16
        while at < size:
            entry = cython.cast(cython.pointer[Entry], start + at)
            if not 0 < fixed_size(entry.kind) <= entry.size <= size - at or not names_fit(entry):
                return 0
            at += (entry.size + 7) & ~7
        unit = cython.cast(cython.pointer[Unit], start)
        return size if unit.crc == crc32c(size, start + 8, size - 8) else 0

    def next_unit(self) -> bool:
        size = self.valid_size(self.offset)
        if size:
            self.unit = cython.cast(cython.pointer[Unit], self.base + self.offset)
            self.cursor = self.offset + cython.sizeof(Unit)
            self.offset += size
        return size != 0

    def next_entry(self) -> Entry:
        if self.cursor >= self.offset:
            return cython.cast(cython.pointer[Entry], cython.NULL)
        entry = cython.cast(cython.pointer[Entry], self.base + self.cursor)
        self.cursor += (entry.size + 7) & ~7
        return entry

    def ending(self) -> int:
        """Skips the remaining units, and says what follows the last of them."""
        while self.next_unit():
            pass
        last = at = self.offset
        while at + 8 <= self.size:
            if load_word(self.base + at):
                if self.valid_size(at):
                    return Ending.DAMAGED
                last = at + 8
            at += 8
        if last == self.offset:
            return Ending.CLEAN
        if last - self.offset > codes.MAX_UNIT:
            return Ending.DAMAGED
        return Ending.CORRUPT_TAIL if published_word(self.base + self.offset) else Ending.TORN

    def read_unit(
        self, kinds: int, texts: Sequence[bytes] = (), stop: int | None = None
    ) -> RawUnit | None:
        """The next unit with an entry of a kind in the bit mask: its offset, time and entries.

        It must start before `stop`, and hold one of any `texts` unless it has a route or a command.
        """
        mask, end = cython.cast("int64_t", kinds), self.size
        if stop is not None:
            end = cython.cast("int64_t", stop)
        while self.offset < end and self.next_unit():
            first, present = self.cursor, 0
            while self.cursor < self.offset:
                present |= 1 << self.next_entry().kind
            wanted = present & mask
            if wanted and texts and not present & (1 << Kind.ROUTE | 1 << Kind.COMMAND):
                wanted, size = 0, self.offset - first
                for text in texts:
                    if memmem(self.base + first, size, cython.cast("char*", text), len(text)):
                        wanted = 1
            self.cursor = first
            entries = []
            while wanted and self.cursor < self.offset:
                entry = self.next_entry()
                tail = cython.cast("char*", entry)[fixed_size(entry.kind) : entry.size]
                entries.append((fixed_part(entry), tail))
            if wanted:
                return first - cython.sizeof(Unit), self.unit.time_ns, entries
        return None
