"""Matching. Every order that arrives here has passed the checks."""

from dataclasses import replace
from decimal import Decimal

from gateway.staging.simulator import book
from gateway.staging.simulator.book import BUY, OPPOSITE, SELL, Order, Terms
from gateway.staging.simulator.clock import Clock
from gateway.staging.simulator.feed import Feed
from gateway.staging.simulator.fixing import find_fixing
from gateway.staging.simulator.instrument import Instrument, Phase
from gateway.staging.simulator.reports import Reports
from gateway.staging.simulator.session import Session
from gateway.staging.wire import Fields

PROTECTION_TICKS = 10  # How far past the best price a market order may trade.
BY_THE_EXCHANGE: Fields = [(378, 8)]
CONTRA_BROKER = 888


class Market:
    def __init__(
        self, instruments: dict[str, Instrument], clock: Clock, reports: Reports, feed: Feed
    ) -> None:
        self.instruments = instruments
        self._clock = clock
        self._next_id = reports.next_id
        self._reports = reports
        self._feed = feed
        # Live orders, by each of the three names that a request may use.
        self.by_id: dict[str, Order] = {}
        self.by_secondary_id: dict[str | None, Order] = {}
        self.by_cl_ord_id: dict[tuple[Session | None, str, str], Order] = {}

    def enter(self, order: Order) -> None:
        instrument = self.instruments[order.symbol]
        order.order_id, order.secondary_id = self._next_id(), self._next_id()
        details: Fields = []
        if order.terms.kind in (book.MARKET, book.MARKET_TO_LIMIT):
            price = _market_price(instrument, order)
            details = [(35001, price)] if order.terms.kind == book.MARKET else []
            order.terms = replace(order.terms, kind=book.LIMIT, price=price)
        self._index(order)
        self._reports.status(order, details)
        self._place(instrument, order)
        self._settle(instrument)

    def amend(self, order: Order, terms: Terms, cl_ord_id: str) -> None:
        if terms.quantity <= order.filled:
            self.cancel(order, [], cl_ord_id)
            return
        instrument = self.instruments[order.symbol]
        cut = int(order.terms.quantity - terms.quantity)
        keeps_place = cut >= 0 and replace(terms, quantity=order.terms.quantity) == order.terms
        if keeps_place:
            instrument.queues[order.side].shrink(order, cut)
        else:
            self._withdraw(instrument, order)
        self._unindex(order)
        previous, order.cl_ord_id = order.cl_ord_id, cl_ord_id
        order.terms, order.secondary_id, order.status = terms, self._next_id(), "5"
        self._index(order)
        self._reports.status(order, [(41, previous)])
        if not keeps_place:
            self._place(instrument, order)
        self._settle(instrument)

    def cancel(self, order: Order, details: Fields, cl_ord_id: str | None = None) -> None:
        instrument = self.instruments[order.symbol]
        self._end(instrument, order, "4", details, cl_ord_id)
        self._settle(instrument)

    def expire(self, order: Order) -> None:
        instrument = self.instruments[order.symbol]
        self._end(instrument, order, "C", [])
        self._settle(instrument)

    def cross(self, buy: Order, sell: Order) -> None:
        instrument = self.instruments[buy.symbol]
        for order in (buy, sell):
            order.order_id, order.secondary_id = self._next_id(), self._next_id()
            self._index(order)
            self._reports.status(order, [])
        self._trade(instrument, buy, sell, buy.price, buy.leaves, aggressor=None)
        self._settle(instrument)

    def uncross(self, instrument: Instrument) -> None:
        """Ends a call: all that the fixing allots trades at its one price."""
        fixing = instrument.fixing
        if not fixing:
            return
        remaining = fixing.quantity
        bids, offers = instrument.queues[BUY], instrument.queues[SELL]
        while remaining and (buy := bids.first()) and (sell := offers.first()):
            quantity = min(buy.leaves, sell.leaves, remaining)
            self._trade(instrument, buy, sell, fixing.price, quantity, aggressor=None)
            remaining -= quantity
        self._settle(instrument)

    def expire_day_orders(self, instrument: Instrument) -> None:
        for order in list(instrument.orders):
            if order.terms.time_in_force not in book.GOOD_TILL:
                self._end(instrument, order, "C", [])
        self._settle(instrument)

    def set_limits(self, instrument: Instrument, low: Decimal, high: Decimal) -> None:
        instrument.low, instrument.high = low, high
        for order in list(instrument.orders):
            if not instrument.within_limits(order.price):
                self._end(instrument, order, "4", BY_THE_EXCHANGE)
        self._settle(instrument)

    def _place(self, instrument: Instrument, order: Order) -> None:
        time_in_force = order.terms.time_in_force
        if order.terms.kind == book.STOP_LIMIT:
            instrument.stops.append(order)
            return
        if instrument.phase == Phase.OPEN and (
            time_in_force != book.FILL_OR_KILL or _available(instrument, order) >= order.leaves
        ):
            self._match(instrument, order)
        if order.live and time_in_force in (book.IMMEDIATE, book.FILL_OR_KILL):
            self._end(instrument, order, "4", [])
        elif order.live:
            instrument.queues[order.side].add(order)

    def _match(self, instrument: Instrument, order: Order) -> None:
        queue = instrument.queues[OPPOSITE[order.side]]
        while order.live and (resting := queue.first()) and order.reaches(resting.price):
            if instrument.legs and not instrument.leg_prices(resting.price):
                # The short leg has moved since this roll came to rest.
                self._end(instrument, resting, "4", BY_THE_EXCHANGE)
                continue
            quantity = min(order.leaves, resting.leaves)
            self._trade(instrument, order, resting, resting.price, quantity, aggressor=order)

    def _trade(
        self,
        instrument: Instrument,
        one: Order,
        other: Order,
        price: Decimal,
        quantity: int,
        aggressor: Order | None,
    ) -> None:
        trade_id = self._next_id()
        for order in (one, other):
            instrument.queues[order.side].shrink(order, quantity)
            order.filled += quantity
            order.status = "1" if order.leaves else "2"
            if not order.live:
                self._unindex(order)
            trade: Fields = [
                (1057, "Y" if order is aggressor else "N"),
                (336, 1),
                (625, instrument.phase.value),
                (382, 1),
                (375, CONTRA_BROKER),
            ]
            self._reports.fill(order, instrument, price, quantity, trade_id, trade)
        instrument.last = price
        self._feed.trade(instrument, price, quantity, trade_id)

    def _settle(self, instrument: Instrument) -> None:
        """Follows a change to the book through to stops, the theoretical price and the feed."""
        while instrument.phase == Phase.OPEN and (stop := _triggered(instrument)):
            instrument.stops.remove(stop)
            stop.terms = replace(stop.terms, kind=book.LIMIT, stop_price=None)
            stop.status = "0"
            self._reports.status(stop, [(636, "Y")])
            self._place(instrument, stop)
        if instrument.phase == Phase.AUCTION:
            bids, offers = instrument.queues[BUY], instrument.queues[SELL]
            fixing = find_fixing(bids, offers, instrument.step, instrument.reference or Decimal())
            if fixing != instrument.fixing:
                instrument.fixing = fixing
                instrument.fixing_changed_at = self._clock.market_seconds
        self._feed.refresh(instrument)

    def _end(
        self,
        instrument: Instrument,
        order: Order,
        status: str,
        details: Fields,
        cl_ord_id: str | None = None,
    ) -> None:
        self._withdraw(instrument, order)
        self._unindex(order)
        order.status = status
        if cl_ord_id is not None:
            details = [*details, (41, order.cl_ord_id)]
            order.cl_ord_id = cl_ord_id
        self._reports.status(order, details)

    def _withdraw(self, instrument: Instrument, order: Order) -> None:
        if order.terms.kind == book.STOP_LIMIT:
            instrument.stops.remove(order)
        else:
            instrument.queues[order.side].shrink(order, order.leaves)

    def _index(self, order: Order) -> None:
        self.instruments[order.symbol].orders[order] = None
        if order.session:
            self.by_id[order.order_id] = order
            self.by_secondary_id[order.secondary_id] = order
            self.by_cl_ord_id[order.session, order.symbol, order.cl_ord_id] = order

    def _unindex(self, order: Order) -> None:
        del self.instruments[order.symbol].orders[order]
        if order.session:
            del self.by_id[order.order_id]
            del self.by_secondary_id[order.secondary_id]
            del self.by_cl_ord_id[order.session, order.symbol, order.cl_ord_id]


def _market_price(instrument: Instrument, order: Order) -> Decimal:
    best, _ = next(instrument.queues[OPPOSITE[order.side]].levels())
    step = instrument.step if order.side == BUY else -instrument.step
    ticks = PROTECTION_TICKS if order.terms.kind == book.MARKET else 0
    while ticks and not instrument.within_limits(best + ticks * step):
        ticks -= 1
    return best + ticks * step


def _available(instrument: Instrument, order: Order) -> int:
    return sum(
        size
        for price, size in instrument.queues[OPPOSITE[order.side]].levels()
        if order.reaches(price) and (not instrument.legs or instrument.leg_prices(price))
    )


def _triggered(instrument: Instrument) -> Order | None:
    last = instrument.last
    for order in instrument.stops:
        stop = order.terms.stop_price
        if last is None or stop is None:
            continue
        if last >= stop if order.side == BUY else last <= stop:
            return order
    return None
