"""One session's view of a B3 that does, at random, everything that it is allowed to."""

from collections import Counter
from dataclasses import dataclass, field

from tests.simulation.orders import LIMIT, MEMO, SIDES, STOP_LIMIT, TERMS, merged, terms_in
from tests.simulation.scenario import ROLLS, SPREADS, price_near


@dataclass(eq=False)
class Resting:
    fields: dict  # What every report on it says.
    leaves: int
    filled: int = 0
    trades: list = field(default_factory=list)


@dataclass
class Trade:
    quantity: int
    price: object
    exec_ids: dict = field(default_factory=dict)  # Of the reports that told of it, by symbol.


class Exchange:
    """`orders` and `net` are the truth, which the gateway must reach once it has heard it all."""

    def __init__(self, rng, happened, ids):
        self.ids = ids
        self.rng, self.happened, self.link = rng, happened, None
        self.orders, self.net, self.memos = [], Counter(), set()
        self.begin_day()

    def begin_day(self):
        self.net.clear()
        self.traded, self.reports, self.delayed = [], [], []
        self.exec_ids = Counter()  # Unique only within an instrument.

    def send(self, fields):
        self.link.send(fields, garbled=self.rng.random() < 0.002)
        if fields[35] == "8" and fields[150] != "8":
            self.reports = [*self.reports[-50:], fields]

    def describe(self, order, exec_type, status, more=None):
        fields = {35: "8"} | order.fields | {150: exec_type, 39: status} | (more or {})
        self.exec_ids[fields[55]] += 1
        return fields | {17: self.exec_ids[fields[55]], 151: order.leaves, 14: order.filled}

    def report(self, order, exec_type, status=None, more=None):
        status = status or ("1" if order.filled else "0")
        self.send(self.describe(order, exec_type, status, more))

    def end(self, order, status, more=None):
        self.orders.remove(order)
        order.leaves = 0
        self.report(order, status, status, more)

    def rest(self, request):
        fields = {tag: request[tag] for tag in (1, 55, 54, 448) if tag in request} | terms_in(
            request
        )
        fields |= {37: f"O{next(self.ids)}", 198: f"S{next(self.ids)}"}
        self.orders.append(Resting(fields, request[38]))
        return self.orders[-1]

    def find(self, request):
        tag, theirs = (37, 37) if 37 in request else (198, 198) if 198 in request else (41, 11)
        wanted = request[55], request[tag]
        return next((o for o in self.orders if (o.fields[55], o.fields[theirs]) == wanted), None)

    def on_request(self, request, seq):
        if MEMO in request:
            assert request[MEMO] not in self.memos, f"{request} reached the exchange twice"
            self.memos.add(request[MEMO])
        if self.rng.random() < 0.02:
            self.happened["business reject"] += 1
            memo = {MEMO: request[MEMO]} if MEMO in request else {}
            self.send({35: "j", 372: request[35], 380: 8} | memo | {45: seq})
        elif request[35] == "D":
            self.on_order(request)
        elif request[35] == "s":
            for order in [self.rest(side) for side in request[552]]:
                self.report(order, "0")
                self.fill(order, order.leaves)
        else:
            self.on_change(request)

    def on_order(self, request):
        if self.rng.random() < 0.04 or self.find({55: request[55], 41: request[11]}):
            order_id = self.rng.choice(["NONE", f"O{next(self.ids)}"])
            fields = {tag: request[tag] for tag in (11, 1, 55, 54, 38, MEMO)} | {37: order_id}
            self.report(Resting(fields, 0), "8", "8")
            return
        order = self.rest(request)
        self.report(order, "0")
        if request[40] == "1":
            self.trigger(order)
        if order.fields[40] == LIMIT and (request.get(59) == "3" or self.rng.random() < 0.2):
            self.fill(order)
        if request.get(59) == "3" and order.leaves:
            self.end(order, "4")

    def on_change(self, request):
        order, memo = self.find(request), {MEMO: request[MEMO]} if MEMO in request else {}
        names = {11: request[11], 41: order.fields[11] if order else request[41]} | memo
        if order and request[35] == "G":
            terms = merged(order.fields, request)
            namesake = self.find({55: request[55], 41: request[11]})
            allowed = terms[40] == order.fields[40] and namesake in (None, order)
        else:
            allowed = order is not None
        if not allowed or self.rng.random() < 0.08:
            refusal = {35: "9", 37: order.fields[37] if order else "NONE", 55: request[55]}
            refusal |= {39: "0" if order else "8", 102: 99 if order else 2045}
            self.send(refusal | names | {434: 1 if request[35] == "F" else 2})
        elif request[35] == "F" or terms[38] <= order.filled:
            self.end(order, "4", names)
        else:
            self.happened["chain" if request[11] == order.fields[11] else "replace"] += 1
            order.fields, order.leaves = (
                terms | {198: f"S{next(self.ids)}"},
                terms[38] - order.filled,
            )
            self.report(order, "5", "5", names)

    def trigger(self, order):
        """A stop, or what is left of a market order, becomes a limit order."""
        price = order.fields.get(44, price_near(self.rng, order.fields[55]))
        order.fields = {tag: order.fields[tag] for tag in order.fields if tag != 99}
        order.fields |= {40: LIMIT, 44: price}
        self.report(order, "0", more={636: "Y"})

    def fill(self, order, quantity=None):
        quantity = quantity or min(order.leaves, self.rng.randint(1, 30))
        order.filled, order.leaves = order.filled + quantity, order.leaves - quantity
        order.trades.append(Trade(quantity, order.fields[44]))
        self.traded = [*self.traded[-20:], order]
        if not order.leaves:
            self.orders.remove(order)
        self.tell_trade(order, "F", "1" if order.leaves else "2", quantity)

    def describe_trade(self, order, exec_type, status, more):
        report, trade = self.describe(order, exec_type, status, more), order.trades[-1]
        first = trade.exec_ids.setdefault(report[55], report[17])
        return report if exec_type == "F" else report | {19: first}

    def tell_trade(self, order, exec_type, status, change):
        """Tells of the order's latest trade, by which so many more lots are now filled."""
        account, symbol, side = (order.fields[tag] for tag in (1, 55, 54))
        signed = SIDES[side] * change
        trade = {32: order.trades[-1].quantity, 31: order.trades[-1].price, 527: next(self.ids)}
        if symbol not in ROLLS | SPREADS:
            self.net[account, symbol] += signed
            report = self.describe_trade(order, exec_type, status, trade)
            if (exec_type, status) == ("F", "1") and MEMO in report and self.rng.random() < 0.1:
                self.delayed.append(report)
            else:
                self.send(report)
            return
        self.happened[
            ("roll " if symbol in ROLLS else "spread ") + ("fill" if exec_type == "F" else "bust")
        ] += 1
        reports = [self.describe_trade(order, exec_type, status, trade | {442: "3"})]
        for leg, sign in zip((ROLLS | SPREADS)[symbol], (-1, 1), strict=True):
            ratio = 2 if symbol in SPREADS and sign < 0 else 1  # Not the one that DV01 gives.
            self.net[account, leg] += sign * signed * ratio
            leg_side = "1" if sign * SIDES[side] > 0 else "2"
            more = {442: "2", 55: leg, 54: leg_side, 31: price_near(self.rng, leg)}
            more[32] = trade[32] * ratio
            reports.append(self.describe_trade(order, exec_type, status, trade | more))
        if self.rng.random() < 0.2:
            reports.reverse()
        elif self.rng.random() < 0.3:
            del reports[1][1], reports[2][1]  # The dictionary does not demand an account.
        for report in reports:
            self.send(report)

    def act(self):
        """Something that nobody asked for."""
        order = self.rng.choice(self.orders) if self.orders else None
        traded = self.rng.choice(self.traded) if self.traded else None
        (what,) = self.rng.choices(
            ["fill", "bust", "restatement", "unsolicited cancel", "expiry", "duplicate", "late"],
            [20, 3, 2, 2, 1, 4, 3],
        )
        if what == "duplicate" and self.reports:
            self.link.send({35: "8", 97: "Y"} | self.rng.choice(self.reports))
        elif what == "late" and self.delayed:
            self.send(self.delayed.pop())
        elif what == "bust" and traded and traded.trades and not self.delayed:
            trade, status = traded.trades[-1], "1" if traded.leaves else "Z"
            if trade.quantity > 1 and self.rng.random() < 0.4:
                what, less = "correction", self.rng.randrange(trade.quantity)
                trade.quantity, traded.filled = trade.quantity - less, traded.filled - less
                trade.price = price_near(self.rng, traded.fields[55])
                self.tell_trade(traded, "G", status, -less)
            else:
                traded.filled -= trade.quantity
                self.tell_trade(traded, "H", status, -trade.quantity)
                traded.trades.pop()
        elif what == "fill" and order and order.fields[40] != LIMIT:
            what = "stop limit" if order.fields[40] == STOP_LIMIT else "stop"
            self.trigger(order)
        elif what == "fill" and order:
            self.fill(order)
        elif what == "restatement" and order:
            order.fields = order.fields | {198: f"S{next(self.ids)}"}
            self.report(order, "D")
        elif what in ("unsolicited cancel", "expiry") and order:
            self.end(order, "C" if what == "expiry" else "4")
        else:
            return
        self.happened[what] += 1

    def reveal(self, request):
        """A good-till order from before the gateway's time comes to light by trading."""
        self.happened["unseen order"] += 1
        self.fill(
            self.rest({tag: request[tag] for tag in (*TERMS, 1, 11, 55, 54) if tag in request})
        )

    def send_delayed(self):
        while self.delayed:
            self.send(self.delayed.pop())

    def close(self, next_date, expired):
        """Drops, without a word, the orders that do not last until the next session."""
        self.orders = [
            order
            for order in self.orders
            if order.fields[55] not in expired
            and (
                order.fields.get(59) == "1"
                or (order.fields.get(59) == "6" and order.fields[432] >= next_date.replace("-", ""))
            )
        ]
        for order in self.orders:
            self.happened["carried order"] += 1
            order.trades.clear()
        self.begin_day()
