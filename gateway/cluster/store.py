"""The standby's half of shipping: it checks units, stores them and applies them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from datetime import date

import cython

if not cython.compiled:
    from gateway.cluster import codes
    from gateway.cluster.records import Frame
    from gateway.core.assembly import Core
    from gateway.core.counters import Counters, publish_session
    from gateway.core.recovery import Recovery
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind
    from gateway.journal.records import Entry, Unit
    from gateway.journal.scanner import Scanner
    from gateway.native import (
        memcpy,
        publish_word,
        sys_read,
        timer_arm,
        timer_open,
        wall_clock_ns,
    )


class Store:
    """It writes only what it is sent. A method that raises ValueError has left the core unfit."""

    def __init__(self, counters: Counters, sync: bool, has_own_core: bool = False) -> None:
        self.counters, self.sync, self.has_own_core = counters, sync, has_own_core
        self.core: Core | None = None
        self.scanner = Scanner(b"", 0, 0)
        self.head = self.end = 0
        self.timer = timer_open()
        timer_arm(self.timer, 1, codes.TICK_NS)

    def announce(self, trade_date: date, routes: Iterable[str]) -> None:
        """What the control process needs of the counters, even before there is a journal."""
        totals = self.counters.totals
        totals.trade_date = totals.trade_date or int(trade_date.strftime("%Y%m%d"))
        for name in routes:
            self.counters.for_route(name)

    def open(self, core: Core, recovery: Recovery, head: int, on_whole: Callable[[], None]) -> None:
        """A new file is not whole until it reaches `head`, unless that is 0."""
        self.core, self.journal, self.recovery = core, core.day.journal, recovery
        self.head, self.on_whole = head, on_whole

    def close(self) -> None:
        self.core = self.recovery = self.on_whole = None  # type: ignore[assignment]

    def take(self, frame: Frame) -> int:
        journal, size = self.journal, cython.cast("int64_t", frame.size)
        if self.core is None or frame.offset != journal.used:
            raise ValueError(f"the leader sent byte {frame.offset} out of turn")
        if not journal.has_room(size + journal_codes.RESERVE):
            why = os.strerror(journal.error) if journal.error else "journal.max_size_mb is reached"
            raise ValueError(f"its journal cannot grow: {why}")
        data, at, commands = cython.cast("char*", frame + 1), 0, 0
        self.scanner.base, self.scanner.size = data, size
        while at < size:
            unit_size = self.scanner.valid_size(at)
            if not unit_size:
                raise ValueError(f"it does not know the record at byte {frame.offset + at}")
            place = journal.base + frame.offset + at
            memcpy(place + 4, data + at + 4, unit_size - 4)
            publish_word(place, unit_size)  # Last, as the leader wrote it.
            entry = cython.cast(cython.pointer[Entry], data + at + cython.sizeof(Unit))
            commands += 1 if entry.kind == Kind.COMMAND else 0
            at += unit_size
        journal.used, self.end = frame.offset + size, frame.end
        if commands:  # One that this release does not know must never be acknowledged.
            self.apply()
        return 0

    def apply(self) -> int:
        """Brings the book up to the journal. An order need not wait for this."""
        if self.core is not None:
            self.recovery.advance(self.journal.used, self.journal.used)
        return 0

    def secure(self) -> int:
        """Before an acknowledgement. Returns how far the journal is held."""
        if self.sync and not self.journal.sync():
            raise ValueError("its journal cannot be written to the disk")
        if 0 < self.head <= self.journal.used:
            self.head = 0
            self.on_whole()
        return self.journal.used

    def on_timer(self) -> None:
        """Publishes the counters. A tick would do more, and could write."""
        turns = cython.declare("int64_t")
        sys_read(self.timer, cython.address(turns), 8)
        core, totals = self.core, self.counters.totals
        if core is not None:
            totals.pair_lag_bytes = max(self.end - self.journal.used, 0)
        if core is not None and not self.head and core.day.instruments.trade_date:
            self.journal.now_ns = wall_clock_ns()
            for route in core.routes:
                publish_session(route.counters.client, route.client)
                publish_session(route.counters.exchange, route.exchange)
                route.counters.live_orders = core.day.book.live_by_route[route.id]
            core.upkeep.tick()
            core.upkeep.work()
            core.publish(core.upkeep.halted_orders)
        totals.beat_ns = wall_clock_ns()
