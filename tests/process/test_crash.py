"""SIGKILL under load, between a desk and an exchange that keep their own books."""

import json
import select
import socket
import time
from collections import Counter

import pytest

from tests.support.gateway import PATIENCE, Gateway
from tests.support.trading import Connection, Trading

PRICES = {"DI1F27": "13.75", "DI1F29": "13.05", "WSPH26": "7000"}


def read(engine):
    for message in engine.session.read():
        assert message.type != "5", message
        engine.handle(message)
    if engine.session.is_closed:
        hang_up(engine)


def hang_up(engine):
    if engine.session:
        engine.session.sock.close()
    engine.attach(None)


class World(Trading):
    def __init__(self, gateway, seed):
        super().__init__(gateway.client, gateway.exchange, PRICES, heartbeat=30, seed=seed)
        self.gateway = gateway

    def trade(self, count):
        for id in self.rng.sample(list(self.resting), min(count, len(self.resting))):
            self.fill(id)

    def connected(self):
        return {each.session.sock: each for each in (self.desk, self.exchange) if each.session}

    def run_until(self, is_done):
        deadline, listener = time.monotonic() + PATIENCE, self.gateway.listeners[0]
        while not is_done():
            assert time.monotonic() < deadline and self.gateway.process.poll() is None
            engines = self.connected()
            for engine in engines.values():
                engine.session.flush()
            for sock in select.select([listener, *engines], [], [], 0.01)[0]:
                if sock is listener:
                    self.exchange.attach(Connection(listener.accept()[0]))
                else:
                    read(engines[sock])

    def start(self):
        self.gateway.start()
        self.run_until(lambda: self.exchange.is_logged_on)
        self.desk.attach(Connection(socket.create_connection(("127.0.0.1", self.gateway.ports[0]))))
        self.desk.log_on()
        self.run_until(lambda: self.desk.is_logged_on)

    def kill_under_load(self):
        """A third of the kills come while the sessions are still recovering from the last."""
        if self.rng.random() < 2 / 3:
            self.run_until(self.is_settled)
        for _ in range(self.rng.randrange(1, 700)):
            self.request()
        self.trade(self.rng.randrange(500))
        for engine in self.rng.sample([self.desk, self.exchange], 2):
            engine.session.flush()
        if self.rng.random() < 0.8:  # On a busy machine the gateway may not have begun yet.
            select.select(list(self.connected()), [], [], 1)
        until = time.perf_counter() + self.rng.expovariate(1 / 0.0002)
        while time.perf_counter() < until:
            pass
        self.gateway.kill()
        for engine in (self.desk, self.exchange):
            while engine.session and self.rng.random() < 0.7:  # The rest is lost with it.
                select.select([engine.session.sock], [], [], PATIENCE)
                read(engine)
            hang_up(engine)
        while select.select(self.gateway.listeners, [], [], 0)[0]:
            self.gateway.listeners[0].accept()[0].close()
        self.trade(self.rng.randrange(20))

    def check(self):
        self.run_until(self.is_settled)
        self.check_fates()
        self.check_positions(
            json.loads(self.gateway.ctl("--json", "positions").stdout)["positions"]
        )


@pytest.mark.parametrize("kills", [4, pytest.param(200, marks=pytest.mark.soak)])
def test_no_order_is_duplicated_and_no_report_lost(tmp_path, kills):
    with Gateway(tmp_path) as gateway:
        world = World(gateway, seed=kills)
        for _ in range(kills):
            world.start()
            world.kill_under_load()
        world.start()
        world.check()
        for engine in (world.desk, world.exchange):
            hang_up(engine)
    assert world.arrived and any(world.positions.values())
    print(
        f"\n{kills} kills, {gateway.log.read_text().count('unfinished record')} torn records; "
        f"{len(world.requests)} requests, {len(world.arrived)} reached the exchange; "
        f"{len(world.reported)} reports, {world.desk.resent} of them by a resend; "
        f"refused: {dict(Counter(world.refused.values()))}"
    )
