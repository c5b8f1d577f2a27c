"""A B3 that always tells the truth, though nobody may be listening. Its book is the true one."""

from collections import Counter
from dataclasses import dataclass
from itertools import count

from tests.simulation.weeks.market import is_trading
from tests.support import wire


@dataclass(eq=False)
class Order:
    request: dict  # By tag.
    leaves: int
    filled: int = 0

    @property
    def account(self):
        return self.request[1]

    @property
    def symbol(self):
        return self.request[55]

    @property
    def sign(self):
        return 1 if self.request[54] == 1 else -1

    def open_legs(self, market):
        legs = market.legs(self.symbol, self.leaves)
        return {leg: self.sign * lots for leg, lots in legs.items()}


@dataclass
class Trade:
    order: Order
    quantity: int
    exec_id: int


class Exchange:
    def __init__(self, rng):
        self.rng, self.ids = rng, count(1)
        self.net, self.resting = Counter(), []
        self.trades, self.earlier_trades = [], []  # In outrights: today's, and the last session's.
        self.unsent = []  # Reports, each with its account.

    def begin_day(self, market):
        """What nobody heard yesterday is never told."""
        self.market, self.unsent = market, []
        self.earlier_trades = [t for t in self.trades if is_trading(t.order.symbol, market.day)]
        self.trades = []

    def report(self, order, exec_type, status, more=None):
        exec_id, request = next(self.ids), {41: None} | order.request
        body = wire.report(request, exec_id, exec_type, status, order.leaves, order.filled, more)
        self.unsent.append((order.account, body))
        return exec_id

    def take(self, order):
        self.resting.append(order)
        if all(is_trading(leg, self.market.day) for leg in order.open_legs(self.market)):
            self.report(order, 0, 0)
        else:
            self.end(order, 8)

    def end(self, order, status, more=None):
        self.resting.remove(order)
        order.leaves = 0
        self.report(order, status, status, more)

    def cancel(self, request):
        """Returns the body of a refusal, if there is no such order."""
        names = {11: request[11], 41: request[41]}
        for order in self.resting:
            if order.request[11] == request[41]:
                return self.end(order, 4, names)
        return [(37, request[37]), *names.items(), (39, 8), (55, request[55]), (434, 1), (102, 1)]

    def fill(self, order):
        legs = order.open_legs(self.market)
        is_outright = order.symbol in legs
        quantity = self.rng.randint(1, order.leaves) if is_outright else order.leaves
        quantity = self.rng.choice([quantity, order.leaves])
        order.filled, order.leaves = order.filled + quantity, order.leaves - quantity
        if not order.leaves:
            self.resting.remove(order)
        status, trade = 1 if order.leaves else 2, {32: quantity, 31: order.request[44]}
        if is_outright:
            self.net[order.account, order.symbol] += order.sign * quantity
            self.trades.append(Trade(order, quantity, self.report(order, "F", status, trade)))
            return
        reports = [trade | {442: 3}]
        for leg, lots in legs.items():
            self.net[order.account, leg] += lots
            side, price = 1 if lots > 0 else 2, self.market.prices[leg]
            reports.append({442: 2, 55: leg, 54: side, 32: abs(lots), 31: price})
        for more in self.rng.choice([reports, reports, reports[::-1]]):
            self.report(order, "F", status, more)

    def amend(self, trades):
        """Busts one of these trades, or corrects it to fewer lots."""
        trade = trades.pop(self.rng.randrange(len(trades)))
        order, left = trade.order, self.rng.choice([0, self.rng.randrange(trade.quantity)])
        order.filled -= trade.quantity - left
        self.net[order.account, order.symbol] -= order.sign * (trade.quantity - left)
        more = {19: trade.exec_id, 32: left or trade.quantity, 31: order.request[44]}
        self.report(order, "G" if left else "H", 1 if order.leaves else 2, more)
        return "correction" if left else "bust"

    def close(self, next_day):
        for order in list(self.resting):
            if order.request.get(59) != 1 or not is_trading(order.symbol, next_day):
                self.end(order, "C")
