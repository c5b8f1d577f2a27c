"""Wakes epoll to the microsecond. Its own time-out, like an event loop's, is in milliseconds."""

from __future__ import annotations

import os

import cython

if not cython.compiled:
    from gateway.native import errno, timer_arm, timer_open


class Alarm:
    def __init__(self) -> None:
        self.fd = timer_open()
        if self.fd < 0:
            raise OSError(errno, os.strerror(errno))

    def ring_in(self, delay_ns: int) -> None:
        """Or in a second, if that is sooner. It also silences the last ring."""
        timer_arm(self.fd, min(max(delay_ns, 1), 999_999_999), 0)

    def close(self) -> None:
        os.close(self.fd)
