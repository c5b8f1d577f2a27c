from typing import Annotated

from gateway.native import Bytes, Record, i32, u16, u32

class Field(Record):
    """A view into the bytes that were parsed. An absent field has size zero."""

    data: Bytes
    size: i32
    tag: i32

class Slot(Record):
    """What the parser knows about one tag."""

    stamp: int  # The last message that had it, so nothing is cleared between messages.
    first: Field  # Its first field in that message.
    groups: u32  # A bit for each group that it is a member of.
    roles: u16
    partner: u16  # A length's data tag or the reverse; the group that a count or delimiter opens.

class Header(Record):
    """The header of a message that is about to be framed."""

    comp_ids: Annotated[Bytes, 112]  # "49=...|56=...|"
    comp_ids_size: int
    type: int
    seq: int
    original_time: Bytes  # OrigSendingTime of a possible duplicate, else null.

class Early(Record):
    """Stands before a frame that came ahead of its turn."""

    seq: int
    arrived_ns: int
    size: int  # Zero if it was obeyed at once, and only its number is left to take.
