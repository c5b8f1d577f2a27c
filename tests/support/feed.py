"""A scripted market data feed: on the core with no sockets, and on a real gateway's socket."""

import contextlib
import threading
import time
import zlib

from tests.support import wire
from tests.support.gateway import SocketPeer, port_of
from tests.support.rig import Peer

IDS = {"DI1F27": 1, "WSPH26": 3, "WSPM26": 4, "WS1H26M26": 5, "DI1F40": 6}
ROLL = "WS1H26M26"  # Its long leg may reach 7543.50, and its short leg settled at 7000.


class Market:
    def __init__(self, rig):
        self.rig, self.orders = rig, 0
        self.feed = Peer(rig, "UMDF", "FIRM")

    def log_on(self, echo=((141, "Y"),), first_seq=1):
        """Returns the Logon and the request for the security list."""
        self.feed.session, self.feed.next_seq = self.rig.core.feed.session, first_seq
        self.feed.session.configure("FIRM", "UMDF", heartbeat_seconds=30, reset_on_logon=True)
        logon, request = self.feed.log_on(echo)
        assert (logon[141], request.type, request[263], request[167]) == ("Y", "x", "1", "FUT")
        return logon, request

    def connect(self, more=(), snapshots=IDS):
        self.log_on()
        rows = [[(55, symbol), (48, id), (1151, symbol[:2])] for symbol, id in IDS.items()]
        self.feed.send("y", [(893, "N"), (146, 2), *rows[0], *rows[1]])
        assert not self.feed.receive()
        rest = [field for row in [*rows[2:], *more] for field in row]
        self.feed.send("y", [(893, "Y"), (146, len(rows) - 2 + len(more)), *rest])
        assert self.feed.one().type == "V"
        for symbol in snapshots:
            self.feed.send("W", [(48, IDS[symbol]), (268, 1), (269, "b"), (625, 17)])
        return self

    def snapshot(self, symbol, *entries, head=()):
        """Each entry is its type and a dict of other fields."""
        fields = [field for type, more in entries for field in [(269, type), *more.items()]]
        self.feed.send("W", [*head, (48, IDS[symbol]), (268, len(entries)), *fields])

    def end_snapshots(self):
        """Pauses, answers the TestRequest, and returns what the gateway then sends."""
        self.rig.advance(3)
        self.feed.send("0", [(112, self.feed.one()[112])])
        self.rig.advance(0.05)
        return self.feed.receive()

    def update(self, symbol, *entries, trade_date=None):
        """Each entry is its action, its type and a dict of other fields."""
        fields = [(75, trade_date), (268, len(entries))]
        for action, type, more in entries:
            fields += [(279, action), (269, type), (48, IDS[symbol]), *more.items()]
        self.feed.send("X", fields)

    def trade(self, price, id, time="12:00:00.000", action=0, condition=None):
        more = {270: price, 272: 20260113, 273: time, 277: condition, 1003: id}
        self.update("WSPH26", (action, 2, more))

    def auction(self, price, surplus=None):
        self.feed.send("f", [(1151, "DI"), (625, 21)])
        imbalance = (0, "A", {271: 5, 277: surplus}) if surplus else (2, "A", {})
        self.update("DI1F27", (0, 4, {270: price, 286: 5}), imbalance)

    def order(self, symbol, price, side=1):
        self.orders += 1
        return self.rig.submit("D", wire.order(f"N{self.orders}", symbol, side, 10, price))

    def resting(self, side, price):
        sent = self.order("DI1F27", price, side)
        self.rig.exchange.send("8", wire.report(sent, f"E{self.orders}", 0, 0, 10))
        self.rig.client.receive()
        return sent

    def cancel(self, sent):
        return self.rig.submit("F", wire.order("C", "DI1F27", sent[54], 10, None, {41: sent[11]}))

    def replace(self, sent, quantity, price):
        body = wire.order("R", "DI1F27", sent[54], quantity, price, {41: sent[11]})
        return self.rig.submit("G", body)

    def last(self):
        (row,) = self.rig.command("bands", symbol="WSPH26")["bands"]
        return row["last"]


def market_data_table(server, compression="zlib"):
    return f"""[market_data]
connect = "127.0.0.1:{port_of(server)}"
sender_comp_id = "FIRM"
target_comp_id = "UMDF"
compression = "{compression}"
"""


class SocketFeed(SocketPeer):
    """Takes the gateway's call and answers its Logon."""

    def __init__(self, server, compression="zlib"):
        super().__init__("UMDF", "FIRM")
        self.attach(server.accept()[0])
        self.stream = zlib.compressobj() if compression == "zlib" else None
        self.writing = threading.Lock()
        self.expect("A")
        self.send("A", [(98, 0), (108, 30), (141, "Y")])
        threading.Thread(target=self.keep_alive, daemon=True).start()

    def keep_alive(self):
        """A silent feed is given up in seconds. A duplicate is heard, and takes no number."""
        with contextlib.suppress(OSError, AttributeError):  # Either says that it was closed.
            while True:
                time.sleep(1)
                self.write(self.encode("0", header={34: 1, 43: "Y", 122: wire.timestamp(0)}))

    def receive(self):
        while (message := super().receive()) and message.type == "1":
            pass
        return message

    def subscribe(self, security_ids):
        self.expect("x")
        listings = [field for pair in security_ids.items() for field in zip((55, 48), pair)]  # noqa: B905
        self.send("y", [(146, len(security_ids)), *listings])
        self.expect("V")
        for security_id in security_ids.values():
            self.send("W", [(48, security_id), (268, 1), (269, "c"), (326, 17)])
        self.expect("x")
        self.send("y", [(560, 2)])
        self.synchronise()
        return self

    def send(self, type, body=()):
        self.write(self.encode(type, body))

    def write(self, data):
        with self.writing:
            if self.stream:
                data = self.stream.compress(data) + self.stream.flush(zlib.Z_SYNC_FLUSH)
            self.sock.sendall(data)
