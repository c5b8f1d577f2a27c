"""What crosses the link: little-endian, and padded with zeros to eight bytes."""

from gateway.native import Record, u32

class Frame(Record):
    mac: int  # SipHash-2-4 of all that follows, with the padding.
    size: u32  # Of what follows this header, without the padding.
    kind: u32
    number: int  # From 0 in each direction, so that no frame can be repeated or left out.
    ticket: int
    offset: int
    end: int  # Of the leader's journal.
