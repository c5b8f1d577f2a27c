"""Drives the simulator's core in process, through FIX bytes, on a clock that tests move."""

import zlib
from datetime import date
from decimal import Decimal

from gateway.b3.band import Band
from gateway.staging.simulator.core import Settings, Simulator
from gateway.staging.wire import Framer, encode

TRADE_DATE = date(2021, 4, 23)
START_NS = 1_619_182_800 * 10**9  # 10:00 in São Paulo.
BUY, SELL = "1", "2"
PARTIES = [(453, 2), (448, "T1"), (447, "D"), (452, 36), (448, "999"), (447, "D"), (452, 7)]


def band(symbol, reference, low, high, tick):
    low, high, tick, reference = map(Decimal, (low, high, tick, reference))
    return Band(symbol, "banded", low, high, tick, reference=reference)


BANDS = [
    *(
        band(symbol, "8.00", "7.00", "9.00", "0.01")
        for symbol in ("DI1N21", "DI1V21", "DI1F22", "DI1F25", "DI1F26", "DI1F29", "OC1F22")
    ),
    *(band(symbol, "4.00", "3.00", "5.00", "0.01") for symbol in ("DAPK21", "DAPQ22")),
    band("WSPM21", "4100.00", "3813.00", "4387.00", "0.25"),
    band("WSPU21", "4090.00", "3803.75", "4376.25", "0.25"),
    Band("WS1M21U21", "open", tick=Decimal("0.05"), legs=("WSPM21", "WSPU21")),
    Band("DI1J21", "expired"),
]


def pairs(tags):
    """`_44="8.00"` is tag 44."""
    return [(int(tag[1:]), value) for tag, value in tags.items()]


def values(message, *tags):
    return tuple(message.get(tag) for tag in tags)


class Exchange:
    def __init__(self, bands=BANDS, trade_date=TRADE_DATE, now_ns=START_NS, **settings):
        self.now_ns = now_ns
        self.simulator = Simulator(
            bands, trade_date, Settings(**{"moving": False} | settings), now_ns
        )

    def wait(self, seconds, step=1):
        for _ in range(round(seconds / step)):
            self.now_ns += round(step * 10**9)
            self.simulator.advance(self.now_ns)

    def desk(self, name="FIRM1", **logon):
        desk = Desk(self.simulator.orders, name)
        assert desk.log_on(**logon)[0][35] == "A"
        return desk

    def feed(self):
        """Subscribed to everything, with the snapshots already read."""
        feed = Peer(self.simulator.market_data, "MD")
        feed.log_on()
        feed.ask("V", [(262, "futures"), (263, 1), (1021, 1), (167, "FUT")])
        feed.ask("V", [(262, "rolls"), (263, 1), (1021, 1), (167, "MLEG")])
        return feed

    def security_id(self, symbol):
        return self.simulator.instruments[symbol].security_id


class Peer:
    def __init__(self, acceptor, name):
        self.acceptor = acceptor
        self.name = name
        self.seq = 1

    def connect(self):
        self.link = self.acceptor.connect()
        self.framer = Framer()
        self.inflate = zlib.decompressobj().decompress if self.acceptor.compressed else bytes

    def log_on(self, **tags):
        self.connect()
        return self.ask("A", pairs({"_98": 0, "_108": 0} | tags))

    def frame(self, msg_type, fields):
        header = [(49, self.name), (56, "B3"), (34, self.seq), (52, "20210423-13:00:00.000")]
        self.seq += 1
        return encode(msg_type, header + fields)

    def ask(self, msg_type, fields):
        self.link.receive(self.frame(msg_type, fields))
        return self.read()

    def read(self):
        messages = list(self.framer.feed(self.inflate(self.link.take())))
        assert self.framer.garbled == 0
        return messages


class Desk(Peer):
    def request(self, msg_type, tags):
        defaults = {"_11": f"c{self.seq}", "_1": "1111", "_60": "20210423-13:00:00"}
        return self.ask(msg_type, pairs(defaults | tags) + PARTIES)

    def new(self, symbol, side, quantity, price, **tags):
        """Everything that the order caused to be sent to this desk."""
        order = {"_55": symbol, "_54": side, "_38": quantity, "_40": 2, "_44": price}
        return self.request("D", order | tags)

    def rest(self, *order, **tags):
        """The acknowledgement, to name the order by."""
        (report,) = self.new(*order, **tags)
        assert report[150] == "0", report
        return report

    def replace(self, report, **tags):
        return self.request("G", self._naming(report) | {"_40": report[40]} | tags)

    def cancel(self, report, **tags):
        return self.request("F", self._naming(report) | tags)

    def _naming(self, report):
        return {"_41": report[11], "_55": report[55], "_54": report[54], "_38": report[38]}
