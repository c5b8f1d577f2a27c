"""Sizes and times of the order process."""

from enum import IntEnum

REASONS = 32  # Room for every Reason.
LATENCY_EDGES_NS = (
    *(500, 1_000, 2_000, 3_000, 5_000, 7_500, 10_000, 15_000, 20_000, 30_000, 50_000, 75_000),
    *(100_000, 250_000, 500_000, 1_000_000, 5_000_000, 25_000_000, 250_000_000),
)
LATENCY_BUCKETS = len(LATENCY_EDGES_NS) + 1

TICK_NS = 50_000_000
SPIN_NS = 500_000  # How long busy polling keeps timers and commands waiting.
MAX_SPUN_LINKS = 6  # Beyond this, one epoll call is cheaper than trying each socket.

SWEEP_SLICE = 512
SWEEP_PAUSE_NS = 250_000_000
CANCEL_RETRY_NS = 1_000_000_000
CANCEL_TIMEOUT_NS = 15_000_000_000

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
