"""Times of the event loop."""

TICK_NS = 50_000_000
SPIN_NS = 500_000  # How long busy polling keeps timers and commands waiting.
MAX_SPUN_LINKS = 6  # Beyond this, one epoll call is cheaper than trying each socket.
