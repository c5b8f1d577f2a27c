"""What a standby costs each order, and how soon it is calling the exchange once the leader is lost.

It needs `etcd`.
"""

import signal
import time
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks import proxies, report, workload
from benchmarks.cores import PROXY_CPU
from benchmarks.latency import WAKING
from benchmarks.proxies import Wiring
from benchmarks.report import Target
from benchmarks.wire import Driver
from tests.support.gateway import wait_for
from tests.support.pair import Node, Pair

LIVE_ORDERS = 100_000
TURNS, ORDERS_A_TURN = 8, 500
PAIR, SINGLE = "a pair", "a single gateway, beside the pair"
KILLED, FROZEN = "take-over after SIGKILL", "take-over after a freeze"
TARGETS = (
    Target("p50", PAIR, SINGLE, at_most=2.2),
    Target("s", KILLED, None, at_most=0.5),
    Target("s", FROZEN, None, at_most=1),
)
LOGON = [(98, 0), (108, 3600)]


@contextmanager
def paired(folder: Path) -> Iterator[Pair]:
    """With every check on and the default timeout. Both share the core of a single gateway."""
    folder.mkdir()
    exchange = "heartbeat_seconds = 3600"
    with Pair(folder, 500, workload.LIMIT, route=workload.ROUTE, exchange=exchange) as pair:
        for node in pair.nodes:
            node.edit("max_live_orders = 65536", f"cpu = {PROXY_CPU}")
            (node.folder / "reference.csv").write_text(workload.reference_csv())
        yield pair.start()


def wire_up(pair: Pair) -> Wiring:
    """With no process to stop between turns, since that would be a take-over."""
    leader, _ = pair.in_step()
    leader.accept()
    pair.exchange.send("A", LOGON)
    leader.connect().send("A", LOGON)
    pair.client.expect("A")
    wait_for(lambda: leader.get("/readyz")[0] == 200, "the leader")
    return Wiring([pair.client.sock], [pair.exchange.sock], [workload.Session()], None)


def measure_latency(
    results: report.Results, driver: Driver, pair: Pair, wirings: dict[str, Wiring], count: int
) -> None:
    times = {name: (array("q"), array("q")) for name in wirings}
    before = pair.key()
    for _ in range(TURNS):
        for name, wiring in wirings.items():
            with wiring.turn():
                driver.ping(wiring, WAKING)
                for kept, more in zip(times[name], driver.ping(wiring, count), strict=True):
                    kept += more
    if not before["standby"] or pair.key() != before:
        raise RuntimeError("the pair did not stay in step")
    for name, (out, back) in times.items():
        results.add_percentiles(name, out, {50: "p50", 99: "p99"})
        results.add_percentiles(name, back, {50: "report p50"})


def time_take_over(pair: Pair, stop: signal.Signals, live: int) -> float:
    """Until the standby's Logon has reached the exchange. The old leader then rejoins."""
    leader, standby = pair.in_step()
    start = time.perf_counter()
    leader.signal(stop)
    standby.accept()
    seconds = time.perf_counter() - start
    pair.exchange.send("A", LOGON)
    if (held := live_orders(standby)) != live:
        raise RuntimeError(f"the new leader has {held} orders, and not {live}")
    leader.kill()
    leader.start()
    return seconds


def live_orders(node: Node) -> int:
    return wait_for(lambda: node.call("orders?most=0")[1].get("total"), "the book")


def measure(
    results: report.Results, driver: Driver, folder: Path, rounds: int, scale: float
) -> None:
    with paired(folder / "pair") as pair:
        wiring = wire_up(pair)
        with proxies.gateway(folder / "single") as single:
            wirings, count = {PAIR: wiring, SINGLE: single}, max(int(ORDERS_A_TURN * scale), 10)
            for _ in range(rounds):
                measure_latency(results, driver, pair, wirings, count)
        live = int(LIVE_ORDERS * scale)
        results.add(PAIR, "orders/s", driver.flood(wiring, live, "live"))
        pair.exchange.next_seq = wiring.sessions[0].exchange_seq
        for _ in range(rounds):
            for name, stop in ((KILLED, signal.SIGKILL), (FROZEN, signal.SIGSTOP)):
                results.add(name, "s", time_take_over(pair, stop, live))
