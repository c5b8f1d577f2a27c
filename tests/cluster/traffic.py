"""A desk and an exchange that trade through a pair without pause, and keep their own books.

They know nothing of who leads. The desk tries each address in turn, and the exchange refuses a
second Logon until the first session has fallen silent, as B3 is taken to.
"""

import random
import select
import socket
import threading
import time
from collections import Counter
from contextlib import suppress

from tests.support import wire
from tests.support.gateway import wait_for

PRICES = {"DI1F27": "13.75", "DI1F29": "13.05"}
MOST = 1500  # Contracts long or short in a symbol, counting open orders.
LIMIT = f'[[limit]]\nper = "symbol"\nmax_long = {MOST}\nmax_short = {MOST}\n'
LOGON = [(98, 0), (108, 1)]
SILENCE = 2.4  # Seconds: a heartbeat interval and a TestRequest, each with a fifth to spare.
TURN = 0.02


class Connection:
    def __init__(self, sock, node):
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

    def __init__(self, peer, on_message):
        self.peer, self.on_message = peer, on_message
        self.session = None
        self.received = 0  # On any connection, in or out of turn.
        self.begin_day()

    def begin_day(self):
        self.peer.next_seq = self.next_in = 1
        self.sent, self.seen, self.asked_until, self.is_logged_on = {}, {}, 0, False

    def attach(self, connection):
        self.session, self.asked_until, self.is_logged_on = connection, 0, False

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
                self.send("A", LOGON)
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
            if session.is_closed or time.monotonic() - session.heard > SILENCE:
                self.attach(None)  # Its socket stays open, to hear whatever a deposed node sends.
            elif self.is_logged_on and time.monotonic() - session.spoke > 0.5:
                self.send("0")
            session.flush()


class Traffic:
    """It runs on a thread of its own. Hold `lock` to look at more than one figure."""

    def __init__(self, pair, seed):
        self.pair, self.rng, self.lock = pair, random.Random(seed), threading.RLock()
        self.desk = Engine(pair.client, self.on_report)
        self.exchange = Engine(pair.exchange, self.on_request)
        self.connections = {}  # And the engine at our end of each.
        self.requests, self.arrived, self.refused = [], [], {}
        self.reported, self.heard = [], []
        self.resting, self.positions, self.open = {}, Counter(), Counter()
        self.pace = 2  # Requests in a turn.
        self.is_desk_away = self.is_night = self.is_over = False
        self.second_logons = self.calls = 0
        self.last_sender = self.failure = None
        self.thread = threading.Thread(target=self.run)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *error):
        self.is_over = True
        self.thread.join()
        for connection in self.connections:
            connection.sock.close()
        if self.failure:
            raise self.failure

    def wait_for(self, is_true, what):
        def look():
            assert not self.failure
            with self.lock:
                return is_true()

        return wait_for(look, what)

    def flows(self, through=None):
        """Waits until a request made from now on has reached the exchange, and been answered."""
        first = len(self.requests)

        def is_through():
            is_new = self.arrived and int(self.arrived[-1][1:]) >= first
            return is_new and through in (None, self.last_sender)

        self.wait_for(is_through, "an order to reach the exchange")
        reports = len(self.reported)
        self.wait_for(lambda: len(self.heard) >= reports, "its report to reach the desk")

    def settle(self):
        """Stops trading, and waits until every request has met its fate, and the desk knows."""
        self.pace = 0
        self.wait_for(
            lambda: (
                len(self.arrived) + len(self.refused) >= len(self.requests)
                and len(self.heard) >= len(self.reported)
            ),
            "every request's fate",
        )
        assert sorted([*self.arrived, *self.refused]) == sorted(self.requests), "doubled or lost"
        assert self.heard == self.reported

    def check_book(self, node):
        net, open = Counter(), Counter()
        for row in wait_for(lambda: node.call("positions")[1].get("positions"), "the book"):
            net[row["symbol"]] += row["net"]
            open[row["symbol"], "1"] += row["open_buy"]
            open[row["symbol"], "2"] += row["open_sell"]
        assert (net, open) == (self.positions, self.open)

    def close_the_day(self):
        self.settle()
        with self.lock:
            for id in list(self.resting):
                self.report(*self.remove(id), "C", "C")
        self.settle()
        with self.lock:
            self.is_desk_away = self.is_night = True

    def open_the_day(self):
        with self.lock:
            self.hang_up(self.desk)
            self.desk.begin_day()
            self.is_desk_away, self.pace = False, 2

    def hang_up(self, engine):
        for connection, owner in self.connections.items():
            connection.is_closed |= owner is engine
        engine.attach(None)

    def run(self):
        try:
            due = 0
            while not self.is_over:
                with self.lock:
                    if time.monotonic() >= due:
                        due = time.monotonic() + TURN
                        self.take_a_turn()
                    for engine in (self.desk, self.exchange):
                        engine.tick()
                    for connection in [each for each in self.connections if each.is_closed]:
                        connection.sock.close()
                        del self.connections[connection]
                self.listen()
        except BaseException as error:
            self.failure = error

    def take_a_turn(self):
        if not (self.desk.session or self.is_desk_away):
            self.calls += 1
            node = self.pair.nodes[self.calls % 2]
            with suppress(OSError):
                sock = socket.create_connection(("127.0.0.1", node.ports[0]), 0.1)
                self.connections[connection := Connection(sock, node)] = self.desk
                self.desk.attach(connection)
                self.desk.send("A", LOGON)
        for _ in range(self.pace if self.desk.is_logged_on else 0):
            self.request()
        for _ in range(self.pace):
            if self.resting and self.rng.random() < 0.6:
                self.fill(self.rng.choice(list(self.resting)))

    def listen(self):
        listeners = {node.listeners[0]: node for node in self.pair.nodes}
        connections = {each.sock: each for each in self.connections}
        ready = select.select([*listeners, *connections], [], [], TURN)[0]
        with self.lock:
            for sock in ready:
                if sock in listeners:
                    self.connections[Connection(sock.accept()[0], listeners[sock])] = self.exchange
                elif not (connection := connections[sock]).is_closed:
                    for message in connection.read():
                        self.on_message(connection, self.connections[connection], message)

    def on_message(self, connection, engine, message):
        if engine is self.exchange and message.type == "A":
            if engine.session and not engine.session.is_closed:
                self.second_logons += 1
                connection.is_closed = True
            else:
                # Until the day's first request, the gateway may begin at 1 as often as it likes.
                if message[34] == "1" and (self.is_night or not self.arrived):
                    engine.begin_day()
                engine.attach(connection)
        if not (engine is self.exchange and self.is_night and connection is not engine.session):
            engine.witness(message)
        if connection is engine.session:
            if engine is self.exchange:
                self.last_sender = connection.node
            engine.handle(message)

    def request(self):
        id, symbol = f"N{len(self.requests)}", self.rng.choice(list(PRICES))
        self.requests.append(id)
        if self.resting and self.rng.random() < 0.2:
            order, _ = self.resting[self.rng.choice(list(self.resting))]
            self.desk.send("F", wire.order(id, order[55], order[54], 10, None, {41: order[11]}))
        else:
            self.desk.send("D", wire.order(id, symbol, self.rng.randint(1, 2), 10, PRICES[symbol]))

    def on_request(self, request):
        self.arrived.append(request[11])
        self.is_night = False
        if request.type == "D":
            symbol, side = request[55], request[54]
            self.resting[request[11]] = request, 0
            self.open[symbol, side] += 10
            held = self.positions[symbol] * (1 if side == "1" else -1)
            assert held + self.open[symbol, side] <= MOST, f"{request} passes the limit"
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
