"""Finds the longest step of each second: the processor time for which no other order had a turn."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core import codes as core_codes
    from gateway.core.counters import Counters
    from gateway.native import thread_cpu_ns, wall_clock_ns
    from gateway.process import codes


class Stopwatch:
    def __init__(self, counters: Counters) -> None:
        self.counters = counters
        self.cpu_ns, self.unread = thread_cpu_ns(), 0
        self.rested_ns = 0

    def start(self) -> int:
        """For a step that is not a message, and so can afford to be timed exactly."""
        return thread_cpu_ns()

    def stop(self, started: int) -> None:
        self.cpu_ns, self.unread = thread_cpu_ns(), 0
        self.record(self.cpu_ns - started)

    def rest(self, steady_ns: int) -> None:
        """For an idle moment. Spinning takes processor time too, which must not be put down to a
        later message that had to wait for its core.
        """
        if steady_ns - self.rested_ns >= 2 * codes.QUICK_STEP_NS:
            self.cpu_ns, self.unread, self.rested_ns = thread_cpu_ns(), 0, steady_ns

    def count_message(self, start_ns: int) -> None:
        """The processor clock costs a system call, so it is read only after a slow step or a run
        of quick ones. The step took no more than the time since that last reading, nor than its
        own time by the wall clock. The lesser counts, which leaves out a wait for a core or a disk.
        """
        elapsed_ns = wall_clock_ns() - start_ns
        self.unread += 1
        if self.unread >= codes.QUICK_STEPS or elapsed_ns >= codes.QUICK_STEP_NS:
            before_ns = self.cpu_ns
            self.cpu_ns, self.unread = thread_cpu_ns(), 0
            self.record(min(elapsed_ns, self.cpu_ns - before_ns))

    def record(self, step_ns: int) -> None:
        second, totals = wall_clock_ns() // 1_000_000_000, self.counters.totals
        slot = second % core_codes.STEP_SECONDS
        if totals.step_second[slot] != second:
            totals.step_second[slot], totals.step_ns[slot] = second, 0
        totals.step_ns[slot] = max(totals.step_ns[slot], step_ns)
