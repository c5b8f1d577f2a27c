"""Sizes and times of the market data session."""

from enum import IntEnum

MAX_FEED_MESSAGE = 1_048_576
FEED_SLICE = 8192  # Bytes of market data between two looks at the order sockets.
FEED_STEPS = 64  # Entries or instruments between two such looks.
MAX_FEED_GROUPS = 4096
KEPT_TRADES = 4
SNAPSHOTS_END_NS = 2_000_000_000
FEED_SILENCE_NS = 3_000_000_000  # Before a TestRequest, and again before the feed is given up.
FEED_ANSWER_NS = 30_000_000_000


class Step(IntEnum):
    """What a subscription to market data is waiting for."""

    IDLE = 0
    LISTING = 1
    SNAPSHOTS = 2
    CONFIRMING = 3
    DONE = 4


class Job(IntEnum):
    """What the feed is going through."""

    NO_JOB = 0
    LIST = 1
    SNAPSHOT = 2
    INCREMENT = 3
    GROUP = 4
    QUIET = 5
