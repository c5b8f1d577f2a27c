"""Feels for the beats that the watcher counts in shared memory, and allocates nothing."""

from __future__ import annotations

from collections.abc import Callable

import cython

if not cython.compiled:
    from gateway.core.counters import Counters
    from gateway.native import sys_read, timer_arm, timer_open


class Pulse:
    """It tells `on_change` whether the beat is lost, at each look until `is_lost` agrees."""

    expiries: int

    def __init__(
        self, counters: Counters, most_missed: int, on_change: Callable[[bool], object]
    ) -> None:
        self.counters, self.most_missed, self.on_change = counters, most_missed, on_change
        self.beats, self.missed, self.is_lost = self.counters.totals.watcher_beats, 0, False
        self.timer = timer_open()

    def look_every(self, period_ns: int) -> None:
        """Less than a second. Zero is never."""
        self.missed = 0
        timer_arm(self.timer, period_ns, period_ns)

    def on_timer(self) -> None:
        """It counts its own looks, so a pause of the whole machine is not blamed on the watcher."""
        sys_read(self.timer, cython.address(self.expiries), 8)
        if self.beats != self.counters.totals.watcher_beats:
            self.beats, self.missed = self.counters.totals.watcher_beats, 0
            if self.is_lost:
                self.on_change(False)
        elif not self.is_lost:
            self.missed += 1
            if self.missed >= self.most_missed:
                self.on_change(True)
