"""Execution reports, in the shapes that B3 gives them."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from gateway.staging.simulator.book import OPPOSITE, Order
from gateway.staging.simulator.clock import Clock
from gateway.staging.simulator.instrument import Instrument
from gateway.staging.wire import Fields


class Reports:
    def __init__(self, clock: Clock, trade_date: date) -> None:
        self._clock = clock
        self._trade_date = f"{trade_date:%Y%m%d}"
        # Counting up from the microsecond of the start, a later run never repeats an earlier one.
        self._last_id = clock.start_ns // 1000

    def next_id(self) -> str:
        self._last_id += 1
        return str(self._last_id)

    def status(self, order: Order, details: Fields) -> None:
        """New, replaced, cancelled, expired or rejected: ExecType is then the order's status."""
        self._send(order, order.status, details)

    def fill(
        self, order: Order, instrument: Instrument, price: Decimal, quantity: int, trade: Fields
    ) -> None:
        leg_prices = instrument.leg_prices(price)
        if not instrument.legs or not leg_prices:
            self._send(order, "F", [(31, price), (32, quantity), *trade])
            return
        linked: Fields = [(32, quantity), (527, self.next_id()), *trade]
        self._send(order, "F", [(31, price), (442, 3), (393, 2), *linked])
        sides = OPPOSITE[order.side], order.side
        for leg, side, leg_price in zip(instrument.legs, sides, leg_prices, strict=True):
            terms = replace(order.terms, price=leg_price)
            as_leg = replace(order, symbol=leg.symbol, side=side, terms=terms)
            self._send(as_leg, "F", [(31, leg_price), (442, 2), *linked])

    def _send(self, order: Order, exec_type: str, details: Fields) -> None:
        if order.session is None:
            return
        terms = order.terms
        fields: Fields = [
            (37, order.order_id),
            (198, order.secondary_id),
            (11, order.cl_ord_id),
            (17, self.next_id()),
            (150, exec_type),
            (39, order.status),
            (1, order.account),
            (55, order.symbol),
            (54, order.side),
            (38, terms.quantity),
            (40, terms.kind),
            (44, terms.price),
            (99, terms.stop_price),
            (59, terms.time_in_force),
            (432, terms.expire_date),
            (151, order.leaves),
            (14, order.filled),
            (6, 0),
            (75, self._trade_date),
            (60, self._clock.timestamp),
        ]
        order.session.send("8", fields + details + order.echoed)
