"""What an operator, a reload or a long job costs the orders, and what the follower costs.

python -m benchmarks operators [--rounds N] [--scale FRACTION]
"""

import itertools
import os
import re
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from benchmarks import proxies, report, workload
from benchmarks.cores import DRIVER_CPU, pinned
from benchmarks.proxies import Wiring
from benchmarks.report import Target
from benchmarks.wire import Driver, change_tables, resident_mb
from gateway.control.client import AdminClient
from gateway.core.counters import Counters
from gateway.core.follower import Follower
from gateway.core.restore import Capacities
from gateway.journal.files import journals
from gateway.problems.kinds import MOST_NAMED
from gateway.staging.demo.processes import free_ports
from tests.support import configs
from tests.support.feed import SocketFeed, market_data_table
from tests.support.gateway import PATIENCE, listener, port_of, wait_for

ORDERS_A_SECOND = 3000  # In the open loop.
RELOAD_SECONDS = 5  # Also the length of a run, so that a disturbed one has exactly one reload.
TRADES_A_SECOND = 1000
FOLLOWED_A_SECOND = 50_000
HEARTBEAT_SECONDS = 5
NEW_ROUTES = 100
HALTS = 500
BOOK_ENTRIES = 25_000  # In a feed message of nearly the largest size.

QUIET, ASKED = "open loop, quiet", "open loop, listed and reloaded"
FOLLOWER, LAG = "the follower", "the follower's lag at the end of a steady flow"
BOTH, STEP = "both processes at a million live orders", "longest step: "
STEP_CASES = (
    *("listings", "a reload", "every position in doubt", "an adjustment", "a positions file"),
    *("every route's keys", "adding routes", "removing routes", "forgetting an order"),
    *("a kill of one account", "a resume among many halts", "a kill"),
    *("a large security list", "a long feed message", "losing the feed"),
    *("held reports", "a long resend", "the tick of 500 routes"),
)
TARGETS = (
    Target("p99.9", ASKED, QUIET, at_most=2),
    *(Target("ms", STEP + case, None, at_most=1) for case in STEP_CASES),
    Target("orders/s", FOLLOWER, None, at_least=50_000),
    Target("MB", BOTH, None, at_most=1000),
)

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
        """Records the longest step, as the gateway times it. It keeps a minute's, by the second."""
        time.sleep(1 - time.time() % 1)
        since, seen = int(time.time()), []

        def note() -> None:
            seen.append(self.counters.longest_step_ns(since))

        with meanwhile((note, 10)):
            yield
        note()
        if not (longest_ns := max(seen)):
            raise RuntimeError(f"the gateway's steps were not timed during {name}")
        self.results.add(STEP + name, "ms", longest_ns / 1e6)

    def total(self, read: Callable[[dict], int]) -> int:
        return sum(map(read, self.counters.read()["routes"].values()))

    def look(self) -> None:
        self.api.get("positions"), self.api.get("orders")

    def reload(self) -> None:
        change_tables(self.gateway)
        self.api.post("reload")

    def reload_as(self, name: str, text: str) -> None:
        self.gateway.config.write_text(text)
        with self.case(name):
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
        for name, jobs in ((QUIET, ()), (ASKED, disturbances)):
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
    results.add(LAG, "ms", (time.perf_counter() - start) * 1000)
    results.add("that steady flow", "orders/s", rate)
    if live != int(1e6 * scale):
        raise RuntimeError(f"the follower has {live} orders")
    pid = wiring.process.pid
    (control,) = map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())
    results.add("the control process at a million live orders", "MB", resident_mb(control))
    results.add(BOTH, "MB", resident_mb(control) + resident_mb(pid))

    start = time.thread_time()
    with closing(Follower(journals(bench.gateway.folder / "state")[0], Capacities())) as follower:
        follower.catch_up()
    results.add(FOLLOWER, "orders/s", live / (time.thread_time() - start))


def measure_changes(bench: Bench) -> None:
    """The positions file has a row for every symbol. At first it is dated the day before."""
    path, sessions = bench.gateway.folder / "positions.csv", bench.wiring.sessions
    rows = [f"desk{s.number},1111,{symbol},5" for s in sessions for symbol in s.symbols]

    def write_file(day: str) -> None:
        lines = ["route,account,symbol,quantity,date", *(f"{row},{day}" for row in rows)]
        path.write_text("\n".join(lines))

    def adjust(route: str) -> int:
        return bench.api.post("adjust", route=route, account="1111", symbol="DI1F27", net=7)["was"]

    write_file("2026-01-12")
    text = 'positions = "positions.csv"\n' + bench.gateway.config.read_text()
    bench.reload_as("every position in doubt", text)
    if f"and {len(rows) - MOST_NAMED} more" not in str(bench.api.get("status")["problems"]):
        raise RuntimeError("not every position is in doubt")
    with bench.case("an adjustment"):
        adjust("desk1")
    with bench.case("a positions file"):
        write_file(workload.TRADE_DATE)
        bench.api.post("reload")
    if (was := adjust("desk2")) != 5:
        raise RuntimeError(f"the file gave a position of {was}")
    text = text.replace('accounts = ["1111"]', 'accounts = ["1111", "2222"]')
    bench.reload_as("every route's keys", text)
    with listener() as silent:
        more = (
            configs.route(f"new{number}", port, port_of(silent)).replace("OE101", f"OE{number}")
            for number, port in enumerate(free_ports(NEW_ROUTES))
        )
        bench.reload_as("adding routes", text + "".join(more))
        bench.reload_as("removing routes", text)


def measure_kills(bench: Bench) -> None:
    api, exchanges = bench.api, bench.wiring.exchanges
    (order,) = api.get("orders", route="desk1", most=1)["orders"]
    with bench.case("forgetting an order"):
        api.post("forget", route="desk1", order=order["cl_ord_id"])
    for number in range(HALTS):
        api.post("kill", route="desk1", account=str(5000 + number), reduce_only=True)
    with bench.case("a kill of one account"):
        api.post("kill", account="2222")
    with bench.case("a resume among many halts"):
        api.post("resume", account="2222")
    api.post("resume")
    with bench.case("a kill"):
        live = api.post("kill")["open_orders"]
        drain(exchanges, lambda _: bench.total(lambda route: route["own_cancels"]) >= live)


def measure_feed(bench: Bench, feed: SocketFeed, id: int) -> None:
    def is_live() -> bool:
        return bool(bench.counters.read()["feed_live"])

    bid = [(279, 0), (269, 0), (48, id), (270, "13.500"), (271, 5)]
    with bench.case("a long feed message"):
        feed.send("X", [(268, BOOK_ENTRIES), *bid * BOOK_ENTRIES])
        feed.synchronise()
    if not is_live():
        raise RuntimeError("the feed did not stay live")
    with bench.case("losing the feed"):
        feed.close()
        wait_for(lambda: not is_live(), "the feed to be lost")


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
            with meanwhile(trading):
                driver.flood(wiring, int(500_000 * scale), "live")
                os.sync()  # Writing those orders back would disturb the first run.
                measure_open_loop(bench, driver, rounds, scale)
                with bench.case("listings"):
                    bench.look()
                with bench.case("a reload"):
                    bench.reload()
                measure_follower(bench, driver, scale)
                measure_changes(bench)
                measure_kills(bench)
            measure_feed(bench, feed, ids["DI1F27"])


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
    with proxies.gateway(folder, routes=routes) as wiring:
        bench, gateway = Bench(results, wiring), wiring.gateway
        # The clients ask for heartbeats only now, and all at once: starting so many takes long.
        with wiring.turn():
            for client in gateway.clients:
                client.close()
            wait_for(lambda: not bench.total(lambda r: r["client"]["state"]), "the disconnects")
        for index in range(routes):
            gateway.connect(index).send("A", [(98, 0), (108, HEARTBEAT_SECONDS)])
        with wiring.turn():
            for client in gateway.clients:
                client.expect("A")
        time.sleep(HEARTBEAT_SECONDS)
        with bench.case("the tick of 500 routes"), wiring.turn():
            for client in gateway.clients:
                if client.receive().type not in ("0", "1"):
                    raise RuntimeError("a client was dropped")


def measure(
    results: report.Results, driver: Driver, folder: Path, rounds: int, scale: float
) -> None:
    measure_large(results, driver, folder / "asked", rounds, scale)
    measure_returning_client(results, folder / "returning", int(1e6 * scale))
    measure_many_routes(results, folder / "routes", max(int(500 * scale), 2))
