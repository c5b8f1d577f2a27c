"""Counts the running gateway's real allocator calls, with every limit on and market data flowing.

PYTHONMALLOC=malloc sends each Python object through the counted allocator too.
"""

import itertools
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.support import wire
from tests.support.feed import SocketFeed, market_data_table
from tests.support.gateway import BUSY, Gateway, listener, wait_for
from tests.support.pair import Pair
from tests.support.planted import plant

LIMITS = """
[[limit]]
per = ["account", "symbol"]
max_order_qty = 500
max_long = 100000000
max_short = 100000000
max_order_dv01 = 100000
max_dv01 = 1000000000
max_open_orders = 10000
max_orders_per_second = 100000
collar_bps = 500
prevent_self_trade = true
max_gross_dv01 = 1000000000
max_traded_qty = 100000000
[[limit]]
months = [0, 60]
trader = "TRADER"
per = "trader"
max_gross_dv01 = 1000000000
[[limit]]
account = "3333"
max_order_notional = 1e7
[[limit]]
account = "4444"
max_traded_qty = 0
[[limit]]
account = "5555"
months = [13, 36]
max_gross_dv01 = 0
[[limit]]
product = "DI1"
max_order_notional = 1e9
max_repeats_per_second = 1
warn_only = true
[[limit]]
account = "7777"
max_loss = 1e9
max_fills_per_minute = 1000000
max_refusals_per_second = 1000000
[[limit]]
product = "DI1"
max_order_qty = 5
warn_only = true
"""
SECURITY_IDS = {"DI1F27": 1, "DI1F29": 2, "WSPH26": 3, "WSPM26": 4, "WS1H26M26": 5}
REFUSED = {
    "PRICE_ABOVE_LIMIT": ("DI1F27", 1, 1, "19"),
    "UNKNOWN_SYMBOL": ("NOPE", 1, 1, "1"),
    "ROLL_LEG_OUT_OF_BAND": ("WS1H26M26", 1, 1, "900"),
    "ORDER_TOO_LARGE": ("DI1F29", 1, 501, "13"),
    "SELF_TRADE": ("DI1F27", 2, 1, "13.5"),
    "NOTIONAL_LIMIT": ("DI1F29", 1, 400, "13", {1: 3333}),
    "VOLUME_LIMIT": ("DI1F29", 1, 1, "13", {1: 4444}),
    "DV01_LIMIT": ("DI1F29", 1, 1, "13", {1: 5555}),
    "REDUCE_ONLY": ("DI1F29", 1, 1, "13", {1: 6666}),
}


@pytest.fixture(scope="module")
def counter(tmp_path_factory):
    library = tmp_path_factory.mktemp("counter") / "count.so"
    source = Path(__file__).with_name("count_allocations.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-O1", source, "-o", library], check=True)
    return library


def trade(gateway, feed, batch, seen):
    """Fifty rounds of every kind of message. Returns how many the gateway was sent."""
    client, exchange, rounds = gateway.client, gateway.exchange, range(batch * 50, batch * 50 + 50)
    requests = []
    for n in rounds:
        sides = [(54, 1), (11, f"B{n}"), (1, n % 7), (38, 1), (54, 2), (11, f"S{n}"), (38, 1)]
        cross = [(548, n), (552, 2), *sides, (55, "DI1F29"), (60, "20260113-12:00:00")]
        requests += [
            ("D", wire.order(f"A{n}", "DI1F27", 1, 10, "13.6")),
            ("G", wire.order(f"R{n}", "DI1F27", 1, 12, "13.65", {41: f"A{n}"})),
            ("D", wire.order(f"X{n}", *list(REFUSED.values())[n % len(REFUSED)])),
            ("F", wire.order(f"C{n}", "DI1F27", 1, 12, None, {41: f"R{n}", 40: None})),
            ("D", wire.order(f"W{n}", "WS1H26M26", 1, 2, "-0.05")),
            ("D", wire.order(f"T{n}", "WSPH26", 1, 1, "7000")),
            ("s", [*cross, (40, 2), (44, "13")]),
        ]
        feed.send("X", [(268, 1), (279, 0), (269, 2), (48, 3), (270, 7000 + n % 9), (1003, n)])
    client.sock.sendall(b"".join(client.encode(*request) for request in requests))
    reports = []
    for n in rounds:
        new, replace, cancel, roll, throttled, cross = (exchange.expect(type) for type in "DGFDDs")
        known, fill = {37: f"O-A{n}"}, {32: 2, 31: "13.6"}
        reports += [
            ("8", wire.report(new, f"1-{n}", 0, 0, 10)),
            ("8", wire.report(new, f"2-{n}", "F", 1, 8, 2, fill)),
            ("8", wire.report(replace, f"3-{n}", 5, 5, 10, 2, known)),
            ("9", [(37, f"O-A{n}"), (11, "Z"), (41, f"R{n}"), (39, 1), (434, 2), (55, "DI1F27")]),
            ("8", wire.report(cancel, f"4-{n}", 4, 4, 0, 2, known)),
            ("8", wire.report(roll, f"5-{n}", "F", 2, 0, 2, {32: 2, 442: 3})),
            ("8", wire.report(roll, f"6-{n}", "F", 2, 0, 2, {32: 2, 442: 2, 55: "WSPM26"})),
            ("j", [(45, throttled[34]), (372, "D"), (380, 8)]),
            ("8", wire.report(cross, f"7-{n}", 4, 4, 0)),
            ("8", wire.report(cross, f"8-{n}", 4, 4, 0, 0, {37: f"O-S{n}", 11: f"S{n}", 54: 2})),
        ]
    exchange.sock.sendall(b"".join(exchange.encode(*report) for report in reports))
    for _ in range(len(rounds) + len(reports)):
        while (message := client.receive()).type == "0":
            pass
        seen[message.reason or message.type] += 1
    for peer in (client, exchange, feed):
        peer.synchronise()
    return len(requests) + len(reports) + len(rounds)


def count_allocations(folder, counter, messages, engine="", **environment):
    """The allocator calls made while at least `messages` passed, and how many did."""
    with listener() as server, Gateway(folder, engine=engine) as gateway:
        market_data = market_data_table(server)
        gateway.config.write_text(gateway.config.read_text() + market_data + LIMITS)
        environment |= {"LD_PRELOAD": str(counter), "ALLOCATIONS": str(folder)}
        gateway.start(PYTHONMALLOC="malloc", **environment).log_on()
        feed, seen = SocketFeed(server).subscribe(SECURITY_IDS), Counter()
        wait_for(lambda: gateway.get("/readyz")[0] == 200)

        def calls():
            return int.from_bytes((folder / str(gateway.process.pid)).read_bytes(), sys.byteorder)

        at_rest = calls()
        assert gateway.ctl("kill", "--reduce-only", "--account", "6666").returncode == 0
        assert calls() > at_rest, "a command allocates, and that was not counted"
        trade(gateway, feed, 0, seen)  # Lets the loop finish with the connections' set-up.
        before, sent, batch = calls(), 0, 1
        while sent < messages:
            sent += trade(gateway, feed, batch, seen)
            batch += 1
            if batch % 20 == 0:
                assert gateway.get("/metrics")[0] == 200
        after = calls()
        feed.close()
    assert before > 10_000, "start-up's allocations were not counted"
    assert seen.keys() == {*REFUSED, "8", "9", "j"}
    return after - before, sent


@pytest.mark.parametrize(("engine", "messages"), [("", 100_000), (BUSY, 25_000)])
def test_no_message_costs_an_allocation(tmp_path, counter, engine, messages):
    allocations, _ = count_allocations(tmp_path, counter, messages, engine)
    assert allocations == 0


def test_nor_does_it_on_either_node_of_a_pair(tmp_path, counter):
    with listener() as server, Pair(tmp_path, 30_000, market_data_table(server) + LIMITS) as pair:
        pair.give_cores()
        pair.start(PYTHONMALLOC="malloc", LD_PRELOAD=str(counter), ALLOCATIONS=str(tmp_path))
        leader, _ = pair.in_step()
        leader.log_on()
        feed, seen = SocketFeed(server).subscribe(SECURITY_IDS), Counter()
        wait_for(lambda: leader.get("/readyz")[0] == 200)
        assert leader.call("kill", {"account": "6666", "reduce_only": True})[0] == 200
        batches = itertools.count()
        counts = [tmp_path / str(node.process.pid) for node in pair.nodes]

        def calls():
            return [int.from_bytes(path.read_bytes(), sys.byteorder) for path in counts]

        def is_free():
            before = calls()
            assert sum(trade(leader, feed, next(batches), seen) for _ in range(20)) == 18_000
            return calls() == before

        # The nodes' first words to each other, such as whether their files match, do allocate,
        # and may come late. A message that allocated would spoil every one of these runs.
        key = pair.key()
        assert any(is_free() for _ in range(6)) and min(calls()) > 10_000
        assert key["standby"] and pair.key() == key
        feed.close()


@pytest.mark.soak
def test_a_planted_allocation_is_counted(tmp_path, counter):
    """Compiles a copy of the gateway whose order tracking allocates once for each report."""
    copy = tmp_path / "planted"
    line = "    def apply(self, report: Report) -> None:\n"
    plant(("risk/tracker.py", line, f"{line}        free(calloc(1, 8))\n"), copy)
    allocations, sent = count_allocations(tmp_path, counter, 1, PYTHONPATH=str(copy))
    assert (allocations, sent) == (8 * 50, 18 * 50)
