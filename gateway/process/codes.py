"""Times of the event loop."""

TICK_NS = 50_000_000
SPIN_NS = 500_000  # How long busy polling keeps timers and commands waiting.
MAX_SPUN_LINKS = 6  # Beyond this, one epoll call is cheaper than trying each socket.
STALL_NS = 5 * TICK_NS  # A longer gap between two readings of the clock is a stall.
HOLD_TURNS = 20  # A command takes a few turns of the event loop to get from its socket to the core.
HOLD_TURN_NS = 1_000_000
