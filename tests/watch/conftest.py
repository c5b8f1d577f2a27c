import pytest

from gateway.watch.profit import statement
from tests.support.desk import Desk
from tests.support.rig import SMALL, Rig, micros
from tests.support.watching import WatchingShadow


class WatchedDesk(Desk):
    def __init__(self, rig):
        super().__init__(rig)
        self.shadow = WatchingShadow(rig)

    def trade(self, quantity, price, symbol="DI1F27", tags=None):
        """An order that fills at once. A sale is negative. Returns the report."""
        order = self.order(1 if quantity > 0 else 2, abs(quantity), price, symbol, tags)
        assert order.verdict == "ok", order
        return dict(self.fill(order, abs(quantity)))

    def amend(self, fill, exec_type, tags=None):
        changes = {17: f"A{next(self.exec_ids)}", 19: fill[17], 150: exec_type} | (tags or {})
        body = [*((tag, changes.pop(tag, value)) for tag, value in fill.items()), *changes.items()]
        self.exchange.send("8", body)
        self.client.receive()

    def mark(self, symbol, price, seconds=60):
        self.rig.command("market", symbol=symbol, last=micros(price), lifetime_ns=seconds * 10**9)

    def profit(self, **scope):
        self.shadow.caught_up()
        return statement(self.shadow.watcher.profits.valued(scope))["profit"]

    def declared(self):
        """The new halts, each as its scope and its figure. The cancels that they send are kept."""
        halts = self.shadow.declare()
        self.cancels = self.exchange.receive()
        left_out = {"breach", "who", "why"}
        return [
            ({key: halt[key] for key in halt.keys() - left_out}, halt["breach"]["figure"])
            for halt in halts
        ]


@pytest.fixture
def open_desk(tmp_path):
    desks = []

    def open_desk(**tables):
        desks.append(WatchedDesk(Rig(tmp_path, SMALL, **tables).log_on()))
        return desks[-1]

    yield open_desk
    for desk in desks:
        desk.shadow.close()
        desk.rig.close()
