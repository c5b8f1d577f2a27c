"""A desk and an exchange that trade through a pair without pause.

They know nothing of who leads. The desk tries each address in turn, and the exchange refuses a
second Logon until the first session has fallen silent, as B3 is taken to.
"""

import select
import socket
import threading
import time
from contextlib import suppress

from tests.support.gateway import wait_for
from tests.support.trading import Connection, Trading

PRICES = {"DI1F27": "13.75", "DI1F29": "13.05"}
MOST = 1500  # Contracts long or short in a symbol, counting open orders.
LIMIT = f'[[limit]]\nper = "symbol"\nmax_long = {MOST}\nmax_short = {MOST}\n'
TURN = 0.02


class Traffic(Trading):
    """It runs on a thread of its own. Hold `lock` to look at more than one figure."""

    def __init__(self, pair, seed):
        super().__init__(pair.client, pair.exchange, PRICES, heartbeat=1, seed=seed)
        self.pair, self.lock = pair, threading.RLock()
        self.connections = {}  # And the engine at our end of each.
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
        self.wait_for(self.is_settled, "every request's fate")
        self.check_fates()

    def check_book(self, node):
        self.check_positions(
            wait_for(lambda: node.call("positions")[1].get("positions"), "the book")
        )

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
                self.desk.log_on()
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

    def on_request(self, request):
        self.is_night = False
        super().on_request(request)
        if request.type == "D":
            symbol, side = request[55], request[54]
            held = self.positions[symbol] * (1 if side == "1" else -1)
            assert held + self.open[symbol, side] <= MOST, f"{request} passes the limit"
