"""A gateway, a drop-copy session and their comparison, with no sockets."""

import shlex
from collections import deque
from datetime import date

import pytest

from gateway.config import DROP_COPY
from gateway.core.follower import Follower
from gateway.dropcopy.comparison import Comparison
from gateway.dropcopy.keeper import Keeper
from gateway.dropcopy.store import open_store, store_path
from gateway.journal.codes import MIB
from gateway.journal.files import journal_path
from tests.support import wire
from tests.support.rig import Peer, Rig, micros, route

DAY = date(2026, 1, 13)
SESSIONS = [{"name": "desk1", "exchange": {"sender_comp_id": "FIRM", "target_comp_id": "B3"}}]


class Desk:
    def __init__(self, folder):
        self.folder, self.exec_id = folder, 0
        self.rig = Rig(
            folder, routes=[route(accounts=["1111", "2222"])], sessions=SESSIONS
        ).log_on()
        self.b3 = Peer(self.rig, "DC101", "FIRMDC")
        self.start()

    def start(self):
        self.store = open_store(self.folder, DAY, 4096 * MIB, self.rig.now_ns)
        self.store.day.set_time(self.rig.now_ns)
        self.keeper = Keeper(self.store.route(DROP_COPY))
        self.b3.session = self.store.route(DROP_COPY).exchange
        self.b3.session.configure("FIRMDC", "DC101", heartbeat_seconds=30)
        self.greeting = self.b3.log_on()
        self.comparison = Comparison(store_path(self.folder, DAY), 100)
        self.follower = Follower(journal_path(self.folder, DAY), self.rig.capacities)
        self.follower.observers.append(self.comparison.observe)

    def stop(self):
        self.comparison.close()
        self.follower.close()
        self.store.day.journal.close()

    def restart(self):
        self.stop()
        self.start()

    def order(self, name, quantity=10, symbol="DI1F27", price="13.750"):
        """A buy, acknowledged on both sessions."""
        sent = self.rig.submit("D", wire.order(name, symbol, 1, quantity, price))
        self.both(self.report(sent, "0", 0, quantity))
        return sent

    def report(self, sent, exec_type, status, leaves, filled=0, changes=None):
        self.exec_id += 1
        return wire.report(sent, f"E{self.exec_id}", exec_type, status, leaves, filled, changes)

    def fill(self, sent, changes=None):
        """Of the whole order."""
        traded = {32: sent[38], 31: sent[44], 6032: f"T{self.exec_id}"} | (changes or {})
        return self.report(sent, "F", 2, 0, sent[38], traded)

    def book(self, report):
        self.rig.exchange.send("8", report)
        self.rig.client.receive()

    def copy(self, report, changes=None):
        self.b3.send("8", wire.changed(report, {1180: "FIRM"} | (changes or {})))

    def both(self, report):
        self.book(report)
        self.copy(report)

    def wait(self, seconds):
        self.rig.advance(seconds)
        self.store.day.set_time(self.rig.now_ns)

    def look(self):
        while self.comparison.read(self.store.day.journal.used):
            pass
        self.follower.catch_up()
        is_level = self.keeper.is_level()
        deque(self.comparison.round(self.follower.operator, self.rig.now_ns, is_level), 0)
        return self.comparison.findings.listed

    def breaks(self):
        """Their kinds and commands, once the two seconds have passed."""
        self.look()
        self.wait(2)
        return [(each.kind, each.command) for each in self.look()]

    def obey(self, command):
        match shlex.split(command):
            case ["adjust", symbol, "--account", account, "--route", name, "--net", net, *more]:
                lots = (each.removeprefix("--trade=").split("@") for each in more)
                fields = {"net": int(net), "trades": [(int(n), micros(p)) for n, p in lots] or None}
                self.rig.command("adjust", symbol=symbol, account=account, route=name, **fields)
            case ["forget", "--route", name, "--order", order, "--symbol", symbol]:
                self.rig.command("forget", route=name, order=order, symbol=symbol)


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    yield desk
    desk.stop()
    desk.rig.close()
