"""A client that sends every kind of request, mostly good, and keeps count of the answers."""

from decimal import Decimal

from tests.simulation.allowances import BUY
from tests.simulation.orders import LIMIT, MARKET, MEMO, STOP, STOP_LIMIT
from tests.simulation.scenario import (
    ACCOUNTS,
    DATES,
    MARKETS,
    TRADER,
    UNTRADABLE,
    UNVALUED,
    price_near,
)

TRANSACT_TIME = "20260113-12:00:00"


class Desk:
    def __init__(self, name, rng, model, numbers):
        self.numbers = numbers
        self.name, self.rng, self.model, self.link = name, rng, model, None
        self.unanswered = {}  # By memo: the request's ClOrdIDs, and the order that it would change.
        self.seqs, self.last_order = {}, None

    def rarely(self, chance=0.02):
        return self.rng.random() < chance

    def cl_ord_id(self, order=None, wish=None):
        """Often one that has been used, but never one that another order's request waits on."""
        wish = wish or f"R{self.rng.randrange(12)}"
        busy = any(
            wish in ids and not (order and order is other)
            for ids, other in self.unanswered.values()
        )
        return f"C{next(self.numbers)}" if busy or self.rarely(0.4) else wish

    def price(self, symbol, side):
        """Mostly passive, so that orders rest."""
        tick = MARKETS.get(symbol, MARKETS["DI1F27"])[1]
        if self.rarely(0.12):
            price = price_near(self.rng, symbol, 60 if symbol.startswith("WS1") else 15)
            return price + (Decimal("0.0005") if self.rarely(0.1) else 0)
        return price_near(self.rng, symbol, 4) + tick * (-3 if side == "1" else 3)

    def lifetime(self):
        (kind,) = self.rng.choices("-0136", [8, 4, 2, 1, 2])
        date = {432: self.rng.choice(DATES).replace("-", "")} if kind == "6" else {}
        return {} if kind == "-" else {59: kind} | date

    def party(self):
        account = "9999" if self.rarely(0.01) else self.rng.choice(ACCOUNTS[self.name])
        quantity = 0 if self.rarely(0.005) else self.rng.randint(1, 40)
        return {11: self.cl_ord_id(), 1: account, 38: quantity}

    def new_order(self):
        symbol = self.rng.choice(UNTRADABLE if self.rarely() else list(MARKETS))
        symbol, side = UNVALUED if self.rarely(0.003) else symbol, self.rng.choice("12")
        (kind,) = self.rng.choices([MARKET, LIMIT, STOP, STOP_LIMIT], [1, 20, 1, 2])
        request = {35: "D"} | ({97: "Y"} if self.rarely(0.03) else {}) | self.party()
        request |= {55: symbol, 54: side, 40: kind, 448: self.rng.choice([TRADER, "OTHER"])}
        request |= self.lifetime()
        if kind in (LIMIT, STOP_LIMIT) and not self.rarely(0.005):
            request[44] = self.price(symbol, side)
        if kind in (STOP, STOP_LIMIT):
            request[99] = self.price(symbol, side)
        if self.last_order and self.rarely(0.05):
            return self.last_order | {11: self.cl_ord_id()}
        self.last_order = {tag: value for tag, value in request.items() if tag != 97}
        return request

    def cross(self):
        symbol = self.rng.choice(list(MARKETS))
        common = {55: symbol, 40: LIMIT, 44: price_near(self.rng, symbol)}
        sides = [common | self.party() | {54: side} for side in self.rng.sample("12", 2)]
        return {35: "s", 548: next(self.numbers), 549: 1, 550: 0} | common | {552: sides}

    def change(self, type, order):
        terms, side = order.versions[-1], "1" if order.side == BUY else "2"
        cl_ord_id = self.cl_ord_id(order, terms[11] if self.rarely(0.5) else None)
        request = {35: type, 11: cl_ord_id, 41: terms[11], 1: order.place.account}
        request |= {55: order.place.symbol, 54: side, 38: terms[38]}
        if order.order_id and self.rarely(0.4):
            request |= {37: order.order_id} | ({41: "wrong"} if self.rarely(0.2) else {})
        elif order.order_id and self.rarely(0.2):
            request[198] = order.secondary_id
        if type == "F":
            return request
        request |= {38: self.rng.randint(1, 40)} if self.rarely(0.7) else {}
        request |= {40: terms[40]} if self.rarely(0.9) else {}
        for tag in (44, 99):
            if tag in terms and (tag == 44 or terms[40] != LIMIT) and self.rarely(0.4):
                request[tag] = self.price(order.place.symbol, side)
        request |= self.lifetime() if self.rarely(0.1) else {}
        request |= self.rng.choice([{1: "2222"}, {54: "1"}]) if self.rarely(0.01) else {}
        return {tag: value for tag, value in request.items() if tag != 38 or self.rarely(0.95)}

    def act(self):
        mine = [order for order in self.model.orders if order.place.route == self.name]
        mine = [order for order in mine if order.versions[0].get(MEMO, "M")[0] == "M"]  # No cross.
        (type,) = self.rng.choices("DsGF", [10, 0.5, 7, len(mine) / 4] if mine else [1, 0, 0, 0])
        order = self.rng.choice(mine[-3:] if self.rarely(0.5) else mine) if type in "FG" else None
        request = (
            self.change(type, order) if order else self.cross() if type == "s" else self.new_order()
        )
        memo = f"{'X' if type == 's' else 'M'}{next(self.numbers)}"
        for each in [request, *request.get(552, [])]:
            each |= {60: TRANSACT_TIME, MEMO: memo}
        self.unanswered[memo] = [side[11] for side in request.get(552, [request])], order
        self.seqs[memo] = self.link.send(request, garbled=self.rarely(0.002))

    def on_message(self, heard):
        if heard.type == "j":
            assert int(heard[45]) == self.seqs[heard[MEMO]], f"{heard} names another message"
        if heard.type in "9j" or heard[150] in "0458":
            self.unanswered.pop(heard[MEMO], None)
