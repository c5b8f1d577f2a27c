"""A listed instrument: its limits, its book and its phase."""

from collections.abc import Iterable
from decimal import Decimal
from enum import IntEnum

from gateway.b3.band import Band
from gateway.staging.simulator.book import BUY, SELL, Order, Queue
from gateway.staging.simulator.fixing import Fixing

FIRST_SECURITY_ID = 100_000_001
STEP_WITHOUT_TICK = Decimal("0.001")


class Phase(IntEnum):
    """B3's numbers, in tags 625 and 326."""

    CANCEL_ONLY = 2
    CLOSED = 4
    OPEN = 17
    PRE_CLOSE = 18
    AUCTION = 21


class Group:
    """The instruments of one product, which share a phase unless one is in its own call."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.phase = Phase.OPEN
        self.instruments: list[Instrument] = []


class Instrument:
    def __init__(self, band: Band, security_id: int, group: Group) -> None:
        self.symbol = band.symbol
        self.security_id = str(security_id)
        self.group = group
        self.low = band.low
        self.high = band.high
        self.tick = band.tick
        self.step = band.tick or STEP_WITHOUT_TICK
        self.expiry = band.expiry
        self.settlement = band.reference
        self.legs: tuple[Instrument, Instrument] | None = None  # Short, then long.

        self.own_phase: Phase | None = None
        self.orders: dict[Order, None] = {}  # Every live order, oldest first.
        self.queues = {BUY: Queue(BUY), SELL: Queue(SELL)}
        self.stops: list[Order] = []
        self.last: Decimal | None = None
        self.fixing: Fixing | None = None
        self.fixing_changed_at = float("-inf")

    @property
    def phase(self) -> Phase:
        return self.own_phase or self.group.phase

    @property
    def reference(self) -> Decimal | None:
        return self.settlement if self.last is None else self.last

    def within_limits(self, price: Decimal) -> bool:
        return self.low is None or self.high is None or self.low <= price <= self.high

    def leg_prices(self, price: Decimal) -> tuple[Decimal, Decimal] | None:
        """Where a roll at this price puts its legs now; None if the long leg cannot go there."""
        if not self.legs:
            return None
        short, long = self.legs
        if short.reference is None or not long.within_limits(short.reference + price):
            return None
        return short.reference, short.reference + price

    def locks(self, order: Order) -> bool:
        return self.fixing is not None and order not in self.stops and self.fixing.includes(order)


def list_instruments(bands: Iterable[Band]) -> dict[str, Instrument]:
    """Lists every symbol that has not expired, and every roll whose legs are both listed."""
    live = {band.symbol: band for band in bands if band.status != "expired"}
    groups: dict[str, Group] = {}
    instruments = {}
    for security_id, (symbol, band) in enumerate(live.items(), FIRST_SECURITY_ID):
        if all(leg in live for leg in band.legs or ()):
            group = groups.setdefault(symbol[:3], Group(symbol[:3]))
            instruments[symbol] = Instrument(band, security_id, group)
            group.instruments.append(instruments[symbol])
    for symbol, instrument in instruments.items():
        if legs := live[symbol].legs:
            instrument.legs = instruments[legs[0]], instruments[legs[1]]
    return instruments
