"""Orders, and the queues in which they wait."""

from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from gateway.staging.simulator.session import Session
from gateway.staging.wire import Fields

BUY, SELL = "1", "2"
OPPOSITE = {BUY: SELL, SELL: BUY}
MARKET, LIMIT, STOP_LIMIT, MARKET_TO_LIMIT = "1", "2", "4", "K"
DAY, GOOD_TILL_CANCEL, IMMEDIATE, FILL_OR_KILL, GOOD_TILL_DATE = "0", "1", "3", "4", "6"
GOOD_TILL = (GOOD_TILL_CANCEL, GOOD_TILL_DATE)


@dataclass(frozen=True, slots=True)
class Terms:
    """What a replace may change."""

    quantity: Decimal
    price: Decimal | None
    kind: str = LIMIT
    time_in_force: str = DAY
    stop_price: Decimal | None = None
    expire_date: str | None = None


@dataclass(eq=False, slots=True)
class Order:
    symbol: str
    side: str
    terms: Terms
    session: Session | None = None  # None for the simulator's own traders.
    cl_ord_id: str = ""
    account: str | None = None
    echoed: Fields = field(default_factory=list)  # Parties and memo, repeated in every report.
    order_id: str = "NONE"
    secondary_id: str | None = None
    status: str = "0"  # OrdStatus (39).
    filled: int = 0
    busted: int = 0  # Of `filled`.
    is_elsewhere: bool = False  # It came through a session that only drop copy shows.

    @property
    def live(self) -> bool:
        return self.status in ("0", "1", "5")

    @property
    def leaves(self) -> int:
        return int(self.terms.quantity) - self.filled if self.live else 0

    @property
    def price(self) -> Decimal:
        if self.terms.price is None:
            raise ValueError("an order has no price until it is accepted")
        return self.terms.price

    def reaches(self, price: Decimal) -> bool:
        """Whether the order would trade at this price."""
        return self.price >= price if self.side == BUY else self.price <= price


class Queue:
    """One side of a book, in price and then time priority."""

    def __init__(self, side: str) -> None:
        self._sign = -1 if side == BUY else 1
        self._prices: list[Decimal] = []
        self._levels: dict[Decimal, dict[Order, None]] = {}
        self._sizes: dict[Decimal, int] = {}

    def __iter__(self) -> Iterator[Order]:
        for price in self._prices:
            yield from self._levels[price]

    def first(self) -> Order | None:
        return next(iter(self), None)

    def levels(self) -> Iterator[tuple[Decimal, int]]:
        return ((price, self._sizes[price]) for price in self._prices)

    def add(self, order: Order) -> None:
        if order.price not in self._levels:
            insort(self._prices, order.price, key=lambda price: self._sign * price)
            self._levels[order.price] = {}
            self._sizes[order.price] = 0
        self._levels[order.price][order] = None
        self._sizes[order.price] += order.leaves

    def shrink(self, order: Order, quantity: int) -> None:
        """Takes that much of the order out of the queue, before the order itself is told."""
        level = self._levels.get(order.price, {})
        if order not in level:
            return
        self._sizes[order.price] -= quantity
        if quantity == order.leaves:
            del level[order]
        if not level:
            del self._levels[order.price], self._sizes[order.price]
            self._prices.remove(order.price)
