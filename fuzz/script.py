"""Plays bytes as a trading day on the real core. Each line is one step, named by its first byte.

    c x m   a message from the client, the exchange or the feed: its type, then its other fields
    C X M   the same, with the 34, 49, 56 and 52 that the line does not give added after the type
    r s t   bytes from those three, as they stand
    d e f   the three connections drop
    w k u   time passes, kill, resume
    a g o   adjust ACCOUNT|SYMBOL|NET, forget CLORDID|SYMBOL, reduce-only ACCOUNT|SYMBOL
    R N     a restart, a new trade date

`|` stands for SOH. BodyLength and CheckSum are made right, and a peer that is away logs on.
"""

import re
from datetime import date, timedelta

from gateway.control import bodies
from gateway.core.commands import parse
from gateway.journal.codes import RESERVE
from tests.support import wire
from tests.support.rig import SMALL, Peer, Rig, micros, route

CAPACITIES = SMALL._replace(orders=8, instruments=12, journal_bytes=RESERVE * 3 // 2)
LIMITS = [
    {"name": "each", "per": ["account", "symbol"], "max_long": 500, "max_short": 500},
    {"name": "all", "max_dv01": micros(9000), "max_orders_per_second": 20},
    {"name": "rates", "product": "DI1", "collar_bps": micros(100)},
    {"name": "index", "product": "WS", "collar_bps": micros(300)},
    {"name": "gross", "per": ["trader"], "months": [0, 36], "max_gross_dv01": micros(9000)},
    {"name": "flow", "max_traded_qty": 900, "max_repeats_per_second": 3},
    {"name": "value", "product": "DI1", "max_order_notional": micros(10**8), "warn_only": True},
    {"name": "self", "account": "1111", "prevent_self_trade": True, "warn_only": True},
]
ROUTES = [route(pass_symbols=["W?N*"], allow_messages=["AL"])]
FRAME = re.compile(rb"8=FIX\.4\.4\x019=(\d{1,5})\x01")


def open_rig(folder):
    return Rig(folder, CAPACITIES, limits=LIMITS, routes=ROUTES, market_data="fallback")


def frame(body):
    data = b"8=FIX.4.4\x019=%d\x01%s" % (len(body), body)
    return data + b"10=%03d\x01" % (sum(data) % 256)


def check_framing(data):
    start = 0
    while start < len(data):
        match = FRAME.match(data, start)
        end = match.end() + int(match[1])
        assert data[start : end + 7] == frame(data[match.end() : end]), data[start:]
        start = end + 7


class Player:
    def __init__(self, rig):
        self.rig, self.feed = rig, Peer(rig, "UMDF", "FIRM")
        self.peers = [rig.client, rig.exchange, self.feed]
        self.attach_feed()

    def attach_feed(self):
        self.feed.session = self.rig.core.feed.session
        self.feed.session.configure("FIRM", "UMDF", heartbeat_seconds=30, reset_on_logon=True)

    def play(self, script):
        for line in script.replace(b"|", b"\x01").split(b"\n")[:100]:
            self.step(line[:1].decode("latin-1") or " ", line[1:])
            self.rig.work()
            for peer in self.peers:
                check_framing(peer.session.take())

    def step(self, action, text):
        if action in "cxmCXM":
            peer = self.peers["cxm".index(action.lower())]
            self.connect(peer, log_on=not text.startswith(b"A\x01"))
            data = self.encode(peer, text, own_header=action.isupper())
            peer.session.feed(data[: len(text)])
            peer.session.feed(data[len(text) :])
        elif action in "rst":
            self.connect(self.peers["rst".index(action)])
            self.peers["rst".index(action)].session.feed(text)
        elif action in "def":
            self.peers["def".index(action)].drop()
        elif action == "w":
            self.rig.advance(len(text) ** 2)
        elif action in "ku":
            self.rig.operator.execute(parse({"op": "kill" if action == "k" else "resume"}))
        elif action in "ago":
            self.operate(action, *text.decode("latin-1").split("\x01"))
        elif action in "RN":
            self.restart(days=action == "N")

    def operate(self, action, name="", symbol="", net="0", *_):
        """Only what the admin API lets through reaches the core, which may still refuse it."""
        op, body, fields = {
            "a": ("adjust", bodies.Adjust, {"account": name}),
            "g": ("forget", bodies.Forget, {"route": "desk1", "order": name}),
            "o": ("kill", bodies.Kill, {"account": name, "reduce_only": True}),
        }[action]
        fields = {key: value for key, value in (fields | {"symbol": symbol}).items() if value}
        try:
            request = body.model_validate(fields | ({"net": int(net)} if action == "a" else {}))
        except ValueError:
            return
        self.rig.operator.execute(parse({"op": op} | request.fields()))

    def connect(self, peer, log_on=True):
        if peer.session.connect() and log_on:
            peer.session.feed(self.encode(peer, b"A\x0198=0\x01108=30\x01"))

    def encode(self, peer, text, own_header=False):
        type, _, rest = text.partition(b"\x01")
        header = {34: peer.session.next_in, 49: peer.comp_id, 56: peer.gateway_comp_id}
        header[52] = wire.timestamp(self.rig.now_ns)
        fields = [
            f"{tag}={value}\x01".encode()
            for tag, value in header.items()
            if not (own_header and b"\x01%d=" % tag in text)
        ]
        return frame(b"35=%s\x01%s%s" % (type, b"".join(fields), rest))

    def restart(self, days=0):
        """What the gateway wrote, it must read back to the same state."""
        before = self.state()
        day = date.fromisoformat(self.rig.tables["trade_date"]) + timedelta(days)
        self.rig.restart(trade_date=day.isoformat())
        self.attach_feed()
        assert days or self.state() == before, (before, self.state())

    def state(self):
        orders = [row | {"state": ""} for row in self.rig.command("orders")["orders"]]
        positions = self.rig.command("positions")["positions"]
        positions = [row for row in positions if row["net"] or row["open_buy"] or row["open_sell"]]
        numbers = self.rig.client.session.next_in, self.rig.exchange.session.next_in
        return sorted(map(str, orders)), sorted(map(str, positions)), numbers
