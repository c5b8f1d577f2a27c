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
        self.journal.commit()
        self.covered, self.asked_ns = self.journal.used, self.journal.steady_ns
        self.asked += 1
        self.on_asked()
        return self.asked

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
        gate, journal = self.gate, self.gate.journal
        is_new = 1 if pending > self.last else 0
        if journal.used != gate.covered or (is_new and journal.steady_ns != gate.asked_ns):
            gate.ask()  # One ticket serves all that one read brought.
        if is_new:
            self.last, self.last_ticket = pending, gate.asked
        if gate.passed >= self.last_ticket:
            self.free = self.first = self.last
        elif gate.passed >= self.first_ticket:
            self.free, self.first, self.first_ticket = self.first, self.last, self.last_ticket
        return self.free

    def consume(self, size: int) -> None:
        self.free, self.first, self.last = self.free - size, self.first - size, self.last - size
