"""Prices and money are millionths. A pair is indexed by side: BUY, then SELL."""

from typing import Annotated

from gateway.native import Array, Bytes, Inline, Record, i32, u8, u32

class Name(Record):
    """Text padded with zeros, so that it is hashed and compared a word at a time."""

    text: Annotated[Bytes, 39]
    size: u8

class Key(Record):
    """A record's place in an index. `slot` is the record's place in its own array."""

    next: Key
    scope: u32
    slot: u32
    name: Inline[Name]

class Quote(Record):
    last: int
    theoretical: int
    phase: int
    surplus: int

class Band(Record):
    low: int
    high: int
    source: int

class Instrument(Record):
    symbol: Inline[Key]
    security_id: Inline[Key]
    status: int
    tick: int
    settlement: int
    dv01: int
    is_rate: bool
    needs_dv01: bool
    is_roll: bool
    listed: bool  # By the feed.
    live: bool  # The feed's quote is current.
    short_leg: Instrument
    long_leg: Instrument
    table: Inline[Band]
    feed_band: Inline[Band]
    pushed_band: Inline[Band]
    override: Inline[Band]
    feed_tick: int
    feed_expiry: int
    last_source: int
    feed: Inline[Quote]  # Its `last` also takes the fills seen while the feed is not live.
    pushed: Inline[Quote]
    pushed_until: Inline[Quote]  # When each pushed fact expires.
    pushed_band_until: int
    best: Annotated[Array[int], 2]  # No holding's `best` reaches further.

class Limit(Record):
    name: Inline[Name]
    route: int
    account: Inline[Name]
    product: Inline[Name]
    symbol: Inline[Name]
    per_account: bool
    per_symbol: bool
    warn_only: bool
    prevent_self_trade: bool
    max_order_qty: int
    max_position: Annotated[Array[int], 2]
    max_order_dv01: int
    max_dv01: int
    max_open_orders: int
    max_orders_per_second: int
    collar_bps: int
    collar_points: int

class Pool(Record):
    """What one limit adds up: over all that it matches, or over one account or symbol."""

    key: Inline[Key]
    limit: Limit
    net: int
    open: Annotated[Array[int], 2]
    net_dv01: int
    open_dv01: Annotated[Array[int], 2]
    open_orders: int
    stamps: Array[int]  # A ring of the times of the last max_orders_per_second orders.
    oldest: int
    lapped: bool  # Until then, the ring from `oldest` on holds nothing, and is never read.

class Halt(Record):
    route: int
    account: Inline[Name]
    symbol: Inline[Name]

class Terms(Record):
    quantity: int
    price: int
    stop_price: int
    expire_date: i32
    type: u8
    lifetime: u8

class Holding(Record):
    """One account's position and orders in one instrument, on one route."""

    account: Inline[Key]
    route: int
    instrument: Instrument
    pools: Array[Pool]
    pool_count: int
    bound: bool  # False if there was no room for its pools.
    halted: bool
    best_is_stale: Annotated[Array[bool], 2]
    legs: Annotated[Array[Holding], 2]  # A roll's long leg, then its short leg.
    next_of_instrument: Holding
    opening: int
    traded: int
    open: Annotated[Array[int], 2]
    open_orders: int
    awaited_legs: Annotated[Array[int], 2]  # Roll fills less leg fills.
    resting: Annotated[Array[Order], 2]
    best: Annotated[Array[int], 2]  # No resting order reaches further.

class Order(Record):
    """A live order, or a pending replace of one. Only an order uses the fields after `source`."""

    cl_ord_id: Inline[Key]
    terms: Inline[Terms]
    order: Order  # Itself, or the order that it would replace. Null in a free slot.
    next_version: Order  # Pending replaces, oldest first. In a free slot, the next free one.
    lost: bool  # It never reached the exchange, and its client has yet to be told.
    side: u8
    acknowledged: bool
    source: int  # The journal offset of its message, which has its parties.
    holding: Holding
    filled: int
    leaves: int
    reserved: int  # What it counts for: the worst of its versions.
    reach: int  # The best price of its versions, negated for a sell.
    previous_resting: Order
    next_resting: Order
    client_cancel: int  # The journal offset of the client's latest cancel of it.
    own_cancel: int  # And of the gateway's, until that is answered.
    own_cancel_ns: int  # When the gateway's was last sent or refused, by the steady clock.
    refusals: u8  # Of the gateway's cancels in a row, other than by the throttle.
    refused_phase: u8
    order_id: Inline[Key]
    secondary_id: Inline[Key]

class Request(Record):
    """A new order, one side of a cross, a replace or a cancel. An absent name is empty."""

    route: int
    side: int
    symbol: Inline[Name]
    security_id: Inline[Name]
    account: Inline[Name]
    cl_ord_id: Inline[Name]
    orig_cl_ord_id: Inline[Name]
    order_id: Inline[Name]
    secondary_id: Inline[Name]
    terms: Inline[Terms]
    too_fine: bool  # A price has more decimals than any tick.
    possible_resend: bool
    holding: Holding  # What the checks found.
    order: Order

class Report(Request):
    """Quantities are negative if absent."""

    exec_id: int  # A fingerprint; 0 if absent.
    exec_ref_id: int  # Likewise, of the fill that it busts or corrects.
    change: int
    outcome: int
    is_leg: bool
    last_quantity: int
    last_price: int
    filled: int
    leaves: int
    source: int

class Fill(Record):
    """As it stands after any bust or correction: a busted one has no quantity."""

    holding: Holding
    quantity: int
    price: int
    exec_id: int
    correction_id: int  # The ExecID of its latest correction, by which the next may name it.
    previous: int  # The number of the instrument's fill before it.
    side: u8
    is_leg: bool

class Tape(Record):
    """An instrument's fills, by their numbers."""

    newest: int
    since: int  # From this one on, fills have given the instrument's last price.
    price_before: int

class Stray(Record):
    source: int
    route: i32
    outcome: u8  # Of the order that it would have replaced.
    lost: bool

class Doubt(Record):
    why: int
    route: int
    account: Inline[Name]
    symbol: Inline[Name]
    reports: int

class Verdict(Record):
    reason: int
    warning: int
    text: Bytes  # A template: see verdict.py.
    figures: Annotated[Array[int], 4]
    instrument: Instrument
    limit: Limit
    warning_limit: Limit
    price_source: int
    band: Inline[Band]

class LimitUse(Record):
    """The fullest pool of a limit, by measure."""

    long_qty: int
    short_qty: int
    dv01: int
    open_orders: int
