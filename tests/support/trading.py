"""A desk and an exchange that keep their own books, each behind a FIX engine of its own."""

import random
import socket
import time
from collections import Counter
from contextlib import suppress

from tests.support import wire

SILENCE = 2.4  # Heartbeat intervals: one, and one for a TestRequest, each with a fifth to spare.


class Connection:
    def __init__(self, sock, node=None):
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.sock, self.node, self.unread, self.unsent = sock, node, b"", b""
        self.heard = self.spoke = time.monotonic()
        self.is_closed = False

    def flush(self):
        with suppress(OSError):
            self.unsent = self.unsent[self.sock.send(self.unsent) :]

    def read(self):
        try:
            data = self.sock.recv(1 << 20)
        except OSError:
            data = b""
        self.is_closed, self.heard = not data, time.monotonic()
        messages, self.unread = wire.decode(self.unread + data)
        return messages


class Engine:
    """A plain FIX engine. What it sends while it is not logged on waits for a ResendRequest."""

    def __init__(self, peer, on_message, heartbeat):
        self.peer, self.on_message, self.heartbeat = peer, on_message, heartbeat
        self.session = None
        self.received = 0  # On any connection, in or out of turn.
        self.resent = 0  # Requests or reports that reached it only when they were sent again.
        self.begin_day()

    def begin_day(self):
        self.peer.next_seq = self.next_in = 1
        self.sent, self.seen, self.asked_until, self.is_logged_on = {}, {}, 0, False

    def attach(self, connection):
        self.session, self.asked_until, self.is_logged_on = connection, 0, False

    def log_on(self):
        self.send("A", [(98, 0), (108, self.heartbeat)])

    def send(self, type, body=()):
        if type not in "01245A":
            self.sent[self.peer.next_seq] = type, body, wire.timestamp(time.time_ns())
        data = self.peer.encode(type, body)
        if self.session and (self.is_logged_on or type == "A"):
            self.session.unsent += data
            self.session.spoke = time.monotonic()

    def witness(self, message):
        """Two senders would give one number to two messages."""
        self.received += 1
        if message[43] != "Y" and (self.seen or message.type not in "A5"):
            first = self.seen.setdefault(message[34], message)
            assert first is message, f"two senders: {first} and {message}"

    def handle(self, message):
        seq = int(message[34])
        assert message.type != "3", message
        assert seq >= self.next_in or message[43] == "Y", f"{message} reuses a number"
        if message.type == "A":
            self.is_logged_on = True
            if self.peer.comp_id == "B3":
                self.log_on()
        elif message.type == "2":
            self.resend(int(message[7]))
        if seq > self.next_in > self.asked_until:
            self.asked_until = seq
            self.send("2", [(7, self.next_in), (16, 0)])
        elif seq == self.next_in:
            self.next_in = int(message[36]) if message.type == "4" else seq + 1
            if message.type == "1":
                self.send("0", [(112, message[112])])
            elif message.type not in "0245A":
                self.resent += message[43] == "Y"
                self.on_message(message)
        if message.type == "5":
            self.send("5")
            self.session.flush()
            self.attach(None)

    def resend(self, first):
        for seq in range(first, self.peer.next_seq):
            fill = "4", [(123, "Y"), (36, seq + 1)], wire.timestamp(time.time_ns())
            type, body, sent_at = self.sent.get(seq, fill)
            self.session.unsent += self.peer.encode(type, body, {34: seq, 43: "Y", 122: sent_at})

    def tick(self):
        if session := self.session:
            if session.is_closed or time.monotonic() - session.heard > SILENCE * self.heartbeat:
                self.attach(None)  # Its socket stays open, to hear whatever a deposed node sends.
            elif self.is_logged_on and time.monotonic() - session.spoke > self.heartbeat / 2:
                self.send("0")
            session.flush()


class Trading:
    """Whoever has the sockets attaches them to `desk` and `exchange`."""

    def __init__(self, client, exchange, prices, heartbeat, seed):
        self.prices, self.rng = prices, random.Random(seed)
        self.desk = Engine(client, self.on_report, heartbeat)
        self.exchange = Engine(exchange, self.on_request, heartbeat)
        self.requests, self.arrived, self.refused = [], [], {}
        self.reported, self.heard = [], []
        self.resting, self.positions, self.open = {}, Counter(), Counter()

    def is_settled(self):
        """Every request has met its fate, and the desk knows."""
        fates = len(self.arrived) + len(self.refused)
        return fates >= len(self.requests) and len(self.heard) >= len(self.reported)

    def check_fates(self):
        assert sorted([*self.arrived, *self.refused]) == sorted(self.requests), "doubled or lost"
        assert self.heard == self.reported

    def check_positions(self, rows):
        """The gateway's, against the exchange's."""
        net, open = Counter(), Counter()
        for row in rows:
            net[row["symbol"]] += row["net"]
            open[row["symbol"], "1"] += row["open_buy"]
            open[row["symbol"], "2"] += row["open_sell"]
        assert (net, open) == (self.positions, self.open)

    def request(self):
        id, symbol = f"N{len(self.requests)}", self.rng.choice(list(self.prices))
        self.requests.append(id)
        if self.resting and self.rng.random() < 0.2:
            order, _ = self.resting[self.rng.choice(list(self.resting))]
            self.desk.send("F", wire.order(id, order[55], order[54], 10, None, {41: order[11]}))
        else:
            self.desk.send(
                "D", wire.order(id, symbol, self.rng.randint(1, 2), 10, self.prices[symbol])
            )

    def on_request(self, request):
        self.arrived.append(request[11])
        if request.type == "D":
            self.resting[request[11]] = request, 0
            self.open[request[55], request[54]] += 10
            self.report(request, 0, 0, 0, 10)
        elif request[41] in self.resting:
            self.report(*self.remove(request[41]), 4, 4, changes={11: request[11], 41: request[41]})
        else:
            self.reported.append(request[11])
            ids = [(37, "NONE"), (11, request[11]), (41, request[41])]
            self.exchange.send("9", [*ids, (39, 8), (434, 1), (102, 1)])

    def remove(self, id):
        order, filled = self.resting.pop(id)
        self.open[order[55], order[54]] -= 10 - filled
        return order, filled

    def fill(self, id):
        order, filled = self.remove(id)
        quantity = self.rng.choice([1, 10 - filled, 10 - filled])
        filled += quantity
        self.positions[order[55]] += quantity if order[54] == "1" else -quantity
        self.report(order, filled, "F", 1 if filled < 10 else 2, 10 - filled, {32: quantity})
        if filled < 10:
            self.resting[id] = order, filled
            self.open[order[55], order[54]] += 10 - filled

    def report(self, order, filled, kind, status, leaves=0, changes=None):
        self.reported.append(id := f"E{len(self.reported)}")
        self.exchange.send("8", wire.report(order, id, kind, status, leaves, filled, changes))

    def on_report(self, report):
        if report.reason:
            assert report[11] not in self.refused, f"{report} is a second refusal"
            self.refused[report[11]] = report.reason
        else:
            self.heard.append(report[17] or report[11])
