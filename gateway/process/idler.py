"""What the order process does between messages, so that it is ready for the next one."""

from __future__ import annotations

import os

import cython

if not cython.compiled:
    from gateway.core.drill import Drill
    from gateway.core.gate import Gate
    from gateway.native import poller_next, steady_clock_ns, sys_read, timer_arm, timer_open
    from gateway.process import codes
    from gateway.process.pump import Pump


class Idler:
    """The event loop calls `on_timer` for `timer`, and `on_bell` for as long as `bell` rings."""

    unused: int  # What a read of either gives.

    def __init__(self, pump: Pump, has_own_core: bool) -> None:
        self.pump = pump
        self.drill = Drill(self.pump.day, self.pump.core.routes)
        self.turn = self.period_ns = 0
        self.timer = timer_open()
        self.bell = os.eventfd(1 if pump.busy_poll else 0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        if not pump.busy_poll:
            self.pump.bell = self.bell if has_own_core else -1
            self.set_period(codes.TICK_NS)

    def close(self) -> None:
        self.pump.bell = -1
        os.close(self.bell)
        os.close(self.timer)

    def set_period(self, period_ns: int) -> None:
        if period_ns != self.period_ns:
            self.period_ns = period_ns
            timer_arm(self.timer, period_ns, period_ns)

    def on_timer(self) -> None:
        """Wakes often only while a client is connected."""
        sys_read(self.timer, cython.address(self.unused), 8)
        self.turn += 1
        if self.period_ns == codes.TICK_NS or self.turn % (codes.TICK_NS // codes.DRILL_NS) == 0:
            self.set_period(codes.DRILL_NS if self.pump.has_clients() else codes.TICK_NS)
        self.pump.read_clock()
        self.drill.run()
        self.pump.stopwatch.rest(steady_clock_ns())

    def on_bell(self) -> None:
        """A loop that has something to read does not sleep."""
        now_ns = steady_clock_ns()
        self.pump.stopwatch.rest(now_ns)
        if self.pump.busy_poll:
            self.spin()
        elif self.pump.origin_ns + now_ns >= self.pump.lingers_until_ns:
            self.pump.lingers_until_ns = 0
            sys_read(self.bell, cython.address(self.unused), 8)
        elif self.pump.gate is not None:
            self.await_standby(self.pump.gate, now_ns + codes.ANSWER_SPIN_NS)

    def await_standby(self, gate: Gate, until_ns: int) -> None:
        """The link shows an answer sooner than the event loop would."""
        while gate.passed < gate.asked and steady_clock_ns() < until_ns:
            gate.poll()

    def spin(self) -> None:
        pump, until_ns = self.pump, steady_clock_ns() + codes.SPIN_NS
        while True:
            if pump.poller < 0:
                for link in pump.links:
                    link.on_readable()
            else:
                index = poller_next(pump.poller)
                if index >= 0:
                    link = pump.links[index]
                    link.on_readable()
            if pump.gate is not None:
                pump.gate.poll()
            if pump.due_ns:
                return
            if steady_clock_ns() >= until_ns:
                pump.read_clock()
                self.drill.run()
                return
