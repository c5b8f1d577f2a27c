"""Requests that have no place in the book, though their client may still be owed an answer.

One is a replace whose order ended first, or a message that is not an order. The exchange answers
nearly all of them. If one turns out to be lost on its way there, the gateway must.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.risk import codes
    from gateway.risk.records import Stray


class Strays:
    """The newest MAX_STRAYS, found by the journal offsets of their messages."""

    def __init__(self) -> None:
        self.memory = Memory()
        room = self.memory.reserve(codes.MAX_STRAYS, cython.sizeof(Stray))
        self.ring = cython.cast(cython.pointer[Stray], room)
        self.count = self.lost_count = 0

    def add(self, route: int, source: int, outcome: int, lost: bool) -> None:
        stray = self.ring + self.count % codes.MAX_STRAYS
        self.count += 1
        stray.route, stray.source, stray.outcome = route, source, outcome
        self.set_lost(stray, lost)

    def find(self, source: int) -> Stray:
        for back in range(min(self.count, codes.MAX_STRAYS)):
            stray = self.ring + (self.count - 1 - back) % codes.MAX_STRAYS
            if stray.source == source:
                return stray
        return cython.cast(cython.pointer[Stray], cython.NULL)

    def set_lost(self, stray: Stray, lost: bool) -> None:
        self.lost_count += lost - stray.lost
        stray.lost = lost

    def remove(self, stray: Stray) -> None:
        self.set_lost(stray, False)
        stray.source = 0
