"""Holds bytes back until the journal behind them is safe on another machine.

Bytes take a ticket, which stands for all that is journalled at that moment. Whoever serves the
gate says which tickets have passed. A resend journals nothing, and still needs a new ticket: only
an answer given after the question shows that no other node has taken over.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.journal.writer import Journal


class Gate:
    journal: Journal
    asked: int  # The latest ticket,
    covered: int  # the end of the journal when it was taken,
    asked_ns: int  # and when that was.
    passed: int
    is_stuck: bool  # Nothing has passed for so long that no session should be up.

    def ask(self) -> int:
        self.take_ticket()
        return self.asked

    def take_ticket(self) -> None:
        self.journal.commit()
        self.covered, self.asked_ns = self.journal.used, self.journal.steady_ns
        self.asked += 1
        self.on_asked()

    def is_outdated(self, for_new_bytes: bool) -> bool:
        """The latest ticket will not do."""
        return self.journal.used != self.covered or (
            for_new_bytes and self.journal.steady_ns != self.asked_ns
        )

    def on_asked(self) -> None:
        pass

    def poll(self) -> None:
        """Looks for an answer, when the event loop is too busy polling to do so."""


class Queue:
    """One connection's bytes at the gate. Each count is from the first byte that is unsent."""

    def __init__(self, gate: Gate) -> None:
        self.gate = gate
        self.free = 0
        self.first = self.first_ticket = 0  # Kept apart, so that newer bytes cannot delay them.
        self.last = self.last_ticket = 0

    def cleared(self, pending: int) -> int:
        """How many of the pending bytes may leave now."""
        is_new = 1 if pending > self.last else 0
        if self.gate.is_outdated(is_new != 0):
            self.gate.take_ticket()  # One ticket serves all that one read brought.
        if is_new:
            self.last, self.last_ticket = pending, self.gate.asked
        if self.gate.passed >= self.last_ticket:
            self.free = self.first = self.last
        elif self.gate.passed >= self.first_ticket:
            self.free, self.first, self.first_ticket = self.first, self.last, self.last_ticket
        return self.free

    def consume(self, size: int) -> None:
        self.free, self.first, self.last = self.free - size, self.first - size, self.last - size
