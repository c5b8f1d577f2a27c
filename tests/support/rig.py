"""The real core with no sockets, between a scripted client and a scripted exchange."""

from datetime import UTC, date, datetime
from decimal import Decimal

from gateway.core.commands import parse
from gateway.core.counters import Counters
from gateway.core.drill import Drill
from gateway.core.restore import Capacities
from gateway.journal.codes import MIB
from gateway.process.trade_dates import open_day
from tests.support import wire
from tests.support.following import ask

NOON_NS = int(datetime(2026, 1, 13, 15, tzinfo=UTC).timestamp()) * 10**9
SMALL = Capacities(orders=4096, instruments=256, journal_bytes=4096 * MIB)


def micros(price):
    return int(Decimal(str(price)) * 10**6)


def instrument(symbol, low, high, tick, settlement, **more):
    prices = {"low": low, "high": high, "tick": tick, "settlement": settlement}
    row = {"symbol": symbol, "status": "banded", "basis": "computed"}
    return row | {key: micros(value) for key, value in prices.items()} | more


INSTRUMENTS = [
    instrument("DI1F27", "12.900", "14.600", "0.005", "13.750", dv01=micros(8), is_rate=True),
    instrument("DI1F29", "12.100", "14.300", "0.005", "13.050", dv01=micros(18), is_rate=True),
    instrument("WSPH26", "6510", "7490", "0.25", "7000"),
    instrument("WSPM26", "6556.50", "7543.50", "0.25", "7050"),
    {"symbol": "WS1H26M26", "status": "open", "basis": "none", "tick": micros("0.05")}
    | {"legs": ["WSPH26", "WSPM26"]},
    {"symbol": "DI1F26", "status": "expired", "basis": "none"},
    {"symbol": "DI1F40", "status": "no_band", "basis": "none"},
]


def route(name="desk1", **changes):
    row = {"name": name, "accounts": None, "pass_symbols": [], "allow_messages": []}
    return row | {"reject_codes": "fix", "cancel_on_disconnect": False} | changes


def tables(**changes):
    return {
        "trade_date": "2026-01-13",
        "valid_until_ns": 0,
        "instruments": INSTRUMENTS,
        "routes": [route()],
        "limits": [],
        "positions": [],
        "positions_dated": False,
        "market_data": "none",
        "calls_warn_only": False,
    } | changes


class Peer(wire.Sender):
    """The other end of one of the core's sessions. Its numbers outlast a restart of the rig."""

    def __init__(self, rig, comp_id, gateway_comp_id):
        super().__init__(comp_id, gateway_comp_id)
        self.rig, self.session = rig, None

    def now_ns(self):
        return self.rig.now_ns

    def send(self, type, body=(), header=None):
        self.session.feed(self.encode(type, body, header))
        self.rig.work()

    def receive(self):
        messages, rest = wire.decode(self.session.take())
        assert not rest
        return messages

    def one(self):
        (message,) = self.receive()
        return message

    def log_on(self, body=(), header=None):
        """Connects and logs on. Returns all that the gateway then sent."""
        assert self.session.connect()
        self.send("A", [(98, 0), (108, 30), *body], header)
        return self.receive()

    def drop(self):
        self.session.disconnect(b"dropped by the test")
        self.session.take()
        self.rig.work()


class Rig:
    def __init__(self, state_dir, capacities=SMALL, **changes):
        self.state_dir, self.capacities, self.now_ns = state_dir, capacities, NOON_NS
        self.tables, self.clients, self.exchanges = tables(**changes), {}, {}
        self.start()
        self.client, self.exchange = self.clients["desk1"], self.exchanges["desk1"]

    def start(self):
        self.counters, day = Counters(), date.fromisoformat(self.tables["trade_date"])
        self.operator = open_day(self.state_dir, day, self.now_ns, self.counters, self.capacities)
        self.core, self.is_open = self.operator.core, True
        self.drill = Drill(self.core.day, self.core.routes)
        self.load()
        for row in self.tables["routes"]:
            name = row["name"]
            found = self.operator.route(name)
            found.client.configure("GATEWAY", "DESK")
            found.exchange.configure("FIRM", "B3", heartbeat_seconds=30)
            if name not in self.clients:
                self.clients[name] = Peer(self, "DESK", "GATEWAY")
                self.exchanges[name] = Peer(self, "B3", "FIRM")
            self.clients[name].session = found.client
            self.exchanges[name].session = found.exchange

    def restart(self, **changes):
        """As after a kill: what was not taken from a session is never sent."""
        self.close()
        self.tables |= changes
        self.start()

    def close(self):
        if self.is_open:  # Not so after a restart that was refused.
            self.core.day.journal.close()
        self.is_open = False

    def log_on(self):
        for peer in [*self.exchanges.values(), *self.clients.values()]:
            peer.log_on()
        return self

    def load(self, **changes):
        self.tables |= changes
        return self.command("load", tables=self.tables, by="operator")

    def command(self, op, **arguments):
        """Or a question, which a real gateway puts to its follower."""
        if op in ("orders", "positions", "bands", "status"):
            return ask(self.operator, op, **arguments)
        reply = self.operator.execute(parse({"op": op, **arguments}))
        assert "error" not in reply, reply
        self.work()
        return reply

    def work(self):
        while self.core.work():
            pass
        self.drill.run()  # So every test of the core also shows that a drill changes nothing.

    def advance(self, seconds):
        self.now_ns += int(seconds * 10**9)
        self.core.day.set_time(self.now_ns)
        self.core.tick()
        self.work()

    def submit(self, type, body):
        """Sends a request. Returns it as the exchange got it, or the refusal that came back."""
        self.client.send(type, body)
        (outcome,) = self.exchange.receive() + self.client.receive()
        return outcome
