"""Execution reports, in the shapes that B3 gives them."""

from collections import OrderedDict
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from gateway.errors import InputError
from gateway.staging.simulator.book import OPPOSITE, Order
from gateway.staging.simulator.clock import Clock
from gateway.staging.simulator.copies import DropCopy
from gateway.staging.simulator.instrument import Instrument
from gateway.staging.simulator.legs import Legs
from gateway.staging.wire import Fields

KEPT_TRADES = 100_000  # The newest can be busted or corrected.
OTHER_SESSION = "OTHER1"


@dataclass(slots=True)
class Fill:
    order: Order
    symbol: str
    side: str
    quantity: int
    price: Decimal
    details: Fields
    exec_id: str = ""

    @property
    def is_leg(self) -> bool:
        return self.symbol != self.order.symbol


class Reports:
    def __init__(self, clock: Clock, trade_date: date, legs: Legs, copies: DropCopy) -> None:
        self._clock, self._legs, self._copies = clock, legs, copies
        self._trades: OrderedDict[str, list[Fill]] = OrderedDict()
        self._sent_elsewhere = 0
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
        self,
        order: Order,
        instrument: Instrument,
        price: Decimal,
        quantity: int,
        trade_id: str,
        details: Fields,
    ) -> None:
        if not (order.session or order.is_elsewhere):
            return
        legs = self._legs.of(instrument.symbol, quantity, price)
        details = [(6032, trade_id), *details]
        if legs:
            details = [(527, self.next_id()), *details]
        summary: Fields = [(442, 3), (393, len(legs))] if legs else []
        fills = [Fill(order, order.symbol, order.side, quantity, price, summary + details)]
        for symbol, bought, at in legs:
            side = order.side if bought > 0 else OPPOSITE[order.side]
            fills.append(Fill(order, symbol, side, abs(bought), at, [(442, 2), *details]))
        for fill in fills:
            fill.exec_id = self._send_fill(fill, "F", [])
        self._trades.setdefault(trade_id, []).extend(fills)
        if len(self._trades) > KEPT_TRADES:
            self._trades.popitem(last=False)

    def bust(self, trade_id: str) -> None:
        """Both sides, and every leg. What was busted is not open again."""
        for fill in self._trades.pop(self._known(trade_id)):
            if not fill.is_leg:
                fill.order.busted += fill.quantity
                fill.order.status = fill.order.status if fill.order.live else "Z"
            self._send_fill(fill, "H", [(19, fill.exec_id)])

    def correct(self, trade_id: str, quantity: int, price: Decimal) -> None:
        fills = self._trades[self._known(trade_id)]
        if any(fill.is_leg for fill in fills):
            raise InputError("a strategy's trade can be busted, but not corrected")
        if quantity > fills[0].quantity:
            raise InputError(f"a correction cannot raise the quantity above {fills[0].quantity}")
        for fill in fills:
            fill.order.busted += fill.quantity - quantity
            fill.quantity, fill.price = quantity, price
            fill.exec_id = self._send_fill(fill, "G", [(19, fill.exec_id)])

    def _known(self, trade_id: str) -> str:
        trade_id = next(reversed(self._trades), "") if trade_id == "last" else trade_id
        if trade_id not in self._trades:
            raise InputError("no client has such a trade that still stands")
        return trade_id

    def _send_fill(self, fill: Fill, exec_type: str, details: Fields) -> str:
        order = fill.order
        if fill.is_leg:
            terms = replace(order.terms, price=fill.price)
            order = replace(order, symbol=fill.symbol, side=fill.side, terms=terms)
        traded: Fields = [(31, fill.price), (32, fill.quantity)]
        return self._send(order, exec_type, traded + details + fill.details)

    def _send(self, order: Order, exec_type: str, details: Fields) -> str:
        """Returns its ExecID."""
        if not (order.session or order.is_elsewhere):
            return ""
        terms, exec_id = order.terms, self.next_id()
        fields: Fields = [
            (37, order.order_id),
            (198, order.secondary_id),
            (11, order.cl_ord_id),
            (17, exec_id),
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
            (14, order.filled - order.busted),
            (6, 0),
            (75, self._trade_date),
            (60, self._clock.timestamp),
        ]
        fields += details + order.echoed
        if order.session:
            self._copies.copy(order.session.client, order.session.next_out, fields)
            order.session.send("8", fields)
        else:
            self._sent_elsewhere += 1
            self._copies.copy(OTHER_SESSION, self._sent_elsewhere, fields)
        return exec_id
