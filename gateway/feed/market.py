"""The facts that market data brings. They are journalled, so a day can be decided again."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind
    from gateway.journal.records import Entry, Listed, ListedInRatio, Quoted
    from gateway.journal.writer import Journal
    from gateway.native import Bytes, memcpy, memset
    from gateway.risk.codes import BandSource, PriceSource
    from gateway.risk.instruments import Instruments
    from gateway.risk.records import Instrument, Name


def as_name(stored: Bytes) -> Name:
    return cython.cast(cython.pointer[Name], stored)


class Market:
    listed: ListedInRatio
    quoted: Quoted

    def __init__(self, journal: Journal, instruments: Instruments) -> None:
        self.journal, self.instruments = journal, instruments

    def listing_of(self, instrument: Instrument) -> Listed:
        """A copy, to change and give to `list_as`. No limits are a low above the high."""
        listed, band = cython.cast(cython.pointer[Listed], self.listed), instrument.feed_band
        memset(listed, 0, cython.sizeof(ListedInRatio))
        memcpy(listed.symbol, instrument.symbol.name, cython.sizeof(Name))
        memcpy(listed.security_id, instrument.security_id.name, cython.sizeof(Name))
        listed.tick, listed.expiry = instrument.feed_tick, instrument.feed_expiry
        listed.low, listed.high = (
            (band.low if band.source else 1),
            (band.high if band.source else 0),
        )
        return listed

    def list_as(self, listed: Listed) -> None:
        listed.size = cython.sizeof(ListedInRatio) if self.listed.ratio else cython.sizeof(Listed)
        self.record(Kind.LISTING, listed, listed.size)
        self.apply_listing(listed)

    def apply_listing(self, listed: Listed) -> Instrument:
        instrument = self.instruments.intern(as_name(listed.symbol))
        if not instrument:
            return instrument
        self.instruments.set_security_id(instrument, as_name(listed.security_id))
        instrument.listed = as_name(listed.security_id).size != 0
        instrument.live = instrument.live if instrument.listed else 0
        instrument.feed_tick, instrument.feed_expiry = listed.tick, listed.expiry
        band = instrument.feed_band
        band.low, band.high = listed.low, listed.high
        band.source = BandSource.MARKET_DATA if band.low <= band.high else BandSource.NO_SOURCE
        if as_name(listed.long_leg).size:
            ratio = 0
            if listed.size >= cython.sizeof(ListedInRatio):
                ratio = cython.cast(cython.pointer[ListedInRatio], listed).ratio
            near = self.instruments.intern(as_name(listed.short_leg))
            far = self.instruments.intern(as_name(listed.long_leg))
            self.instruments.set_feed_legs(instrument, near, far, ratio)
        return instrument

    def publish(self, instrument: Instrument) -> None:
        """Declares the instrument's quote, as the feed has left it, to be live."""
        quoted, quote = self.quoted, instrument.feed
        memcpy(quoted.symbol, instrument.symbol.name, cython.sizeof(Name))
        quoted.last, quoted.theoretical = quote.last, quote.theoretical
        quoted.phase, quoted.surplus = quote.phase, quote.surplus
        self.record(Kind.MARKET, quoted, cython.sizeof(Quoted))
        instrument.live = self.instruments.connection
        instrument.last_source = PriceSource.LAST_TRADE

    def apply_quote(self, quoted: Quoted) -> None:
        instrument = self.instruments.intern(as_name(quoted.symbol))
        if instrument:
            quote = instrument.feed
            quote.last, quote.theoretical = quoted.last, quoted.theoretical
            quote.phase, quote.surplus = quoted.phase, quoted.surplus
            instrument.live = self.instruments.connection
            instrument.last_source = PriceSource.LAST_TRADE

    def lose(self) -> None:
        self.record(Kind.FEED_DOWN, self.quoted, cython.sizeof(Entry))
        self.instruments.lose_feed()

    def record(self, kind: int, entry: object, size: int) -> None:
        """What is left of a full journal is for cancels and reports; the facts still apply."""
        if self.journal.has_room(journal_codes.RESERVE):
            head = cython.sizeof(Entry)
            fields = cython.cast("char*", entry) + head
            self.journal.add_bytes(kind, journal_codes.FEED_SESSION, 0, fields, size - head)
            self.journal.commit()
