"""Sizes and times of the market data session."""

from enum import IntEnum

MAX_FEED_MESSAGE = 1_048_576
FEED_SLICE = 8192  # Bytes of market data between two looks at the order sockets.
MAX_FEED_GROUPS = 4096
KEPT_TRADES = 4
SNAPSHOTS_END_NS = 2_000_000_000
FEED_ANSWER_NS = 30_000_000_000


class Step(IntEnum):
    """What a subscription to market data is waiting for."""

    IDLE = 0
    LISTING = 1
    SNAPSHOTS = 2
    CONFIRMING = 3
    DONE = 4
