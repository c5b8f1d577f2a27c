"""SIGKILL under load, between a client and an exchange that keep their own books."""

import json
import random
import re
import select
import socket
import time
from collections import Counter

import pytest

from tests.support import wire
from tests.support.gateway import PATIENCE, Gateway

PRICES = {"DI1F27": "13.75", "DI1F29": "13.05", "WSPH26": "7000"}


class Party:
    """A plain FIX engine. What it sends while disconnected waits for a ResendRequest."""

    def __init__(self, peer, on_message):
        self.peer, self.on_message = peer, on_message
        self.sock, self.next_in, self.sent, self.duplicates = None, 1, {}, 0

    def attach(self, sock):
        sock.setblocking(False)
        self.sock, self.unread, self.unsent = sock, b"", b""
        self.logged_on, self.asked_until = False, 0

    def send(self, type, body=()):
        if type not in "01245A":
            self.sent[self.peer.next_seq] = type, body, wire.timestamp(time.time_ns())
        data = self.peer.encode(type, body)
        if self.sock and (self.logged_on or type == "A"):
            self.unsent += data

    def flush(self):
        try:
            self.unsent = self.unsent[self.sock.send(self.unsent) :]
        except (BlockingIOError, ConnectionError):
            return

    def read(self):
        try:
            data = self.sock.recv(1 << 20)
        except ConnectionError:
            data = b""
        if not data:
            self.close()
        messages, self.unread = wire.decode(self.unread + data)
        for message in messages:
            self.handle(message)

    def close(self):
        if self.sock:
            self.sock.close()
        self.sock, self.logged_on = None, False

    def handle(self, message):
        seq = int(message[34])
        assert message.type not in "35", message
        assert seq >= self.next_in or message[43] == "Y", f"{message} reuses a number"
        if message.type == "A":
            self.logged_on = True
            if self.peer.comp_id == "B3":
                self.send("A", [(98, 0), (108, 30)])
        elif message.type == "2":
            self.resend(int(message[7]))
        if seq > self.next_in > self.asked_until:
            self.asked_until = seq
            self.send("2", [(7, self.next_in), (16, 0)])
        elif seq == self.next_in:
            self.next_in = int(message[36]) if message.type == "4" else seq + 1
            if message.type not in "0124A":
                self.duplicates += message[43] == "Y"
                self.on_message(message)

    def resend(self, first):
        for seq in range(first, self.peer.next_seq):
            fill = "4", [(123, "Y"), (36, seq + 1)], wire.timestamp(time.time_ns())
            type, body, sent_at = self.sent.get(seq, fill)
            self.unsent += self.peer.encode(type, body, {34: seq, 43: "Y", 122: sent_at})


class World:
    def __init__(self, gateway, seed):
        self.gateway, self.rng = gateway, random.Random(seed)
        self.client = Party(gateway.client, self.on_report)
        self.exchange = Party(gateway.exchange, self.on_request)
        self.requests, self.arrived, self.refused = [], [], {}
        self.reported, self.heard = [], []
        self.resting, self.positions = {}, Counter()

    def request(self, count):
        for _ in range(count):
            id, symbol = f"N{len(self.requests)}", self.rng.choice(list(PRICES))
            self.requests.append(id)
            if self.resting and self.rng.random() < 0.2:
                order, _ = self.resting[self.rng.choice(list(self.resting))]
                body = wire.order(id, order[55], order[54], 10, None, {41: order[11]})
                self.client.send("F", body)
            else:
                side = self.rng.randint(1, 2)
                self.client.send("D", wire.order(id, symbol, side, 10, PRICES[symbol]))

    def on_request(self, request):
        self.arrived.append(request[11])
        if request.type == "D":
            self.resting[request[11]] = request, 0
            self.report(request, 0, 0, 10, 0)
        elif request[41] in self.resting:
            order, filled = self.resting.pop(request[41])
            self.report(order, 4, 4, 0, filled, {11: request[11], 41: order[11]})
        else:
            self.reported.append(request[11])
            ids = [(37, "NONE"), (11, request[11]), (41, request[41])]
            self.exchange.send("9", [*ids, (39, 8), (434, 1), (102, 1)])

    def trade(self, count):
        for id in self.rng.sample(list(self.resting), min(count, len(self.resting))):
            order, filled = self.resting.pop(id)
            quantity = self.rng.choice([1, 10 - filled, 10 - filled])
            filled += quantity
            self.positions[order[55]] += quantity if order[54] == "1" else -quantity
            self.report(order, "F", 1 if filled < 10 else 2, 10 - filled, filled, {32: quantity})
            if filled < 10:
                self.resting[id] = order, filled

    def report(self, order, *figures):
        self.reported.append(f"E{len(self.reported)}")
        self.exchange.send("8", wire.report(order, self.reported[-1], *figures))

    def on_report(self, report):
        if report.reason:
            assert report[11] not in self.refused, f"{report} is a second refusal"
            self.refused[report[11]] = report[58]
        else:
            self.heard.append(report[17] or report[11])

    def run_until(self, is_done):
        deadline, listener = time.monotonic() + PATIENCE, self.gateway.listeners[0]
        while not is_done():
            assert time.monotonic() < deadline and self.gateway.process.poll() is None
            parties = {party.sock: party for party in (self.client, self.exchange) if party.sock}
            for party in parties.values():
                party.flush()
            for sock in select.select([listener, *parties], [], [], 0.01)[0]:
                if sock is listener:
                    self.exchange.attach(listener.accept()[0])
                else:
                    parties[sock].read()

    def start(self):
        self.gateway.start()
        self.run_until(lambda: self.exchange.sock and self.exchange.logged_on)
        self.client.attach(socket.create_connection(("127.0.0.1", self.gateway.ports[0])))
        self.client.send("A", [(98, 0), (108, 30)])
        self.run_until(lambda: self.client.logged_on)

    def kill_under_load(self):
        """A third of the kills come while the sessions are still recovering from the last."""
        if self.rng.random() < 2 / 3:
            self.settle()
        self.request(self.rng.randrange(1, 700))
        self.trade(self.rng.randrange(500))
        for party in self.rng.sample([self.client, self.exchange], 2):
            party.flush()
        if self.rng.random() < 0.8:  # On a busy machine the gateway may not have begun yet.
            select.select([self.client.sock, self.exchange.sock], [], [], 1)
        until = time.perf_counter() + self.rng.expovariate(1 / 0.0002)
        while time.perf_counter() < until:
            pass
        self.gateway.kill()
        for party in (self.client, self.exchange):
            while party.sock and self.rng.random() < 0.7:  # The rest is lost with the connection.
                select.select([party.sock], [], [], PATIENCE)
                party.read()
            party.close()
        while select.select(self.gateway.listeners, [], [], 0)[0]:
            self.gateway.listeners[0].accept()[0].close()
        self.trade(self.rng.randrange(20))

    def settle(self):
        """Until every request has met its fate, and every report has arrived."""
        self.run_until(
            lambda: (
                len(self.arrived) + len(self.refused) >= len(self.requests)
                and len(self.heard) >= len(self.reported)
            )
        )

    def check(self):
        self.settle()
        assert sorted([*self.arrived, *self.refused]) == sorted(self.requests)
        assert self.heard == self.reported
        net, open = Counter(), Counter()
        for row in json.loads(self.gateway.ctl("--json", "positions").stdout)["positions"]:
            net[row["symbol"]] += row["net"]
            open[row["symbol"], "1"] += row["open_buy"]
            open[row["symbol"], "2"] += row["open_sell"]
        for order, filled in self.resting.values():
            open[order[55], order[54]] -= 10 - filled
        assert net == self.positions
        assert not any(open.values())


@pytest.mark.parametrize("kills", [4, pytest.param(200, marks=pytest.mark.soak)])
def test_no_order_is_duplicated_and_no_report_lost(tmp_path, kills):
    with Gateway(tmp_path) as gateway:
        world = World(gateway, seed=kills)
        for _ in range(kills):
            world.start()
            world.kill_under_load()
        world.start()
        world.check()
        world.client.close()
        world.exchange.close()
    assert world.arrived and any(world.positions.values())
    refusals = Counter(re.sub(r"\d+", "N", text) for text in world.refused.values())
    print(
        f"\n{kills} kills, {gateway.log.read_text().count('unfinished record')} torn records; "
        f"{len(world.requests)} requests, {len(world.arrived)} reached the exchange; "
        f"{len(world.reported)} reports, {world.client.duplicates} of them by a resend; "
        f"refused: {dict(refusals)}"
    )
