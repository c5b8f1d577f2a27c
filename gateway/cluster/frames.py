"""Numbers, seals and checks the link's frames. It has no socket, and trusts nothing it reads."""

from __future__ import annotations

import struct

import cython

if not cython.compiled:
    from gateway.cluster import codes
    from gateway.cluster.records import Frame
    from gateway.memory import Memory
    from gateway.native import Array, Bytes, Text, load_word, memcpy, memmove, memset


def turn(word: int, bits: int) -> int:
    return word << bits | word >> (64 - bits)


def siphash(start: Array[int], data: Bytes, size: int) -> int:
    """SipHash-2-4 of whole words. Python's HMAC would allocate, and take several times as long."""
    a, b, c, d = start[0], start[1], start[2], start[3]
    for at in range(0, size + 16, 8):
        word, rounds = 0, 2
        if at < size:
            word = load_word(data + at)
        elif at == size:
            word = cython.cast("uint64_t", size) << 56
        else:
            c, rounds = c ^ 0xFF, 4
        d ^= word
        for _ in range(rounds):
            a, c = a + b, c + d
            b, d = turn(b, 13) ^ a, turn(d, 16) ^ c
            a, c = turn(a, 32) + d, c + b
            b, d = turn(b, 17) ^ c, turn(d, 21) ^ a
            c = turn(c, 32)
        a ^= word
    return a ^ b ^ c ^ d


def starting_words(key: bytes) -> list[int]:
    constants = struct.unpack(">4Q", b"somepseudorandomlygeneratedbytes")
    return [
        one ^ other for one, other in zip(constants, struct.unpack("<4Q", key * 2), strict=True)
    ]


class Frames:
    sending: Array[int]
    receiving: Array[int]

    def __init__(self, sending_key: bytes, receiving_key: bytes, most: int) -> None:
        """The keys have 16 bytes, and no frame may carry more than `most`."""
        for index in range(4):
            self.sending[index] = starting_words(sending_key)[index]
            self.receiving[index] = starting_words(receiving_key)[index]
        self.memory = Memory()
        self.most, self.room = most, most + 2 * codes.MAX_NOTE
        self.inbox: Bytes = cython.cast("char*", self.memory.reserve(self.room, 1))
        self.outbox: Bytes = cython.cast("char*", self.memory.reserve(self.room, 1))
        self.handled = self.filled = self.start = self.end = 0
        self.sent = self.received = 0
        self.is_broken = False  # For good: nothing after a false frame can be believed.

    def begin(self, kind: int, data: Text, size: int) -> Frame:
        """Null if there is no room. The caller fills in the rest, and seals it."""
        whole = cython.sizeof(Frame) + ((size + 7) & ~7)
        if size > self.most or self.end + whole > self.room:
            return cython.cast(cython.pointer[Frame], cython.NULL)
        frame = cython.cast(cython.pointer[Frame], self.outbox + self.end)
        memset(self.outbox + self.end + whole - 8, 0, 8)
        memcpy(frame + 1, data, size)
        frame.size, frame.kind, frame.number = size, kind, self.sent
        frame.ticket = frame.offset = frame.end = 0
        self.end += whole
        self.sent += 1
        return cython.cast(cython.pointer[Frame], frame)

    def seal(self, frame: Frame) -> None:
        sealed: Bytes = cython.cast("char*", frame) + 8
        frame.mac = siphash(self.sending, sealed, self.outbox + self.end - sealed)

    def consume(self, size: int) -> None:
        self.start += size
        if self.start == self.end:
            self.start = self.end = 0

    def next(self) -> Frame:
        """The next whole frame, which stays in place until the next call, or null."""
        frame = cython.cast(cython.pointer[Frame], self.inbox + self.handled)
        left = self.filled - self.handled
        if left >= cython.cast("int64_t", cython.sizeof(Frame)) and not self.is_broken:
            size = cython.cast("int64_t", frame.size)
            whole = cython.cast("int64_t", cython.sizeof(Frame)) + ((size + 7) & ~7)
            if size > self.most or frame.number != self.received:
                self.is_broken = True
            elif left >= whole:
                mac = siphash(self.receiving, self.inbox + self.handled + 8, whole - 8)
                if cython.cast("int64_t", mac) == frame.mac:
                    self.handled += whole
                    self.received += 1
                    return cython.cast(cython.pointer[Frame], frame)
                self.is_broken = True
        if self.handled:
            memmove(self.inbox, self.inbox + self.handled, left)
        self.handled, self.filled = 0, 0 if self.is_broken else left
        return cython.cast(cython.pointer[Frame], cython.NULL)

    def write(self, kind: int, data: bytes, ticket: int = 0, offset: int = 0) -> bytes:
        """A frame's bytes, as they would go to the socket."""
        frame = self.begin(kind, data, len(data))
        if not frame:
            raise ValueError(f"a frame cannot carry {len(data)} bytes")
        frame.ticket, frame.offset = ticket, offset
        self.seal(frame)
        written = self.outbox[self.start : self.end]
        self.consume(len(written))
        return written

    def read(self, data: bytes) -> list[tuple[int, bytes, int, int]]:
        """Takes bytes as if from the socket, and gives each frame as `write` was given it."""
        frames = []
        while data:
            size = min(len(data), self.room - self.filled)
            memcpy(self.inbox + self.filled, cython.cast("char*", data), size)
            self.filled, data = self.filled + size, data[size:]
            frame = self.next()
            while frame:
                payload = cython.cast("char*", frame + 1)[: frame.size]
                frames.append((frame.kind, payload, frame.ticket, frame.offset))
                frame = self.next()
        return frames
