"""The leader's half of shipping: it sends the journal, and opens the gate on each answer."""

from __future__ import annotations

from collections.abc import Callable

import cython

if not cython.compiled:
    from gateway.cluster import codes
    from gateway.cluster.codes import FrameKind
    from gateway.cluster.line import Line
    from gateway.core.counters import Counters
    from gateway.core.gate import Gate
    from gateway.journal import codes as journal_codes
    from gateway.journal.writer import Journal
    from gateway.native import published_word, sys_read, timer_arm, timer_open


class Shipper(Gate):
    def __init__(self, counters: Counters, on_change: Callable[[], None]) -> None:
        """`on_change` hears of `is_stuck` and `is_disk_full`."""
        self.counters, self.on_change = counters, on_change
        self.line: Line | None = None
        self.shipped = self.held = 0  # In the source: what was sent, and what was acknowledged.
        self.goal = self.goal_ticket = 0  # The frame that reaches the goal carries its ticket.
        self.answered = 0  # The last ticket that this line acknowledged, trusted or not.
        self.ticks = self.passed_before = 0
        self.is_open = self.is_trusted = self.is_live = self.is_disk_full = False
        self.timer = timer_open()
        timer_arm(self.timer, codes.TICK_NS, codes.TICK_NS)

    def begin(self, journal: Journal, on_passed: Callable[[], None]) -> None:
        """Guards a trade date. No session should begin until a ticket has passed."""
        self.journal, self.on_passed, self.is_live = journal, on_passed, True
        self.is_stuck, self.is_disk_full, self.held = not self.is_open, False, 0
        self.ask()

    def end(self) -> None:
        """Before the journal is closed."""
        self.detach()
        self.is_live, self.on_passed = False, None  # type: ignore[assignment]

    def allow(self, is_open: bool, is_trusted: bool) -> None:
        """Whether to pass every ticket, and whether to pass those that the line acknowledges."""
        self.is_open, self.is_trusted = is_open, is_trusted
        self.let_pass(self.asked if is_open else self.answered if is_trusted else 0)

    def attach(self, line: Line, source: Journal, offset: int) -> None:
        """Ships from an offset: in the guarded journal, or in an earlier day's."""
        self.line, self.source = line, source
        self.shipped = self.held = self.goal = offset
        self.goal_ticket = self.answered = 0
        line.on_acknowledged = self.on_acknowledged
        self.ask()

    def detach(self) -> None:
        if self.line is not None:
            self.line.on_acknowledged = None
        self.line, self.answered = None, 0

    def on_asked(self) -> None:
        if self.is_open:
            self.passed = self.asked
        self.ship()

    def poll(self) -> None:
        if self.line is not None:
            self.line.read()

    def ship(self) -> None:
        """One frame at most, so that a standby's catching up holds no order back."""
        if self.line is None or self.line.frames.end or self.shipped - self.held > codes.WINDOW:
            return
        if self.shipped == self.goal:
            if self.goal_ticket == self.asked:
                return
            self.goal_ticket = self.asked
            self.goal = self.covered if self.source is self.journal else self.source.used
        start, end = self.shipped, self.batch_end()
        ticket = self.goal_ticket if end == self.goal and self.source is self.journal else 0
        data = self.source.base + start
        self.line.send(FrameKind.UNITS, data, end - start, ticket, start, self.source.used)
        self.shipped = end

    def batch_end(self) -> int:
        if self.goal - self.shipped <= codes.BATCH:
            return self.goal
        end = self.shipped + published_word(self.source.base + self.shipped)
        while end < self.goal:
            after = end + published_word(self.source.base + end)
            if after - self.shipped > codes.BATCH:
                break
            end = after
        return end

    def on_acknowledged(self) -> None:
        if self.line is None:
            return
        self.held, self.answered = self.line.offset, self.line.ticket
        if self.is_trusted:
            self.let_pass(self.answered)
        self.ship()
        self.ship()  # Two for each answer, until the window is full.

    def let_pass(self, ticket: int) -> None:
        if self.is_live and self.passed < ticket <= self.asked:
            self.passed = ticket
            self.on_passed()
            if self.is_stuck:
                self.is_stuck, self.ticks = False, 0
                self.on_change()

    def on_timer(self) -> None:
        """It takes a ticket of its own, so that even an idle leader knows when it is cut off."""
        turns = cython.declare("int64_t")
        sys_read(self.timer, cython.address(turns), 8)
        if not self.is_live:
            return
        self.ask()
        self.ticks = self.ticks + 1 if self.passed == self.passed_before else 0
        self.passed_before = self.passed
        self.counters.totals.pair_lag_bytes = max(self.journal.used - self.held, 0)
        is_full = self.journal.error != 0 and not self.journal.has_room(journal_codes.RESERVE)
        if is_full != self.is_disk_full or (self.ticks >= codes.STUCK_TICKS and not self.is_stuck):
            self.is_stuck |= self.ticks >= codes.STUCK_TICKS
            self.is_disk_full = is_full
            self.on_change()
