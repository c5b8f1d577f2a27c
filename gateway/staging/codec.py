"""The compiled parser and writer, for the two staging tools that simplefix is too slow for."""

from __future__ import annotations

from collections.abc import Callable

import cython

from gateway.fix.codes import pack_type
from gateway.fix.dictionaries import ENTRY_POINT

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Frame
    from gateway.fix.message import Message
    from gateway.fix.records import Header
    from gateway.fix.writer import Writer
    from gateway.memory import Memory
    from gateway.native import Bytes, memcpy, wall_clock_ns

# Plain integers, for the types in every round trip: finding an enum's member is slow.
NEW_ORDER, REPLACE, CANCEL, EXECUTION_REPORT = map(pack_type, "DGF8")


class WireError(Exception):
    """The connection cannot go on."""


class Codec:
    """One serves any number of sessions."""

    header: Header

    def __init__(self) -> None:
        self.memory = Memory()
        self.message, self.writer = Message(ENTRY_POINT, 2 * codes.MAX_MESSAGE), Writer()
        self.framed: Bytes = cython.cast("char*", self.memory.claim(2 * codes.MAX_MESSAGE, 1))

    def read(self, data: bytes, on_message: Callable[[int, int], object]) -> bytes:
        """Calls back with each message's type and number. Returns what is not yet whole."""
        start = 0
        while start < len(data):
            outcome = self.message.parse(cython.cast("char*", data) + start, len(data) - start)
            if outcome == Frame.INCOMPLETE:
                break
            if outcome != Frame.WHOLE:
                raise WireError("a message is garbled")
            start += self.message.size
            on_message(self.message.type, self.message.integer(tags.MSG_SEQ_NUM))
        return data[start:]

    def value(self, tag: int) -> bytes:
        """Of the message in hand, during the callback. Empty if it is absent."""
        field = self.message.field(tag)
        return field.data[: field.size]

    def copy(self, wanted: tuple[int, ...]) -> bytes:
        """Those of these tags that the message in hand has, as whole fields."""
        self.writer.clear()
        for tag in wanted:
            self.writer.add_field(self.message.field(tag))
        return self.writer.data[: self.writer.size]

    def frame(self, type: int, seq: int, comp_ids: bytes, body: bytes) -> bytes:
        """`comp_ids` is "49=...|56=...|"."""
        if len(comp_ids) > 112 or len(body) > codes.MAX_MESSAGE:
            raise WireError("a message is too long")
        memcpy(self.header.comp_ids, cython.cast("char*", comp_ids), len(comp_ids))
        self.header.comp_ids_size, self.header.type, self.header.seq = len(comp_ids), type, seq
        self.writer.set_time(wall_clock_ns())
        return self.framed[: self.writer.frame(self.framed, self.header, body, len(body))]

    def now(self) -> bytes:
        self.writer.set_time(wall_clock_ns())
        return self.writer.timestamp[:21]
