"""The whole simulated exchange, with no socket and no clock of its own."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from random import Random

from gateway.b3 import calls
from gateway.b3.band import Band
from gateway.b3.hours import Hours
from gateway.staging.simulator.back_office import BackOffice
from gateway.staging.simulator.call import ClosingCall, still_running
from gateway.staging.simulator.clock import Clock
from gateway.staging.simulator.copies import DropCopy
from gateway.staging.simulator.door import Door
from gateway.staging.simulator.entry import OrderEntry
from gateway.staging.simulator.feed import Feed
from gateway.staging.simulator.instrument import list_instruments
from gateway.staging.simulator.legs import Legs
from gateway.staging.simulator.market import Market
from gateway.staging.simulator.reports import Reports
from gateway.staging.simulator.session import Acceptor
from gateway.staging.simulator.traders import Traders

KEPT_MESSAGES = 500_000
MAX_CATCH_UP_SECONDS = 10  # Of trading in one step, so that a fast clock cannot starve sessions.


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    speed: float = 1
    moving: bool = True  # Whether the simulator's own traders take part.
    call_at: float | None = None  # In market seconds from the start.
    throttle: int | None = None  # Messages a second, for each session.
    password: bytes | None = None  # For order entry.
    compressed: bool = True
    hours: Hours | None = None  # Of order entry.
    rehearsals: Collection[date] = ()
    closures: Collection[date] = ()
    daily: bool = False
    copied: bool = False  # Whether the day's reports are kept for drop copy.


class Simulator:
    """Connect through `orders`, `market_data` and `drop_copy`, and give it the time."""

    def __init__(
        self, bands: Collection[Band], trade_date: date, settings: Settings, now_ns: int
    ) -> None:
        self.trade_date = trade_date
        self.instruments = list_instruments(bands)
        self._clock = clock = Clock(now_ns, settings.speed)
        self._random = Random(settings.seed)
        self._feed = Feed(self.instruments, clock, trade_date)
        self._copies = DropCopy(KEPT_MESSAGES if settings.copied else 0)
        legs = Legs(self.instruments, trade_date, settings.closures)
        reports = Reports(clock, trade_date, legs, self._copies)
        self._market = Market(self.instruments, clock, reports, self._feed)
        expired = frozenset(band.symbol for band in bands if band.status == "expired")
        self._entry = OrderEntry(
            self._market, reports, clock, trade_date, expired, settings.throttle
        )
        door = Door(
            settings.password,
            settings.hours,
            settings.rehearsals,
            settings.daily,
            settings.closures,
        )
        self.orders = Acceptor(clock, self._entry, KEPT_MESSAGES, door, day=door.session_at(now_ns))
        self.market_data = Acceptor(clock, self._feed, 0, compressed=settings.compressed)
        door = replace(door, wrong={})
        self.drop_copy = Acceptor(clock, self._copies, KEPT_MESSAGES, door, day=self.orders.day)
        self.back_office = BackOffice(self._market, reports)
        self._traders = Traders(self._market, self._random) if settings.moving else None
        self._traded_seconds = 0
        self._call_at = settings.call_at
        self._calls: dict[str, Iterator[None]] = {}

    def advance(self, now_ns: int) -> None:
        self._clock.now_ns = max(now_ns, self._clock.now_ns)
        seconds = self._clock.market_seconds
        if self._call_at is not None and seconds >= self._call_at:
            self._call_at = None
            self.start_calls()
        self._calls = {name: call for name, call in self._calls.items() if still_running(call)}
        if self._traders:
            for _ in range(min(int(seconds) - self._traded_seconds, MAX_CATCH_UP_SECONDS)):
                self._traders.pass_second()
            self._traded_seconds = int(seconds)
        self._entry.advance()
        day = self.orders.day
        self.orders.advance()
        self.drop_copy.advance()
        if day and day != self.orders.day:
            self._copies.begin_day()
        self.market_data.advance()

    def start_calls(self) -> None:
        """Starts the closing call of each product that has one and is not already in it."""
        groups = {each.group.name: each.group for each in self.instruments.values()}
        for name, group in groups.items():
            if name in calls.PRODUCTS and name not in self._calls:
                call = ClosingCall(
                    group, self.trade_date, self._market, self._feed, self._clock, self._random
                )
                self._calls[name] = call.run()
                next(self._calls[name])

    def change_limits(self, bands: Iterable[Band]) -> None:
        """An intraday change to the hard limits of listed instruments."""
        for band in bands:
            instrument = self.instruments.get(band.symbol)
            if instrument and band.low is not None and band.high is not None:
                self._market.set_limits(instrument, band.low, band.high)
