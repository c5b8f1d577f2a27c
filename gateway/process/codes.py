"""Times of the event loop."""

TICK_NS = 50_000_000
SPIN_NS = 100_000  # How long busy polling keeps timers and commands waiting.
LINGER_NS = 300_000  # How long a process with a core of its own stays awake after a message.
ANSWER_SPIN_NS = 25_000  # How long other sockets wait meanwhile, while a standby's answer is due.
DRILL_NS = 1_000_000  # Between two drills of a process that sleeps.
MAX_SPUN_LINKS = 6  # Beyond this, one epoll call is cheaper than trying each socket.
SENDS_AT_ONCE = 8  # Sockets that the timer writes to before orders have a turn.
COMMAND_STEP_NS = 50_000  # A command goes on for this long before orders have a turn.
QUICK_STEP_NS = 50_000
QUICK_STEPS = 16  # So many share one reading of the processor clock.
STALL_NS = 5 * TICK_NS  # A longer gap between two readings of the clock is a stall.
HOLD_TURNS = 20  # A command takes a few turns of the event loop to get from its socket to the core.
HOLD_TURN_NS = 1_000_000
