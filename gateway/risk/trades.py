"""How a fill reaches positions.

A strategy's fill is reported on the strategy and again on each leg, in either order. Whichever
comes first counts, so no risk is missed in between. Where the strategy's report gives only an
estimate of a leg, the leg's own report replaces it.
"""

from __future__ import annotations

from collections.abc import Sequence

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import Array, scale
    from gateway.risk import codes
    from gateway.risk.codes import Basis, Form
    from gateway.risk.exposure import Exposure
    from gateway.risk.instruments import far_leg, near_leg
    from gateway.risk.records import Awaited, Holding, Instrument, Leg
    from gateway.risk.weights import most_of, set_near_ratio


def awaited_on(holding: Holding, side: int, undoes: bool) -> Awaited:
    return holding.first.awaited + (1 - side if undoes else side)


class Trades:
    def __init__(self, exposure: Exposure) -> None:
        self.exposure, self.memory, self.count = exposure, Memory(), 0
        room = self.memory.reserve(codes.RECENT_TRADES, 8)
        self.recent: Array[int] = cython.cast("int64_t*", room)  # A ring of their holdings' slots.
        self.undoes = False  # The report in hand takes a trade back.

    def slots_since(self, count: int) -> Sequence[int]:
        """Of the holdings that have traded since there had been so many trades, or else of all."""
        if count < 0 or self.count - count > codes.RECENT_TRADES:
            return range(self.exposure.holdings.count)
        slots = []
        for number in range(count, self.count):
            slots.append(self.recent[number % codes.RECENT_TRADES])
        return slots

    def book(self, holding: Holding, side: int, quantity: int, is_leg: bool) -> None:
        """The quantity is negative for what a bust or a correction takes back."""
        self.undoes = quantity < 0
        if quantity and is_leg:
            self.confirm(holding, side, max(quantity, -quantity))
        elif quantity:
            self.trade(holding, side, max(quantity, -quantity), Basis.EXACT)

    def trade(self, holding: Holding, side: int, quantity: int, basis: int) -> None:
        done = -quantity if self.undoes else quantity
        holding.traded += done if side == codes.BUY else -done
        holding.volume += done
        self.recent[self.count % codes.RECENT_TRADES] = holding - self.exposure.holdings.all
        self.count += 1
        self.exposure.post(holding)
        instrument, edition = holding.instrument, self.exposure.instruments.edition
        if instrument.form != Form.STRATEGY or not far_leg(instrument, edition):
            return
        self.expect(holding, far_leg(instrument, edition), side, quantity, basis)
        if not near_leg(instrument, edition):
            return
        leg = cython.declare(Leg)
        near = cython.address(leg)
        set_near_ratio(near, instrument, edition)
        if basis == Basis.AMENDED:
            quantity = scale(quantity, near.most, codes.WHOLE)
        else:
            quantity = most_of(near, quantity, 1)
            basis = max(basis, Basis.ESTIMATED) if near.lot else basis
        self.expect(
            holding, near.instrument, 1 - side, quantity, basis if near.most else Basis.UNKNOWABLE
        )

    def expect(
        self, strategy: Holding, leg: Instrument, side: int, quantity: int, basis: int
    ) -> None:
        """A strategy's report tells of a leg."""
        holding = self.exposure.holdings.beside(strategy, leg)
        if not holding:
            self.exposure.overflowed = True
            return
        awaited = awaited_on(holding, side, self.undoes)
        if basis == Basis.EXACT:
            before = awaited.exact
            awaited.exact += quantity
            quantity = max(awaited.exact, 0) - max(before, 0)
        elif basis == Basis.AMENDED:
            if not awaited.estimates:
                return
            awaited.estimated += quantity
            self.set_unreported(awaited, cython.NULL)
        elif awaited.exact < 0:  # The leg's own report came first.
            awaited.exact = 0
            return
        else:
            awaited.estimated += quantity
            awaited.estimates += 1
            if basis == Basis.UNKNOWABLE:
                self.set_unreported(awaited, holding)
        if quantity or basis != Basis.EXACT:
            self.trade(holding, side, quantity, basis)

    def confirm(self, holding: Holding, side: int, quantity: int) -> None:
        """A leg's own report."""
        awaited = awaited_on(holding, side, self.undoes)
        if not awaited.estimates:
            counted = min(max(awaited.exact, 0), quantity)
            awaited.exact -= quantity
            if quantity > counted:
                self.trade(holding, side, quantity - counted, Basis.EXACT)
            return
        awaited.estimates -= 1
        counted = min(awaited.estimated, quantity) if awaited.estimates else awaited.estimated
        awaited.estimated -= counted
        if not awaited.estimates:
            self.set_unreported(awaited, cython.NULL)
        self.trade(holding, side, quantity - counted, Basis.AMENDED)

    def set_unreported(self, awaited: Awaited, holding: Holding) -> None:
        """Notes the holding that has traded an unknown quantity, or with null that none has."""
        before, awaited.unreported = awaited.unreported, holding
        if before:
            before.unreported -= 1
            self.exposure.post(before)
        if holding:
            holding.unreported += 1
            self.exposure.post(holding)
