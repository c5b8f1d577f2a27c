"""The parser alone, on buffers that end where the message does."""

from fuzz import harness
from fuzz.script import frame
from fuzz.seeds import SEEDS
from gateway.fix.codes import MAX_MESSAGE, Flaw, Frame
from gateway.fix.dictionaries import ENTRY_POINT, UMDF
from gateway.fix.message import Message

PARSERS = [Message(dialect, MAX_MESSAGE) for dialect in (ENTRY_POINT, UMDF)]


def try_input(data):
    """The bytes are tried as they stand, and as a body. No byte of a flawless one goes unseen."""
    body = b"35=%s\x01" % data
    for parser in PARSERS:
        parser.read(data)
        outcome, fields = parser.read(frame(body))
        assert outcome == (Frame.WHOLE if data else Frame.GARBLED)
        if data and parser.flaw == Flaw.NO_FLAW:
            assert b"".join(b"%d=%s\x01" % field for field in fields) == body


def seeds():
    for line in sorted(set(b"\n".join(SEEDS).replace(b"|", b"\x01").split(b"\n"))):
        yield line[1:].rstrip(b"\x01")


if __name__ == "__main__":
    harness.run(try_input, seeds())
