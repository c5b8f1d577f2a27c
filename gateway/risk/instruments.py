"""Every symbol met today: its band, its tick and what the market says of it."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import memcmp
    from gateway.risk import codes
    from gateway.risk.codes import BandSource, FeedMode, Phase, PriceSource, Status, Surplus
    from gateway.risk.names import Index, name_from, same_name, text_of
    from gateway.risk.records import Band, Instrument, Name, Quote
    from gateway.risk.tables import InstrumentRow

STATUSES = {
    "banded": Status.BANDED,
    "open": Status.UNBOUNDED,
    "no_band": Status.BANDLESS,
    "expired": Status.EXPIRED,
}
SOURCES = {
    "none": BandSource.NO_SOURCE,
    "computed": BandSource.COMPUTED,
    "published": BandSource.PUBLISHED,
    "market_data": BandSource.MARKET_DATA,
    "override": BandSource.OVERRIDE,
}
PHASES = {
    "unknown": Phase.UNKNOWN,
    "open": Phase.OPEN,
    "auction": Phase.AUCTION,
    "cancel-only": Phase.CANCELS_ONLY,
    "closed": Phase.CLOSED,
}
SURPLUSES = {"none": Surplus.BALANCED, "buy": Surplus.BUYERS, "sell": Surplus.SELLERS}
FEED_MODES = {
    "none": FeedMode.NO_FEED,
    "required": FeedMode.REQUIRED,
    "fallback": FeedMode.FALLBACK,
}


class Instruments:
    """An instrument keeps its slot all day, so orders may point at it across reloads."""

    scratch: Name
    no_band: Band
    current: Quote
    price_source: int  # Of the last call to `last_price`.

    def __init__(self, capacity: int) -> None:
        self.memory = Memory()
        self.index = Index(2 * capacity)
        room = self.memory.reserve(capacity, cython.sizeof(Instrument))
        self.all = cython.cast(cython.pointer[Instrument], room)
        self.count, self.capacity = 0, capacity
        self.trade_date = self.valid_until_ns = 0
        self.feed_mode: int = FeedMode.NO_FEED

    def find(self, symbol: Name) -> Instrument:
        return cython.cast(cython.pointer[Instrument], self.index.find(0, symbol))  # Its first key.

    def find_by_id(self, security_id: Name) -> Instrument:
        key = self.index.find(1, security_id)
        return self.all + key.slot if key else cython.NULL

    def intern(self, symbol: Name) -> Instrument:
        """Finds or adds a symbol. Null if there is no room."""
        instrument = self.find(symbol)
        if instrument or self.count == self.capacity:
            return instrument
        instrument = self.all + self.count
        instrument.symbol.slot = instrument.security_id.slot = self.count
        self.count += 1
        self.index.add(instrument.symbol, 0, symbol)
        instrument.is_roll = not memcmp(symbol.text, b"WS1", 3)
        instrument.needs_dv01 = symbol.size == 6 and not (  # Futures, and not their options.
            memcmp(symbol.text, b"DI1", 3) and memcmp(symbol.text, b"OC1", 3)
        )
        instrument.settlement = instrument.feed.last = instrument.feed.theoretical = codes.NO_PRICE
        return instrument

    def status(self, instrument: Instrument, now_ns: int) -> int:
        if instrument.status == Status.EXPIRED or 0 < instrument.feed_expiry < self.trade_date:
            return Status.EXPIRED
        if self.valid_until_ns and now_ns >= self.valid_until_ns:
            return Status.BANDLESS  # Yesterday's limits are never used.
        if self.band(instrument, now_ns).source:
            return Status.BANDED
        if instrument.long_leg and instrument.listed:
            return Status.UNBOUNDED
        if instrument.status == Status.UNLISTED and instrument.listed:
            return Status.BANDLESS
        return instrument.status

    def band(self, instrument: Instrument, now_ns: int) -> Band:
        if instrument.override.source:
            return instrument.override
        if now_ns < instrument.pushed_band_until:
            return instrument.pushed_band
        if instrument.feed_band.source:
            return instrument.feed_band
        if instrument.status == Status.BANDED:
            return instrument.table
        return self.no_band

    def tick(self, instrument: Instrument) -> int:
        return instrument.feed_tick or instrument.tick

    def last_price(self, instrument: Instrument, now_ns: int) -> int:
        if now_ns < instrument.pushed_until.last:
            self.price_source = PriceSource.LAST_TRADE
            return instrument.pushed.last
        if self.feed_mode == FeedMode.REQUIRED and not instrument.live:
            self.price_source = PriceSource.STALE
            return codes.NO_PRICE
        if instrument.feed.last != codes.NO_PRICE:
            self.price_source = instrument.last_source
            return instrument.feed.last
        missing = 1 if instrument.settlement == codes.NO_PRICE else 0
        self.price_source = PriceSource.MISSING if missing else PriceSource.SETTLEMENT
        return instrument.settlement

    def quote(self, instrument: Instrument, now_ns: int) -> Quote:
        """The state of a call. What the desk pushed wins, while it lasts."""
        until, pushed, quote = instrument.pushed_until, instrument.pushed, self.current
        quote[0] = instrument.feed[0]
        if not instrument.live:
            quote.phase, quote.theoretical = Phase.UNKNOWN, codes.NO_PRICE
        if now_ns < until.phase:
            quote.phase = pushed.phase
        if now_ns < until.theoretical:
            quote.theoretical, quote.surplus = pushed.theoretical, Surplus.UNSURE
        if now_ns < until.surplus:
            quote.surplus = pushed.surplus
        return quote

    def note_fill(self, instrument: Instrument, price: int) -> None:
        if not instrument.live and price != codes.NO_PRICE:
            instrument.feed.last, instrument.last_source = price, PriceSource.LAST_FILL

    def set_security_id(self, instrument: Instrument, security_id: Name) -> None:
        if not same_name(instrument.security_id.name, security_id):
            self.index.remove(instrument.security_id)
            if security_id.size:
                self.index.add(instrument.security_id, 1, security_id)

    def lose_feed(self) -> None:
        """Last trades and published limits stay; a phase cannot be trusted."""
        for slot in range(self.count):
            instrument = self.all + slot
            instrument.live = False
            instrument.feed.phase, instrument.feed.surplus = Phase.UNKNOWN, Surplus.UNSURE
            instrument.feed.theoretical = codes.NO_PRICE

    def named(self, symbol: str) -> Instrument:
        name_from(self.scratch, symbol)
        instrument = self.intern(self.scratch)
        if not instrument:
            raise ValueError(f"no room for {symbol}: raise engine.max_instruments")
        return instrument

    def unknown(self, symbols: set[str]) -> int:
        """How many of these would need a new slot."""
        count = 0
        for symbol in symbols:
            name_from(self.scratch, symbol)
            count += 0 if self.find(self.scratch) else 1
        return count

    def set_day(self, tables: dict[str, Any]) -> None:
        self.trade_date = int(tables["trade_date"].replace("-", ""))
        self.valid_until_ns = tables["valid_until_ns"]
        self.feed_mode = FEED_MODES[tables["market_data"]]

    def unlist(self, symbol: str) -> None:
        """A roll keeps its legs and a rate its DV01, since its open orders still count."""
        instrument = self.named(symbol)
        instrument.status, instrument.settlement = Status.UNLISTED, codes.NO_PRICE

    def load(self, row: InstrumentRow) -> None:
        instrument = self.named(row["symbol"])
        instrument.status = STATUSES[row["status"]]
        instrument.table.low, instrument.table.high = row.get("low", 0), row.get("high", 0)
        instrument.table.source = SOURCES[row["basis"]] or BandSource.PUBLISHED
        instrument.tick = row.get("tick", 0)
        instrument.settlement = row.get("settlement", codes.NO_PRICE)
        instrument.dv01 = row.get("dv01", instrument.dv01)
        instrument.is_rate = row.get("is_rate", False)
        if row.get("legs"):
            instrument.short_leg = self.named(row["legs"][0])
            instrument.long_leg = self.named(row["legs"][1])

    def set_override(self, symbol: str, low: int | None, high: int | None) -> None:
        band = self.named(symbol).override
        band.low, band.high = low or 0, high or 0
        band.source = BandSource.NO_SOURCE if low is None else BandSource.OVERRIDE

    def push(self, facts: dict[str, Any], until_ns: int) -> None:
        instrument = self.named(facts["symbol"])
        pushed, until = instrument.pushed, instrument.pushed_until
        if "last" in facts:
            pushed.last, until.last = facts["last"], until_ns
        if "phase" in facts:
            pushed.phase, until.phase = PHASES[facts["phase"]], until_ns
            if pushed.phase != Phase.AUCTION:  # A theoretical price ends with its auction.
                until.theoretical = until.surplus = 0
        if "theoretical" in facts:
            pushed.theoretical, until.theoretical = facts["theoretical"], until_ns
            until.surplus = 0  # It was the surplus at another price.
        if "surplus" in facts:
            pushed.surplus, until.surplus = SURPLUSES[facts["surplus"]], until_ns
        if "low" in facts:
            instrument.pushed_band.low, instrument.pushed_band.high = facts["low"], facts["high"]
            instrument.pushed_band.source = BandSource.MARKET_DATA
            instrument.pushed_band_until = until_ns

    def view(self, prefix: str, now_ns: int) -> list[dict[str, Any]]:
        """The bands in force, for the symbols that start with `prefix`."""
        sources = {int(value): name for name, value in SOURCES.items()}
        phases = {int(value): name for name, value in PHASES.items()}
        rows, start = [], prefix.encode("latin-1")[: codes.MAX_NAME]
        for slot in range(self.count):
            instrument = self.all + slot
            if memcmp(instrument.symbol.name.text, cython.cast("char*", start), len(start)):
                continue
            status = self.status(instrument, now_ns)
            if status in (Status.BANDED, Status.UNBOUNDED):
                band, last = self.band(instrument, now_ns), self.last_price(instrument, now_ns)
                row = {
                    "symbol": text_of(instrument.symbol.name),
                    "low": band.low if band.source else None,
                    "high": band.high if band.source else None,
                    "source": sources[band.source],
                    "last": last if self.price_source > PriceSource.SETTLEMENT else None,
                    "phase": phases[self.quote(instrument, now_ns).phase],
                }
                rows.append(row)
        return rows
