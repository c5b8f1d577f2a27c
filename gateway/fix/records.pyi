from typing import Annotated

from gateway.native import Bytes, Record, i32, u8, u16

class Field(Record):
    """A view into the bytes that were parsed. An absent field has size zero."""

    data: Bytes
    size: i32
    tag: i32

class Slot(Record):
    """What the parser knows about one tag."""

    stamp: int  # The last message that had it, so nothing is cleared between messages.
    first: Field  # Its first field in that message.
    roles: u16
    group: u8  # The group that it is a member of.
    partner: u16  # A length's data tag, a data tag's length, or the group that a count opens.

class Header(Record):
    """The header of a message that is about to be framed."""

    comp_ids: Annotated[Bytes, 112]  # "49=...|56=...|"
    comp_ids_size: int
    type: int
    seq: int
    original_time: Bytes  # OrigSendingTime of a possible duplicate, else null.
