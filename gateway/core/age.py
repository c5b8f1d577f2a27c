"""How old a client's message is: by its arrival, and by its SendingTime.

A message's lag is the steady clock at its arrival, less its SendingTime. The usual lag is the
difference of the two clocks and the length of the wire. What a message lags beyond that is age.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core import codes
    from gateway.fix import tags
    from gateway.fix.message import Message


class Age:
    def __init__(self) -> None:
        self.waited_ns = 0  # How long the bytes in hand are known to have lain in the socket.
        self.usual_ns = self.last_ns = 0
        self.late_since_ns = 0  # Every message since then has lagged more than is usual,
        self.least_ns = 0  # and this is the least of their lags.

    def begin(self, logon: Message, now_ns: int) -> None:
        self.usual_ns = self.last_ns = now_ns - self.waited_ns - logon.time_ns(tags.SENDING_TIME)
        self.late_since_ns = 0

    def measure(self, message: Message, now_ns: int) -> int:
        """Returns the message's age, and learns from it if the client's clock has moved."""
        lag_ns = now_ns - self.waited_ns - message.time_ns(tags.SENDING_TIME)
        if lag_ns <= self.usual_ns:
            # It takes two in a row, so that one stamped too late does not make the rest look old.
            self.usual_ns, self.late_since_ns = min(self.usual_ns, max(lag_ns, self.last_ns)), 0
        elif not self.late_since_ns:
            self.late_since_ns, self.least_ns = now_ns, lag_ns
        else:
            self.least_ns = min(self.least_ns, lag_ns)
            if now_ns - self.late_since_ns >= codes.NEW_SKEW_NS:
                self.usual_ns, self.late_since_ns = self.least_ns, 0
        self.last_ns = lag_ns
        in_seconds = 1 if message.field(tags.SENDING_TIME).size == 17 else 0
        return self.waited_ns + max(lag_ns - self.usual_ns - in_seconds * 1_000_000_000, 0)
