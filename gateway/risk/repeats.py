"""The last second's new orders, for limits on sending the same one again."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import fold, prefetch
    from gateway.risk import codes
    from gateway.risk.records import Pool, Repeat, RepeatChain, Request


def repeat_mark(pool: Pool, request: Request) -> int:
    """Equal for orders in one allowance with the same account, symbol, side, price and quantity."""
    terms = fold(request.terms.price ^ pool.mark, codes.MIXER) ^ request.holding.mark
    return fold(terms ^ (request.terms.quantity << 1 | request.side), codes.OTHER_MIXER) >> 1


class Repeats:
    """A ring of marks, numbered from 1. Each points to the one before it with a like mark.

    Each second begins the other half of the ring, so only two seconds' worth is ever touched.
    """

    def __init__(self) -> None:
        self.memory = Memory()
        room = self.memory.reserve(codes.REPEAT_RING, cython.sizeof(Repeat))
        self.ring = cython.cast(cython.pointer[Repeat], room)
        room = self.memory.claim(codes.REPEAT_CHAINS, cython.sizeof(RepeatChain))
        self.chains = cython.cast(cython.pointer[RepeatChain], room)
        self.count = 0
        self.half_ns = 0  # When the half in use was begun.

    def add(self, mark: int, now_ns: int) -> None:
        self.count += 1
        if now_ns - self.half_ns >= codes.SECOND_NS:  # All of the other half is older than that.
            self.count = (self.count + codes.MAX_REPEATS - 1) & -codes.MAX_REPEATS
        if not self.count % codes.MAX_REPEATS:
            self.half_ns = now_ns
        repeat = self.ring + self.count % codes.REPEAT_RING
        chain = self.chains + (mark & (codes.REPEAT_CHAINS - 1))
        repeat.mark, repeat.time_ns, repeat.previous = mark, now_ns, chain.newest
        chain.run = chain.run + 1 if now_ns - chain.time_ns < codes.SECOND_NS else 1
        chain.newest, chain.time_ns = self.count, now_ns

    def expect(self, mark: int) -> None:
        """Starts to fetch its chain, which is seldom in the cache."""
        prefetch(self.chains + (mark & (codes.REPEAT_CHAINS - 1)))

    def reached(self, mark: int, most: int, now_ns: int) -> bool:
        chain = self.chains + (mark & (codes.REPEAT_CHAINS - 1))
        number = chain.newest if chain.run >= most else 0  # Each step of a walk misses the cache.
        while most and number > max(self.count - codes.REPEAT_RING, 0):
            repeat = self.ring + number % codes.REPEAT_RING
            if not 0 <= now_ns - repeat.time_ns < codes.SECOND_NS:
                break
            most -= 1 if repeat.mark == mark else 0
            number = repeat.previous
        return not most
