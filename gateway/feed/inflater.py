"""Inflates a zlib stream into the caller's buffer.

Python's zlib module allocates for every call, and linking to zlib would make its headers a build
requirement, so the system's library is loaded at run time.
"""

from __future__ import annotations

import ctypes

import cython

if not cython.compiled:
    from gateway.feed import codes
    from gateway.feed.records import ZStream
    from gateway.memory import Memory
    from gateway.native import Bytes


class Inflater:
    stream: ZStream

    def __init__(self) -> None:
        self.memory = Memory()
        self.compressed: Bytes = cython.cast("char*", self.memory.claim(codes.FEED_SLICE, 1))
        self.has_more = False  # There is more to learn without more input.
        self.ended = False  # Nothing can follow what it has given.
        self.address = ctypes.c_void_p(cython.cast("size_t", self.stream))
        self.library = ctypes.CDLL("libz.so.1")
        function = ctypes.cast(self.library.inflate, ctypes.c_void_p).value
        self.function = cython.cast("Inflate", cython.cast("size_t", function))
        if self.library.inflateInit_(self.address, b"1", cython.sizeof(ZStream)):
            raise MemoryError("zlib could not start")

    def __del__(self) -> None:
        if self.library is not None:
            self.library.inflateEnd(self.address)

    def take(self, size: int) -> None:
        """`size` bytes have been put in `compressed`."""
        self.stream.next_in, self.stream.avail_in = self.compressed, size

    def inflate(self, out: Bytes, room: int) -> int:
        """How many bytes it wrote, or -1 if the stream is not zlib's."""
        self.stream.next_out, self.stream.avail_out = out, room
        sync_flush, finished, no_progress = 2, 1, -5
        status = self.function(self.stream, sync_flush)
        self.ended = status == finished
        self.has_more = self.ended or (
            status == 0 and (self.stream.avail_in != 0 or self.stream.avail_out == 0)
        )
        return room - self.stream.avail_out if status in (0, finished, no_progress) else -1
