"""Sizes and times of the core."""

LATENCY_EDGES_NS = (
    *(500, 1_000, 2_000, 3_000, 5_000, 7_500, 10_000, 15_000, 20_000, 30_000, 50_000, 75_000),
    *(100_000, 250_000, 500_000, 1_000_000, 5_000_000, 25_000_000, 250_000_000),
)
LATENCY_BUCKETS = len(LATENCY_EDGES_NS) + 1
DECISION_EDGES_NS = (
    *(250, 500, 750, 1_000, 1_250, 1_500, 1_750, 2_000, 2_500, 3_000, 3_500, 4_000, 5_000, 6_000),
    *(7_000, 8_000, 10_000, 12_500, 15_000, 17_500, 20_000, 25_000, 30_000, 40_000, 50_000, 75_000),
    *(100_000, 250_000, 1_000_000, 5_000_000, 25_000_000),
)
DECISION_BUCKETS = len(DECISION_EDGES_NS) + 1

STEP_SECONDS = 64  # For how many the longest step is kept.
TICKED_AT_ONCE = 32  # Routes.
DRILLED_SYMBOLS = 64  # Before any is held.
SWEEP_SLICE = 32
SWEEP_PAUSE_NS = 250_000_000
CANCEL_RETRY_NS = 1_000_000_000  # It doubles with each refusal,
LAST_CANCEL_RETRY_NS = 30_000_000_000  # up to this.
CANCEL_PROBE_NS = 5_000_000_000
CANCEL_TIMEOUT_NS = 15_000_000_000

NEW_SKEW_NS = 30_000_000_000  # A client that lags for so long has had its clock set back.
RECENT_REQUESTS = 1000  # How far back to look for one that B3's answer names only by ClOrdID.
LEAST_WASTE = 4 << 20  # Bytes of journal that a route's refusals may always take.
CLOCK_STEP_NS = 100_000_000  # Less than this between the two clocks is no step.
