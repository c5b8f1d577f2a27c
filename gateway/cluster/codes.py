"""The link between the two nodes of a pair."""

from enum import IntEnum

BEAT_NS = 20_000_000  # Five to the shortest timeout_ms.
RETRY_NS = 1_000_000  # Waiting for a socket to take more would allocate.
PAUSE_NS = 60_000_000_000  # For a node that is rebuilding its core.
STAY_NS = 300_000  # How long a standby with a core of its own stays on the link after a frame,
LONGEST_STAY_NS = 2_000_000  # and the most for which that keeps its timers waiting.
TICK_NS = 50_000_000
STUCK_TICKS = 40  # Two seconds at a closed gate. A freeze of the leader itself counts as one tick.

BATCH = 65_536  # Units go in frames of up to this size, but for one that is larger by itself.
WINDOW = 16 * BATCH  # How far the leader ships ahead of the acknowledgements.
NEAR = BATCH  # A standby that lags by no more has nearly caught up.
MAX_NOTE = 65_536


class FrameKind(IntEnum):
    NOTE = 1  # JSON, for everything that is not on the order path.
    UNITS = 2  # Whole units of the journal, from `offset`. There may be none.
    ACKNOWLEDGEMENT = 3  # The standby holds the journal up to `offset`, and all of `ticket`.
    BEAT = 4
