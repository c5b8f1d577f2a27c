"""Every symbol met today: its band, its tick and what the market says of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import memcmp, memset
    from gateway.risk import codes
    from gateway.risk.codes import BandSource, FeedMode, Form, Phase, PriceSource, Status, Surplus
    from gateway.risk.families import Families, is_option, month_at, spell
    from gateway.risk.names import index_of, name_from, same_name, text_of
    from gateway.risk.records import Band, Instrument, Name, Quote, Sheet, Values
    from gateway.risk.tables import FamilyRow, InstrumentRow, ValuesRow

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


def far_leg(instrument: Instrument, edition: int) -> Instrument:
    """As the feed gives it, else the tables, else the symbol."""
    if instrument.feed_far:
        return instrument.feed_far
    sheet = instrument.sheets + edition
    return sheet.far if sheet.far else instrument.far


def near_leg(instrument: Instrument, edition: int) -> Instrument:
    if instrument.feed_far:
        return instrument.feed_near
    sheet = instrument.sheets + edition
    return sheet.near if sheet.far else instrument.near


def can_be_leg(leg: Instrument, strategy: Instrument) -> bool:
    """Only of something simpler than itself, so no list of legs, however given, is endless."""
    if not leg or not leg.month or leg.symbol.name.size != 6:
        return False
    if strategy.family.maturities:
        return leg.family.depth < strategy.family.depth
    return strategy.form != Form.OPTION and strategy.symbol.name.size != 6 and not leg.family.depth


def set_values(values: Values, row: ValuesRow) -> int:
    """What the row lacks stays, since open orders and positions still count."""
    values.dv01 = row.get("dv01", values.dv01)
    values.dv01_points = row.get("dv01_points", values.dv01_points)
    values.unit_price = row.get("unit_price", values.unit_price)
    values.point_value = row.get("point_value", values.point_value)
    return 0


class Instruments:
    """An instrument keeps its slot all day, so orders may point at it across reloads.

    It has a sheet for each of two editions of the tables: the one in force, and the next.
    """

    scratch: Name
    no_band: Band
    current: Quote
    price_source: int  # Of the last call to `last_price`.

    def __init__(self, capacity: int, families: Sequence[FamilyRow]) -> None:
        self.memory, self.families = Memory(), Families(families)
        room = self.memory.reserve(capacity, cython.sizeof(Instrument))
        self.all = cython.cast(cython.pointer[Instrument], room)
        self.index = index_of(room, 2 * capacity)
        self.count, self.capacity = 0, capacity
        self.trade_date = self.month = self.valid_until_ns = self.edition = 0
        self.serial = 0  # Counts the changes that may have given an instrument other legs.
        self.is_stale = False  # Some value has changed that a sum depends on.
        self.feed_mode: int = FeedMode.NO_FEED
        self.connection = 1  # Of the feed. To lose it is to take the next number.

    def find(self, symbol: Name) -> Instrument:
        return cython.cast(cython.pointer[Instrument], self.index.find(0, symbol))  # Its first key.

    def find_by_id(self, security_id: Name) -> Instrument:
        key = self.index.find(1, security_id)
        return cython.cast(cython.pointer[Instrument], key - 1 if key else key)  # Its second key.

    def intern(self, symbol: Name) -> Instrument:
        """Finds or adds a symbol, and its legs. Null if there is no room."""
        instrument = self.find(symbol)
        if instrument:
            return instrument
        family, near, far = self.families.of(symbol), instrument, instrument
        form = Form.OPTION if is_option(symbol) else family.form
        first = month = month_at(symbol, 3) if family.maturities or symbol.size in (6, 13) else 0
        if family.maturities == 2:
            month = month_at(symbol, 6)
        if form == Form.OPTION and family.curve and family.leg.size:
            far = self.contract(family.leg, month + max(family.months_on, 0))
        elif form == Form.STRATEGY and family.maturities == 1:
            far = self.contract(family.leg, month)
            near = self.intern(family.base) if family.base.size else near
        elif form == Form.STRATEGY and first < month:
            near, far = self.contract(family.leg, first), self.contract(family.leg, month)
        if self.count == self.capacity:  # As it is if a leg found no room.
            return instrument
        instrument = self.all + self.count
        memset(instrument, 0, cython.sizeof(Instrument))
        instrument.slot = self.count
        self.count += 1
        self.index.add(instrument.symbol, 0, symbol)
        instrument.family, instrument.form, instrument.month = family, form, month
        instrument.near, instrument.far, instrument.is_rate = near, far, family.is_rate
        instrument.feed.last = instrument.feed.theoretical = codes.NO_PRICE
        instrument.sheets.settlement = (instrument.sheets + 1).settlement = codes.NO_PRICE
        return instrument

    def contract(self, root: Name, month: int) -> Instrument:
        symbol = cython.declare(Name)
        spell(cython.address(symbol), root, month)
        return self.intern(cython.address(symbol))

    def drop_last(self) -> None:
        """Undoes `intern`. The instrument can still be read, until the next one is added."""
        self.count -= 1
        self.index.unlink((self.all + self.count).symbol)

    def sheet(self, instrument: Instrument) -> Sheet:
        return instrument.sheets + self.edition

    def status(self, instrument: Instrument, now_ns: int) -> int:
        status = self.sheet(instrument).status
        if status == Status.EXPIRED or 0 < instrument.feed_expiry < self.trade_date:
            return Status.EXPIRED
        if self.valid_until_ns and now_ns >= self.valid_until_ns:
            return Status.BANDLESS  # Yesterday's limits are never used.
        if self.band(instrument, now_ns).source:
            return Status.BANDED
        if instrument.listed and instrument.feed_far and instrument.family.checks_far_leg:
            return Status.UNBOUNDED
        if status == Status.UNLISTED and instrument.listed:
            return Status.BANDLESS
        return status

    def band(self, instrument: Instrument, now_ns: int) -> Band:
        if instrument.override.source:
            return instrument.override
        if now_ns < instrument.pushed_band_until:
            return instrument.pushed_band
        if instrument.feed_band.source:
            return instrument.feed_band
        if self.sheet(instrument).status == Status.BANDED:
            return self.sheet(instrument).band
        return self.no_band

    def tick(self, instrument: Instrument) -> int:
        return instrument.feed_tick or self.sheet(instrument).tick

    def is_live(self, instrument: Instrument) -> bool:
        """The feed's quote is current."""
        return instrument.live == self.connection

    def last_price(self, instrument: Instrument, now_ns: int) -> int:
        if now_ns < instrument.pushed_until.last:
            self.price_source = PriceSource.LAST_TRADE
            return instrument.pushed.last
        if self.feed_mode == FeedMode.REQUIRED and not self.is_live(instrument):
            self.price_source = PriceSource.STALE
            return codes.NO_PRICE
        if instrument.feed.last != codes.NO_PRICE:
            self.price_source = instrument.last_source
            return instrument.feed.last
        settlement = self.sheet(instrument).settlement
        missing = 1 if settlement == codes.NO_PRICE else 0
        self.price_source = PriceSource.MISSING if missing else PriceSource.SETTLEMENT
        return settlement

    def quote(self, instrument: Instrument, now_ns: int) -> Quote:
        """The state of a call. What the desk pushed wins, while it lasts."""
        until, pushed, quote = instrument.pushed_until, instrument.pushed, self.current
        quote[0] = instrument.feed[0]
        if not self.is_live(instrument):
            quote.phase, quote.theoretical = Phase.UNKNOWN, codes.NO_PRICE
            quote.surplus = Surplus.UNSURE
        if now_ns < until.phase:
            quote.phase = pushed.phase
        if now_ns < until.theoretical:
            quote.theoretical, quote.surplus = pushed.theoretical, Surplus.UNSURE
        if now_ns < until.surplus:
            quote.surplus = pushed.surplus
        return quote

    def note_fill(self, instrument: Instrument, price: int) -> None:
        if not self.is_live(instrument) and price != codes.NO_PRICE:
            instrument.feed.last, instrument.last_source = price, PriceSource.LAST_FILL

    def set_security_id(self, instrument: Instrument, security_id: Name) -> None:
        if not same_name(instrument.security_id.name, security_id):
            self.index.remove(instrument.security_id)
            if security_id.size:
                self.index.add(instrument.security_id, 1, security_id)

    def set_feed_legs(
        self, strategy: Instrument, near: Instrument, far: Instrument, ratio: int
    ) -> None:
        ratio = ratio if 0 < ratio <= codes.MAX_RATIO else 0
        if near == far or not (can_be_leg(near, strategy) and can_be_leg(far, strategy)):
            return
        if strategy.feed_near == near and strategy.feed_far == far and strategy.feed_ratio == ratio:
            return
        strategy.feed_near, strategy.feed_far, strategy.feed_ratio = near, far, ratio
        strategy.form = Form.STRATEGY
        self.is_stale = self.is_stale or strategy.weighed
        self.serial += 1

    def lose_feed(self) -> None:
        """Last trades and published limits stay; a phase cannot be trusted."""
        self.connection += 1

    def named(self, symbol: str) -> Instrument:
        name_from(self.scratch, symbol)
        instrument = self.intern(self.scratch)
        if not instrument:
            raise ValueError(f"no room for {symbol}: raise engine.max_instruments")
        return instrument

    def reserve(self, symbol: str) -> None:
        """Raises ValueError unless there is room for it and its legs."""
        self.named(symbol)

    def unknown(self, symbols: set[str]) -> int:
        """How many of these would need a new slot."""
        count = 0
        for symbol in symbols:
            name_from(self.scratch, symbol)
            count += 0 if self.find(self.scratch) else 1
        return count

    def set_date(self, trade_date: str, bases: dict[str, str]) -> None:
        self.trade_date = int(trade_date.replace("-", ""))
        self.month = 12 * (self.trade_date // 10_000 - 2000) + self.trade_date // 100 % 100
        self.families.set_bases(bases)

    def move_bases(self, bases: dict[str, str]) -> None:
        """The calendar has been corrected in mid-day. What is open then counts on the new ones."""
        self.families.set_bases(bases)
        for slot in range(self.count):
            instrument = self.all + slot
            if instrument.family.base.size:
                instrument.near = self.intern(instrument.family.base)
        self.is_stale = True
        self.serial += 1

    def set_day(self, tables: dict[str, Any]) -> None:
        self.valid_until_ns = tables["valid_until_ns"]
        self.feed_mode = FEED_MODES[tables["market_data"]]

    def draft(self, instrument: Instrument, serial: int) -> Sheet:
        """Its sheet in the next edition, which begins as a copy of the one in force."""
        sheet = instrument.sheets + (1 - self.edition)
        if sheet.serial != serial:
            sheet[0] = self.sheet(instrument)[0]
            sheet.serial = serial
            if instrument.family.base.size and not instrument.near:  # It was met before the date.
                instrument.near = self.intern(instrument.family.base)
        return sheet

    def unlist(self, symbol: str, serial: int) -> None:
        """It keeps its legs and values, since its open orders still count."""
        sheet = self.draft(self.named(symbol), serial)
        sheet.status, sheet.settlement = Status.UNLISTED, codes.NO_PRICE

    def load(self, row: InstrumentRow, serial: int) -> None:
        instrument = self.named(row["symbol"])
        sheet = self.draft(instrument, serial)
        sheet.status = STATUSES[row["status"]]
        sheet.band.low, sheet.band.high = row.get("low", 0), row.get("high", 0)
        sheet.band.source = SOURCES[row["basis"]] or BandSource.PUBLISHED
        sheet.tick, sheet.settlement = row.get("tick", 0), row.get("settlement", codes.NO_PRICE)
        sheet.approximate, sheet.advisory = (
            row.get("approximate", False),
            row.get("advisory", False),
        )
        set_values(sheet.values, row)
        instrument.is_rate = instrument.family.is_rate or row.get("is_rate", False)
        if row.get("legs"):
            near, far = self.named(row["legs"][0]), self.named(row["legs"][1])
            if near != far and can_be_leg(near, instrument) and can_be_leg(far, instrument):
                sheet.near, sheet.far, instrument.form = near, far, Form.STRATEGY

    def value_by_band(self, symbol: str, row: ValuesRow) -> None:
        instrument = self.named(symbol)
        set_values(instrument.by_band, row)
        self.is_stale = self.is_stale or instrument.weighed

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

    def view(self, prefix: str, now_ns: int) -> Iterator[dict[str, Any]]:
        """The bands in force, for the symbols that start with `prefix`."""
        sources = {int(value): name for name, value in SOURCES.items()}
        phases = {int(value): name for name, value in PHASES.items()}
        start = prefix.encode("latin-1")[: codes.MAX_NAME]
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
                yield row
