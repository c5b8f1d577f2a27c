from typing import Annotated

from gateway.fix.records import Field
from gateway.native import Array, Bytes, Inline, Record

class SessionCounters(Record):
    state: int
    next_in: int
    next_out: int
    held: int  # Messages that wait for the peer.
    disconnects: int
    garbled: int
    rejects: int
    logon_refused: int

class RouteCounters(Record):
    name: Annotated[Bytes, 40]
    verdicts: Annotated[Array[int], 64]  # By Reason.
    warnings: Annotated[Array[int], 64]
    accepted_latency: Annotated[Array[int], 20]  # By bucket, not cumulative.
    rejected_latency: Annotated[Array[int], 20]
    accepted_latency_ns: int
    rejected_latency_ns: int
    reports: int
    own_cancels: int
    live_orders: int
    client: Inline[SessionCounters]
    exchange: Inline[SessionCounters]

class Totals(Record):
    beat_ns: int  # The order process's last tick.
    trade_date: int  # As yyyymmdd.
    route_count: int
    journal_bytes: int
    journal_capacity: int
    journal_ok: int  # There is room for new orders.
    orders: int  # Live orders and pending replaces.
    order_capacity: int
    instruments: int
    instrument_capacity: int
    holdings: int
    holding_capacity: int
    overflowed: int
    halts: int
    halted_orders: int
    feed_live: int
    feed_messages: int
    feed: Inline[SessionCounters]
    decisions_ns: int
    decisions: Annotated[Array[int], 32]  # By bucket, not cumulative.
    step_second: Annotated[Array[int], 64]  # A ring of recent seconds,
    step_ns: Annotated[Array[int], 64]  # and the longest step that began in each.
    pair_lag_bytes: int  # What the leader has journalled and the standby lacks.
    watcher_beats: int  # The control process counts these while it watches losses and fills.
    # The control process writes these three, for its successor.
    logging_since_ns: int
    logged_date: int  # As an ordinal.
    logged_offset: int

class Side(Record):
    """The fields of a request that differ between the two sides of a cross."""

    cl_ord_id: Field
    direction: Field
    quantity: Field
    account: Field
    parties: Field
