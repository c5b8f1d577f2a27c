"""FIX 4.4 on the wire through simplefix, so that the simulator shares no codec with the gateway."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from decimal import Decimal

import simplefix

Fields = list[tuple[int, object]]  # A field whose value is None is left out.

MAX_BODY_BYTES = 65_536
OPENING = re.compile(rb"8=FIX\.4\.4\x019=(\d{1,12})\x01")
OPENING_BYTES = 25
TRAILER_BYTES = 7


class Message:
    """Fields in wire order. Text is Latin-1, so any byte is echoed as it came."""

    def __init__(self, fields: list[tuple[int, str]]) -> None:
        self.fields = fields
        self._first = dict(reversed(fields))

    def __getitem__(self, tag: int) -> str:
        return self._first[tag]

    def __contains__(self, tag: int) -> bool:
        return tag in self._first

    def __repr__(self) -> str:
        return "|".join(f"{tag}={value}" for tag, value in self.fields)

    def get(self, tag: int) -> str | None:
        return self._first.get(tag)

    def every(self, tag: int) -> list[str]:
        return [value for found, value in self.fields if found == tag]

    def entries(self, first_tag: int) -> list["Message"]:
        """A repeating group's entries. The last one runs to the end of the message."""
        starts = [index for index, (tag, _) in enumerate(self.fields) if tag == first_tag]
        ends = [*starts[1:], len(self.fields)]
        return [Message(self.fields[start:end]) for start, end in zip(starts, ends, strict=False)]


def encode(msg_type: str, fields: Iterable[tuple[int, object]]) -> bytes:
    message = simplefix.FixMessage()
    message.append_pair(8, "FIX.4.4")
    message.append_pair(35, msg_type)
    for tag, value in fields:
        if value is not None:
            text = f"{value:f}" if isinstance(value, Decimal) else str(value)
            message.append_pair(tag, text.encode("latin-1"))
    return bytes(message.encode())


def decode(frame: bytes) -> Message | None:
    """None if the frame is garbled. simplefix does not verify the CheckSum, so this does."""
    if not frame.endswith(b"\x0110=%03d\x01" % (sum(frame[:-TRAILER_BYTES]) % 256)):
        return None
    parser = simplefix.FixParser(allow_empty_values=True)
    parser.append_buffer(frame)
    try:
        parsed = parser.get_message()
    except (simplefix.errors.ParsingError, ValueError):
        return None
    if parsed is None or parser.get_buffer() or parsed.pairs[2][0] != b"35":
        return None
    return Message([(int(tag), value.decode("latin-1")) for tag, value in parsed.pairs])


class Framer:
    """Cuts a stream into messages by BodyLength, skipping and counting what is garbled."""

    def __init__(self) -> None:
        self._pending = bytearray()
        self.garbled = 0

    def feed(self, data: bytes) -> Iterator[Message]:
        self._pending += data
        while opening := OPENING.search(self._pending):
            length = int(opening[1])
            end = opening.end() + length + TRAILER_BYTES
            message = None
            if length <= MAX_BODY_BYTES:
                if len(self._pending) < end:
                    del self._pending[: opening.start()]
                    return
                message = decode(bytes(self._pending[opening.start() : end]))
            if message is None:
                self.garbled += 1
                del self._pending[: opening.end()]
            else:
                del self._pending[:end]
                yield message
        del self._pending[:-OPENING_BYTES]


def timestamp(now_ns: int) -> str:
    seconds, millis = divmod(now_ns // 1_000_000, 1000)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%H:%M:%S}.{millis:03}"
