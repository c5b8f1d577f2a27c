"""The stored layouts: little-endian, each entry padded with zeros to eight bytes."""

from typing import Annotated

from gateway.native import Array, Bytes, Record, i32, u8, u16, u32

class Unit(Record):
    """Entries that take effect together or not at all."""

    size: u32  # Written last, so a unit that was cut short has size zero.
    crc: u32  # Of everything after it, seeded with the size.
    time_ns: int

class Entry(Record):
    size: u32  # Without padding.
    kind: u8
    flags: u8
    session: u16

class Number(Entry):
    number: int

class Stored(Entry):
    """A link in a chain of messages, numbered from 1, that needs no index in memory."""

    seq: int
    origin: int  # Its number on the session that it came from, or 0 if the gateway wrote it.
    previous: int  # The offset of message seq - 1,
    skip: int  # and of the message whose number is seq less its lowest set bit.

class Chain(Record):
    """A chain's head, in memory."""

    count: int
    latest: Annotated[Array[int], 64]  # By the number of trailing zero bits in seq.

class Decision(Entry):
    reason: u8
    warning: u8  # What a rule that only warns would have refused it for.
    band_source: u8
    unused: u8
    limit: i32  # The limit that refused or warned, by its place in the tables, or -1.
    low: int
    high: int

class Carried(Entry):
    symbol: Annotated[Bytes, 40]
    account: Annotated[Bytes, 40]
    cl_ord_id: Annotated[Bytes, 40]
    order_id: Annotated[Bytes, 40]
    secondary_id: Annotated[Bytes, 40]
    quantity: int
    price: int
    stop_price: int
    filled: int
    leaves: int
    expire_date: int
    order_type: int
    side: int

class Listed(Entry):
    """What the feed says an instrument is, and B3's limits on it."""

    symbol: Annotated[Bytes, 40]
    security_id: Annotated[Bytes, 40]
    short_leg: Annotated[Bytes, 40]
    long_leg: Annotated[Bytes, 40]
    tick: int
    expiry: int
    low: int
    high: int

class ListedInRatio(Listed):
    """A listing is this long if the feed gave its legs' ratio."""

    ratio: int  # Millionths of a short leg's contract for each of the long leg's.

class Quoted(Entry):
    """An instrument's state on a live feed."""

    symbol: Annotated[Bytes, 40]
    last: int
    theoretical: int
    phase: i32
    surplus: i32
