"""What an operator, a reload or a long job costs the orders, and what the follower costs.

    python -m benchmarks.operators [--rounds N] [--scale FRACTION] [--out FOLDER]

`python -m benchmarks` includes all of this. Exits 1 if a target is missed at full scale.
"""

import argparse
import itertools
import os
import re
import select
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from benchmarks import proxies, report, workload
from benchmarks.cores import DRIVER_CPU, pinned
from benchmarks.proxies import Wiring
from benchmarks.wire import Driver, change_tables, resident_mb
from gateway.control.client import AdminClient
from gateway.core.counters import Counters
from gateway.core.follower import Follower
from gateway.core.restore import Capacities
from gateway.journal.files import journals
from tests.support.feed import SocketFeed, market_data_table
from tests.support.gateway import PATIENCE, listener, wait_for

ORDERS_A_SECOND = 3000  # In the open loop.
RELOAD_SECONDS = 5  # Also the length of a run, so that a disturbed one has exactly one reload.
TRADES_A_SECOND = 1000
FOLLOWED_A_SECOND = 50_000
HEARTBEAT_SECONDS = 10

Job = Callable[[], object]


class Bench:
    """One gateway under measurement."""

    def __init__(self, results: report.Results, wiring: Wiring) -> None:
        self.results, self.wiring, self.gateway = results, wiring, wiring.gateway
        self.api = AdminClient(self.gateway.config)
        files = Path(f"/proc/{wiring.process.pid}/fd").iterdir()
        shared = next(path for path in files if "gateway-counters" in str(path.resolve()))
        with shared.open("r+b") as file:
            self.counters = Counters(file.fileno())

    @contextmanager
    def case(self, name: str) -> Iterator[None]:
        """Records the longest step, as the gateway times it. It keeps one for each second."""
        time.sleep(1 - time.time() % 1)
        since = int(time.time())
        yield
        longest_ns = self.counters.longest_step_ns(since)
        if not longest_ns or time.time() - since > 60:
            raise RuntimeError(f"the gateway's steps were not timed all through {name}")
        self.results.add(report.STEP + name, "ms", longest_ns / 1e6)

    def total(self, read: Callable[[dict], int]) -> int:
        return sum(map(read, self.counters.read()["routes"].values()))

    def look(self) -> None:
        self.api.get("positions"), self.api.get("orders")

    def reload(self) -> None:
        change_tables(self.gateway)
        self.api.post("reload")


@contextmanager
def meanwhile(*jobs: tuple[Job, float]) -> Iterator[None]:
    """Does each job at once, and then every so many seconds, on the driver's core."""
    done = threading.Event()

    def repeat(job: Job, seconds: float) -> None:
        start = time.monotonic()
        for turn in itertools.count(1):
            job()
            if done.wait(start + turn * seconds - time.monotonic()):
                return

    with pinned(DRIVER_CPU), ThreadPoolExecutor(len(jobs) or 1) as pool:
        running = [pool.submit(repeat, *job) for job in jobs]
        try:
            yield
        finally:
            done.set()
    for each in running:
        each.result()


def drain(sockets: list[socket.socket], is_done: Callable[[int], bool]) -> int:
    """Reads until the bytes so far satisfy `is_done`, and nothing more is coming."""
    received, deadline = 0, time.monotonic() + PATIENCE
    while (ready := select.select(sockets, [], [], 0.1)[0]) or not is_done(received):
        for sock in ready:
            if not (size := len(sock.recv(1 << 20))):
                raise RuntimeError("the gateway closed a connection")
            received += size
        if time.monotonic() > deadline:
            raise RuntimeError("the gateway did not finish")
    return received


def trader(feed: SocketFeed, ids: list[int]) -> Job:
    """Ten trades at each call."""
    numbers = itertools.count()

    def trade() -> None:
        for number in itertools.islice(numbers, 10):
            price, id = f"13.5{number % 7 % 2 * 5:02}", ids[number % len(ids)]
            feed.send("X", [(268, 1), (279, 0), (269, 2), (48, id), (270, price), (1003, number)])

    return trade


def measure_open_loop(bench: Bench, driver: Driver, rounds: int, scale: float) -> None:
    count = int(ORDERS_A_SECOND * RELOAD_SECONDS * max(scale, 0.2))
    disturbances = (bench.look, 1), (bench.reload, 2 * RELOAD_SECONDS)
    for _ in range(rounds):
        for name, jobs in ((report.QUIET, ()), (report.ASKED, disturbances)):
            run = driver.pace(bench.wiring, count, ORDERS_A_SECOND)
            with meanwhile(*jobs):
                times_ns = sorted(run())
            for rank in (50, 99, 99.9):
                bench.results.add(name, f"p{rank}", report.percentile(times_ns, rank))


def measure_follower(bench: Bench, driver: Driver, scale: float) -> None:
    """Brings the book to a million orders, the last quarter at a steady rate."""
    wiring, results = bench.wiring, bench.results
    driver.flood(wiring, int(250_000 * scale), "live")
    bench.api.get("orders", most=0)
    rate = driver.flood(wiring, int(250_000 * scale), "live", FOLLOWED_A_SECOND)
    start = time.perf_counter()
    live = bench.api.get("orders", most=0)["total"]
    results.add(report.LAG, "ms", (time.perf_counter() - start) * 1000)
    results.add(report.LAG, "orders/s", rate)
    if live != int(1e6 * scale):
        raise RuntimeError(f"the follower has {live} orders")
    pid = wiring.process.pid
    (control,) = map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())
    results.add("the control process at a million live orders", "MB", resident_mb(control))
    results.add(report.BOTH, "MB", resident_mb(control) + resident_mb(pid))

    start = time.thread_time()
    with closing(Follower(journals(bench.gateway.folder / "state")[0], Capacities())) as follower:
        follower.catch_up()
    results.add(report.FOLLOWER, "orders/s", live / (time.thread_time() - start))


def measure_large(
    results: report.Results, driver: Driver, folder: Path, rounds: int, scale: float
) -> None:
    with listener() as server:
        feed_table = market_data_table(server) + "fallback = true\n"
        with proxies.gateway(folder, large=True, more=feed_table) as wiring, wiring.turn():
            bench = Bench(results, wiring)
            symbols = re.findall(r"-12,(\w+),", (folder / "reference.csv").read_text())
            ids = {symbol: number for number, symbol in enumerate(symbols, 1)}
            with bench.case("a large security list"):
                feed = SocketFeed(server).subscribe(ids)
            trading = trader(feed, [ids[symbol] for symbol in workload.CURVE]), 10 / TRADES_A_SECOND
            with closing(feed), meanwhile(trading):
                driver.flood(wiring, int(500_000 * scale), "live")
                os.sync()  # Writing those orders back would disturb the first run.
                measure_open_loop(bench, driver, rounds, scale)
                with bench.case("listings"):
                    bench.look()
                with bench.case("a reload"):
                    bench.reload()
                measure_follower(bench, driver, scale)
                with bench.case("a kill"):
                    live = bench.api.post("kill")["open_orders"]
                    drain(
                        wiring.exchanges, lambda _: bench.total(lambda r: r["own_cancels"]) >= live
                    )
                if not bench.counters.read()["feed_live"]:
                    raise RuntimeError("the feed did not stay live")


def measure_returning_client(results: report.Results, folder: Path, count: int) -> None:
    with proxies.gateway(folder) as wiring, wiring.turn():
        bench, client = Bench(results, wiring), wiring.gateway.client

        def held() -> int:
            return bench.total(lambda route: route["client"]["held"])

        client.close()
        wait_for(lambda: not bench.total(lambda route: route["client"]["state"]), "the disconnect")
        for _ in range(100):
            wiring.exchanges[0].sendall(b"".join(wiring.sessions[0].script(count // 100)[1]))
        wait_for(lambda: held() == count, "the reports to be held")
        with bench.case("held reports"):
            wiring.gateway.connect().send("A", [(98, 0), (108, 3600)])
            size = drain([client.sock], lambda _: not held())
        with bench.case("a long resend"):
            client.send("2", [(7, 1), (16, 0)])
            drain([client.sock], lambda received: received >= size)


def measure_many_routes(results: report.Results, folder: Path, routes: int) -> None:
    """The gateway is stopped for so long that all its heartbeats fall due in one tick."""
    with proxies.gateway(folder, routes=routes, client_heartbeat=HEARTBEAT_SECONDS) as wiring:
        bench = Bench(results, wiring)
        time.sleep(HEARTBEAT_SECONDS - 1)
        for client in wiring.gateway.clients:
            client.send("0")
        time.sleep(1)
        with bench.case("the tick of 500 routes"), wiring.turn():
            for client in wiring.gateway.clients:
                client.expect("0")


def measure(
    results: report.Results, driver: Driver, folder: Path, rounds: int, scale: float
) -> None:
    measure_large(results, driver, folder / "asked", rounds, scale)
    measure_returning_client(results, folder / "returning", int(1e6 * scale))
    measure_many_routes(results, folder / "routes", max(int(500 * scale), 2))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1.0, help="0.02, 0.1 or 0.5: no result")
    parser.add_argument("--out", type=Path, default=Path("build/bench/operators"))
    options = parser.parse_args()
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
    options.out.mkdir(parents=True, exist_ok=True)
    results = report.Results(report.OPERATOR_TARGETS)
    with tempfile.TemporaryDirectory(dir=options.out.absolute()) as scratch:
        measure(results, Driver(Path(scratch)), Path(scratch), options.rounds, options.scale)
    print(results.write(options.out))
    return 0 if options.scale < 1 or results.all_met() else 1


if __name__ == "__main__":
    sys.exit(main())
