"""What a standby costs each order, and how soon it is calling the exchange once the leader is lost.

It needs `etcd`.
"""

import os
import signal
import time
from array import array
from pathlib import Path

from benchmarks import report, workload
from benchmarks.cores import DRIVER_CPU, PROXY_CPU
from benchmarks.latency import WAKING
from benchmarks.proxies import Wiring
from benchmarks.report import Target
from benchmarks.wire import Driver
from tests.support.gateway import Gateway, control_pid, wait_for
from tests.support.pair import Node, Pair

LIVE_ORDERS = 100_000
TURNS, ORDERS_A_TURN = 8, 500
PAIR, SINGLE = "a pair", "a single gateway, beside the pair"
CRAMPED = "a pair on one core, without engine.cpu"
BESIDE_CRAMPED = "a single gateway without engine.cpu, beside that pair"
KILLED, FROZEN = "take-over after SIGKILL", "take-over after a freeze"
TARGETS = (
    Target("p50", PAIR, SINGLE, at_most=2.2),
    Target("s", KILLED, None, at_most=0.5),
    Target("s", FROZEN, None, at_most=1),
)
OPTIONS = {"route": workload.ROUTE, "exchange": "heartbeat_seconds = 3600"}
LOGON = [(98, 0), (108, 3600)]


def equip(gateway: Gateway) -> None:
    """With every check on."""
    text = gateway.config.read_text().replace("max_live_orders = 65536", "")
    gateway.config.write_text(text + workload.LIMIT)
    (gateway.folder / "reference.csv").write_text(workload.reference_csv())


def pin(gateway: Gateway) -> None:
    """Every order process has the proxy's core, and every control process the driver's."""
    os.sched_setaffinity(gateway.process.pid, {PROXY_CPU})
    os.sched_setaffinity(control_pid(gateway.process), {DRIVER_CPU})


def wire_up(gateway: Gateway) -> Wiring:
    """With no process to stop between turns, since in a pair that would be a take-over."""
    gateway.accept()
    gateway.exchange.send("A", LOGON)
    gateway.connect().send("A", LOGON)
    gateway.client.expect("A")
    wait_for(lambda: gateway.get("/readyz")[0] == 200, "the gateway")
    return Wiring([gateway.client.sock], [gateway.exchange.sock], [workload.Session()], None)


def measure_latency(
    results: report.Results,
    driver: Driver,
    pair: Pair,
    wirings: dict[str, Wiring],
    scale: float,
    *,
    sleeps: bool,
) -> None:
    """A driver that `sleeps` while a message is on its way leaves its core to the standby."""
    count = max(int(ORDERS_A_TURN * scale), 10)
    times = {name: (array("q"), array("q")) for name in wirings}
    before = pair.key()
    for _ in range(TURNS):
        for name, wiring in wirings.items():
            driver.ping(wiring, WAKING, sleeps=sleeps)
            for kept, more in zip(
                times[name], driver.ping(wiring, count, sleeps=sleeps), strict=True
            ):
                kept += more
    if not before["standby"] or pair.key() != before:
        raise RuntimeError("the pair did not stay in step")
    for name, (out, back) in times.items():
        results.add_percentiles(name, out, {50: "p50", 99: "p99"})
        results.add_percentiles(name, back, {50: "report p50"})


def start(pair: Pair, single: Gateway) -> tuple[Wiring, Wiring]:
    for gateway in (*pair.nodes, single):
        equip(gateway)
        gateway.start()
    wirings = wire_up(pair.in_step()[0]), wire_up(single)
    for gateway in (*pair.nodes, single):
        pin(gateway)
    return wirings


def measure_apart(
    results: report.Results, driver: Driver, folder: Path, rounds: int, scale: float
) -> None:
    """Each node has a core, as on two machines. The standby has the driver's while that sleeps."""
    folder.mkdir()
    options = OPTIONS | {"engine": f"cpu = {PROXY_CPU}"}
    with Pair(folder, **options) as pair, Gateway(folder, **options) as single:
        wirings = dict(zip((PAIR, SINGLE), start(pair, single), strict=True))
        standby = pair.in_step()[1].process.pid
        os.sched_setaffinity(standby, {DRIVER_CPU})
        os.sched_setscheduler(standby, os.SCHED_IDLE, os.sched_param(0))
        for _ in range(rounds):
            measure_latency(results, driver, pair, wirings, scale, sleeps=True)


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
    measure_apart(results, driver, folder / "apart", rounds, scale)
    with Pair(folder, timeout_ms=500, **OPTIONS) as pair:
        with Gateway(folder, **OPTIONS) as single:
            wiring, beside = start(pair, single)
            wirings = {CRAMPED: wiring, BESIDE_CRAMPED: beside}
            for _ in range(rounds):
                measure_latency(results, driver, pair, wirings, scale, sleeps=False)
        live = int(LIVE_ORDERS * scale)
        results.add(CRAMPED, "orders/s", driver.flood(wiring, live, "live"))
        pair.exchange.next_seq = wiring.sessions[0].exchange_seq
        for _ in range(rounds):
            for name, stop in ((KILLED, signal.SIGKILL), (FROZEN, signal.SIGSTOP)):
                results.add(name, "s", time_take_over(pair, stop, live))
