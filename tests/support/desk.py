from itertools import count

from tests.support import wire


class Desk:
    """A route of the rig, in a trader's words. Orders are for DI1F27 unless told otherwise."""

    def __init__(self, rig, name="desk1"):
        self.rig, self.name, self.ids, self.exec_ids = rig, name, count(1), count(1)
        self.client, self.exchange = rig.clients[name], rig.exchanges[name]

    def on(self, name):
        return Desk(self.rig, name)

    def limit(self, *rows, **row):
        rows = [*rows, row] if row else rows
        self.rig.load(limits=[{"name": f"limit {n}"} | row for n, row in enumerate(rows, 1)])

    def send(self, type, body, header=None):
        """The request as the exchange got it, or the first answer. `verdict` says which."""
        self.client.send(type, body, header)
        forwarded, answers = self.exchange.receive(), self.client.receive()
        assert bool(forwarded) != bool(answers), (forwarded, answers)
        outcome = (forwarded or answers)[0]
        outcome.verdict = (
            "ok" if forwarded else "rejected" if outcome.type == "3" else outcome.reason
        )
        return outcome

    def order(self, side, quantity, price, symbol="DI1F27", tags=None):
        return self.send("D", wire.order(f"C{next(self.ids)}", symbol, side, quantity, price, tags))

    def buy(self, quantity=10, price="13.7", symbol="DI1F27", tags=None):
        return self.order(1, quantity, price, symbol, tags)

    def sell(self, quantity=10, price="13.8", symbol="DI1F27", tags=None):
        return self.order(2, quantity, price, symbol, tags)

    def replace(self, order, tags, type="G"):
        """Leaves out the price, unless `tags` has one."""
        tags = {41: order[11], 1: order[1], 40: order[40]} | tags
        body = wire.order(f"C{next(self.ids)}", order[55], order[54], order[38], None, tags)
        return self.send(type, body)

    def cancel(self, order):
        return self.replace(order, {40: None}, "F")

    def cross_body(self, seller="2222", price="13.75"):
        body = [(548, "X"), (549, 1), (550, 0), (552, 2)]
        for side, account in [(1, "1111"), (2, seller)]:
            body += [(54, side), (11, f"C{next(self.ids)}"), *wire.PARTIES, (1, account), (38, 10)]
        return [*body, (55, "DI1F27"), (60, "20260113-12:00:00"), (40, 2), (44, price)]

    def cross(self, **terms):
        return self.send("s", self.cross_body(**terms))

    def report(self, request, exec_type, status, leaves, filled=0, tags=None):
        """Returns the report's body, having seen it reach the client."""
        body = wire.report(request, next(self.exec_ids), exec_type, status, leaves, filled, tags)
        return self.deliver("8", body)

    def deliver(self, type, body):
        self.exchange.send(type, body)
        assert self.client.one().body == [(tag, str(v)) for tag, v in body if v is not None]
        return body

    def ack(self, order, tags=None):
        self.report(order, 0, 0, order[38], 0, tags)
        return order

    def fill(self, order, quantity, before=0, tags=None):
        leaves, trade = int(order[38]) - before - quantity, {32: quantity, 31: order[44]}
        status = 1 if leaves else 2
        return self.report(order, "F", status, leaves, before + quantity, trade | (tags or {}))

    def fill_unseen(self):
        """Sells 4 of an order for 10, called A, that the gateway knows nothing of."""
        order = {11: "A", 1: "1111", 55: "DI1F27", 54: 2, 38: 10, 40: 2, 44: "13.8", 41: None}
        self.fill(order, 4)
        return order

    def confirm(self, replace, order, filled=0, tags=None):
        tags = {37: f"O-{order[11]}"} | (tags or {})
        return self.report(replace, 5, 5, int(replace[38]) - filled, filled, tags)

    def refusal(self, request, code=99):
        """The body of the exchange's 35=9."""
        body = [(37, "NONE"), (11, request[11]), (41, request[41]), (39, 0), (55, request[55])]
        return [*body, (434, 1 if request.type == "F" else 2), (102, code)]

    def position(self, symbol="DI1F27", **scope):
        """Net, open buys and open sells."""
        rows = self.rig.command("positions", route=self.name, symbol=symbol, **scope)["positions"]
        return tuple(sum(row[key] for row in rows) for key in ("net", "open_buy", "open_sell"))

    def orders(self):
        return self.rig.command("orders", route=self.name)["orders"]

    def restart(self, **tables):
        """Returns what the exchange is sent after its Logon."""
        if "trade_date" in tables:
            self.client.next_seq = self.exchange.next_seq = 1
        self.rig.restart(**tables)
        self.client.log_on()
        return self.exchange.log_on()[1:]
