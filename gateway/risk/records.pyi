"""Prices and money are millionths. A pair is indexed by side: BUY, then SELL."""

from typing import Annotated

from gateway.native import Array, Bytes, Inline, Record, i32, u8, u32

class Name(Record):
    """Text padded with zeros, so that it is hashed and compared a word at a time."""

    text: Annotated[Bytes, 39]
    size: u8

class Key(Record):
    """A record's place in an index."""

    next: u32  # See `Index.key_at`.
    scope: u32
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

class Family(Record):
    """What the symbols with one root are: see FamilyRow."""

    root: Inline[Key]
    leg: Inline[Name]
    base: Inline[Name]
    form: int
    depth: int
    ratio: int
    maturities: int  # Zero for the family of all that is not known.
    lot: int
    curve: int
    point_value: int
    months_on: int
    is_rate: bool
    ends_early: bool
    checks_far_leg: bool
    needs_listing: bool

class Values(Record):
    """Of one contract. Zero is not known."""

    dv01: int
    dv01_points: int
    unit_price: int
    point_value: int

class Sheet(Record):
    """What one edition of the tables says of an instrument."""

    serial: int  # Of the staging that last wrote it.
    status: int
    tick: int
    settlement: int
    band: Inline[Band]
    values: Inline[Values]
    near: Instrument
    far: Instrument
    approximate: bool
    advisory: bool

class Instrument(Record):
    symbol: Inline[Key]
    security_id: Inline[Key]
    slot: int  # Its place among all instruments.
    family: Family
    form: int
    month: int  # Of its maturity, or of its far leg's: see families.py.
    near: Instrument  # As its symbol has it. Buying a strategy sells this one,
    far: Instrument  # and buys this one, which for an option is its underlying.
    feed_near: Instrument
    feed_far: Instrument
    feed_ratio: int
    sheets: Annotated[Sheet, 2]  # By edition.
    by_band: Inline[Values]  # From the middle of a band that an operator gave.
    is_rate: bool
    weighed: bool  # Some sum may depend on its values.
    listed: bool  # By the feed.
    live: int  # The connection of the feed on which its quote was last current.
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

class Leg(Record):
    """Its ratio, in contracts for each of the strategy's, is from `least` to `most`."""

    instrument: Instrument
    least: int
    most: int  # Zero if it is not known.
    dv01: int
    lot: i32  # What its quantity is rounded to. Zero if that is exactly the strategy's.
    side: u8  # When the strategy is bought.
    curve: u8

class Weights(Record):
    """What one contract of an instrument counts for."""

    serial: int  # Of its ledger.
    values: Inline[Values]
    leg_count: int
    curve: u8  # Zero for what has no DV01.
    is_option: bool
    expired: bool
    has_ratio: bool  # Some leg is not one for one.
    outrights: u8  # A bit for each leg that has no legs of its own.
    legs: Annotated[Leg, 6]  # Two, each of which may have two.

class Scope(Record):
    """Anything is selected by an overlong name, an empty symbol or a negative route or month."""

    route: int
    first_month: int
    last_month: int
    account: Inline[Name]
    trader: Inline[Name]
    product: Inline[Name]
    symbol: Inline[Name]

class Limit(Record):
    scope: Inline[Scope]
    name: Inline[Name]
    number: int  # Its place in the tables.
    identity: int  # The same for as long as each load has a limit with its selectors.
    heir_of: Limit  # That limit, while it is in force and this one is not.
    per_account: bool
    per_symbol: bool
    per_trader: bool
    warn_only: bool
    prevent_self_trade: bool
    sums_dv01: bool  # It has max_dv01 or max_gross_dv01.
    max_order_qty: int
    max_order_dv01: int
    max_order_notional: int
    max_position: Annotated[Array[int], 2]
    max_dv01: int
    max_gross_dv01: int
    max_traded_qty: int
    max_open_orders: int
    max_orders_per_second: int
    max_repeats_per_second: int
    collar_bps: int
    collar_points: int

class Sums(Record):
    """Each side is as it would be if every open order that adds to it were filled."""

    contracts: Annotated[Array[int], 2]
    dv01: Annotated[Array[int], 8]  # A pair for each curve. The first pair is the options'.
    gross_dv01: int
    volume: int
    unvalued: int  # Instruments whose DV01 is missing from these sums,
    uncounted: int  # and holdings whose contracts are missing too.
    doubted: int  # Doubts about the positions in `contracts`,
    doubted_dv01: int  # and about those in the DV01.

class Pool(Record):
    """What one limit adds up: over all that it matches, or over one account, symbol or trader."""

    key: Inline[Key]  # Its name is the account.
    limit: Limit
    sums: Inline[Sums]
    open_orders: int
    stamps: Array[int]  # A ring of the times of the last max_orders_per_second orders.
    oldest: int
    lapped: bool  # Until then, the ring from `oldest` on holds nothing, and is never read.
    mark: int  # Of its limit and trader: see `repeat_mark`.
    instrument: Instrument
    trader: Inline[Name]

class Cell(Record):
    """A pool's contracts in one instrument, where that is not simply added to the rest."""

    key: Inline[Key]
    worst: Annotated[Array[int], 2]

class Link(Record):
    """How a holding counts in a pool."""

    pool: Pool
    cell: Cell
    own: bool  # The limit selects the holding's own symbol.
    legs: u8  # A bit for each leg that counts here. Zero if the holding counts as itself.

class Stake(Record):
    """A holding's quantities."""

    opening: int
    net: int
    open: Annotated[Array[int], 2]
    orders: Annotated[Array[int], 2]
    volume: int
    unreported: int
    doubts: int

class Binding(Record):
    """A holding's place in a ledger."""

    serial: int  # Of its ledger.
    holding: Holding  # Null until it has been matched against the limits.
    weights: Weights
    links: Link
    link_count: int
    opening: int
    posted: Inline[Stake]  # As the pools have them.
    as_leg: Annotated[Array[int], 2]  # What strategies' open orders could trade of it.
    worst: Annotated[Array[int], 2]  # In the first holding, the whole account's.
    is_doubted: bool  # Its opening may be wrong.
    has_opening: bool  # Else it has those two as it had them in the former ledger.
    lacks_room: bool  # Some limit could not be given it, so its orders are refused.
    is_uncounted: bool  # And other holdings' orders could pass for want of it.
    bound_before: Binding
    legs: Annotated[Array[Binding], 6]

class Part(Record):
    """An order, or one of its legs, while it is being decided."""

    binding: Binding
    side: int
    quantity: int
    added: int  # To what is open.
    is_known: bool  # Its quantities are.
    closes: bool

class Repeat(Record):
    mark: int
    time_ns: int
    previous: int

class RepeatChain(Record):
    newest: int
    time_ns: int  # Of the newest.
    run: int  # How many have come since the chain last had a quiet second.

class Halt(Record):
    scope: Inline[Scope]
    stop: int
    limit: Inline[Name]  # The one whose breach declared it, if any.

class Awaited(Record):
    """What strategies' fills have booked on one side of a leg, ahead of the leg's own reports."""

    exact: int  # Negative if the leg's reports are ahead.
    estimated: int
    estimates: int
    unreported: Holding  # That has traded it in a quantity that could not be estimated.

class Terms(Record):
    quantity: int
    price: int
    stop_price: int
    expire_date: i32
    type: u8
    lifetime: u8

class Holding(Record):
    """One account's fills and orders in one instrument, on one route and by one trader."""

    account: Inline[Key]
    owner: Inline[Key]  # The account without its padding.
    trader: Inline[Name]
    slot: int  # Its place among all holdings.
    mark: int  # Of its owner and symbol: see `repeat_mark`.
    route: int
    instrument: Instrument
    first: Holding  # Of this route, account and instrument.
    traded: int
    volume: int
    unreported: int
    doubts: int  # Reasons to think that the position is another.
    open: Annotated[Array[int], 2]
    orders: Annotated[Array[int], 2]
    resting: Annotated[Array[Order], 2]
    best: Annotated[Array[int], 2]  # No resting order reaches further.
    best_is_stale: Annotated[Array[bool], 2]
    stop: u8
    judged: int  # When `stop` was: see Halts.
    next_of_owner: Holding
    next_of_instrument: Holding
    awaited: Annotated[Awaited, 2]  # Only the first holding's.

class Order(Record):
    """A live order, or a pending replace of one. Only an order uses the fields after `source`.

    It fills four cache lines exactly. Two processes each hold a million, so a word costs 16 MB.
    """

    cl_ord_id: Inline[Key]  # The three keys stand in the order of `Id`.
    order_id: Inline[Key]
    secondary_id: Inline[Key]
    terms: Inline[Terms]
    order: Order  # Itself, or the order that it would replace. Null in a free slot.
    next_version: Order  # Pending replaces, oldest first. In a free slot, the next free one.
    source: int  # The journal offset of its message, which has its parties.
    holding: Holding
    filled: int
    leaves: int
    reserved: int  # What it counts for: the worst of its versions.
    reach: int  # The best price of its versions, negated for a sell.
    next_resting: Order
    previous_slot: u32  # Of the resting order before it, unless it is its holding's first.
    side: u8
    acknowledged: bool
    has_cancels: bool  # See `Book.cancels_of`.
    lost: bool  # It, or the replace, never reached the exchange, and its client has yet to be told.

class Cancels(Record):
    """What has been done to cancel an order."""

    client: int  # The journal offset of the client's latest cancel.
    own: int  # And of the gateway's, until that is answered.
    own_ns: int  # When the gateway's was last sent or refused, by the steady clock.
    refusals: u8  # Of the gateway's cancels in a row, other than by the throttle.
    refused_phase: u8

class Request(Record):
    """A new order, one side of a cross, a replace or a cancel. An absent name is empty."""

    route: int
    side: int
    symbol: Inline[Name]
    security_id: Inline[Name]
    account: Inline[Name]
    trader: Inline[Name]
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
    holding: Holding  # Null if it could be any.

class Verdict(Record):
    reason: int
    warning: int
    text: Bytes  # A template: see verdict.py.
    figures: Annotated[Array[int], 4]
    instrument: Instrument
    limit: Limit
    warning_limit: Limit
    halt: Halt  # A limit's, if one is behind a refusal whose text has %h.
    price_source: int
    band: Inline[Band]
