from typing import Annotated

from gateway.fix.records import Field
from gateway.native import Array, Bytes, Inline, Record, u32
from gateway.risk.records import Instrument, Key

class FeedEntry(Record):
    """The fields of one entry of a market data group."""

    action: Field
    type: Field
    symbol: Field
    security_id: Field
    price: Field
    size: Field
    date: Field
    time: Field
    made_date: Field  # Of the trade itself, where `date` is that of its announcement.
    made_time: Field
    stream: Field
    trade_id: Field
    condition: Field
    open_close: Field
    low: Field
    high: Field
    limit_type: Field
    band_type: Field
    phase: Field
    status: Field
    event: Field
    group: Field
    tick: Field
    expiry: Field
    spread: Field  # Whatever shows that the instrument has legs.
    short_leg: Field
    long_leg: Field
    leg_count: Field
    short_ratio: Field
    long_ratio: Field

class Trade(Record):
    time: int
    id: int
    price: int

class Group(Record):
    name: Inline[Key]
    connection: int
    phase: int
    first: Member

class Member(Record):
    """What the feed remembers of an instrument on this connection."""

    connection: int
    instrument: Instrument
    group: Group
    previous: Member
    next: Member
    detached: int  # It has left its group's phase.
    outdated: int  # Its snapshot was of an earlier trade date.
    has_limits: int  # From an entry, which is newer than the security list.
    imbalance_stamp: int
    trade_count: int
    trades: Annotated[Trade, 4]  # Newest first.

class ZStream(Record):
    """zlib's z_stream."""

    next_in: Bytes
    avail_in: u32
    total_in: int
    next_out: Bytes
    avail_out: u32
    rest: Annotated[Array[int], 9]
