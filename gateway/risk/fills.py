"""The day's fills, kept so that a bust or a correction takes back exactly what was booked."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.risk import codes
    from gateway.risk.codes import PriceSource
    from gateway.risk.instruments import Instruments
    from gateway.risk.records import Fill, Holding, Instrument, Report, Tape


def is_meant(fill: Fill, report: Report) -> bool:
    """B3 need not name the trade that it busts. Then any that is just like it will do."""
    if fill.holding.route != report.route or fill.side != report.side:
        return False
    if report.exec_ref_id:
        return report.exec_ref_id in (fill.exec_id, fill.correction_id)
    return (
        fill.is_leg == report.is_leg
        and fill.quantity == report.last_quantity
        and report.last_price in (fill.price, codes.NO_PRICE)
    )


class Fills:
    """Fills are numbered from 1, and the newest MAX_FILLS are kept."""

    def __init__(self, instruments: Instruments) -> None:
        self.memory, self.instruments = Memory(), instruments
        room = self.memory.reserve(codes.MAX_FILLS, cython.sizeof(Fill))
        self.ring = cython.cast(cython.pointer[Fill], room)
        room = self.memory.reserve(instruments.capacity, cython.sizeof(Tape))
        self.tapes = cython.cast(cython.pointer[Tape], room)
        self.count = 0

    def numbered(self, number: int) -> Fill:
        kept = 1 if number > max(self.count - codes.MAX_FILLS, 0) else 0
        return self.ring + (number - 1) % codes.MAX_FILLS if kept else cython.NULL

    def add(self, report: Report, holding: Holding, quantity: int) -> None:
        instrument = holding.instrument
        tape = self.tapes + instrument.slot
        self.count += 1
        fill = self.numbered(self.count)
        fill.holding, fill.side, fill.is_leg = holding, report.side, report.is_leg
        fill.quantity, fill.price = quantity, report.last_price
        fill.exec_id, fill.correction_id = report.exec_id, 0
        fill.previous, tape.newest = tape.newest, self.count
        if not report.is_leg:
            if instrument.last_source != PriceSource.LAST_FILL:
                tape.since, tape.price_before = self.count, instrument.feed.last
            self.instruments.note_fill(instrument, report.last_price)

    def find(self, report: Report, instrument: Instrument, holding: Holding) -> Fill:
        """The fill that a bust or a correction is of. `holding` is the one that it seems to be."""
        fill = self.numbered((self.tapes + instrument.slot).newest)
        while fill and not (
            is_meant(fill, report) and (report.exec_ref_id or fill.holding.first == holding.first)
        ):
            fill = self.numbered(fill.previous)
        return fill

    def amend(self, fill: Fill, quantity: int, price: int) -> None:
        """Prices then go by the newest fill that still stands, or by what came before them all."""
        fill.quantity, fill.price = quantity, price
        instrument = fill.holding.instrument
        if instrument.last_source != PriceSource.LAST_FILL:
            return
        tape = self.tapes + instrument.slot
        number = tape.newest
        while number >= tape.since and self.numbered(number):
            standing = self.numbered(number)
            if standing.quantity and not standing.is_leg and standing.price != codes.NO_PRICE:
                instrument.feed.last = standing.price
                return
            number = standing.previous
        instrument.feed.last, instrument.last_source = tape.price_before, PriceSource.LAST_TRADE
