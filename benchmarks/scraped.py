"""What scrapes and reloads cost the orders of a small gateway."""

import itertools
import signal
import threading
from array import array
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import proxies
from benchmarks.cores import DRIVER_CPU, pinned
from benchmarks.proxies import Wiring
from benchmarks.report import Results, Target, progress
from benchmarks.wire import Driver, change_tables
from tests.support.gateway import Gateway

ROUNDS = 7
PINGS = 4000
PACE_NS = 300_000  # About the time from one of the driver's orders to the next.
QUIET, DISTURBED = "gateway, left alone", "gateway, scraped and reloaded"
TARGETS = tuple(Target(rank, DISTURBED, QUIET, at_most=1.5) for rank in ("p99", "paced p99"))


def paced(out_ns: Sequence[int], back_ns: Sequence[int]) -> list[int]:
    """The driver waits out a stall, so this adds the orders that would have come during it."""
    stalls = (*out_ns, *back_ns)
    return [*out_ns, *(wait for stall in stalls for wait in range(stall - PACE_NS, 0, -PACE_NS))]


def disturb(gateway: Gateway, done: threading.Event) -> None:
    """A scrape every 100 ms, and a reload every second."""
    for turn in itertools.count():
        if done.wait(0.1):
            return
        if gateway.get("/metrics")[0] != 200:
            raise RuntimeError("a scrape failed")
        if turn % 10 == 0:
            change_tables(gateway)
            gateway.process.send_signal(signal.SIGHUP)


def ping_disturbed(driver: Driver, wiring: Wiring) -> tuple[array, array]:
    """Goes on until a reload has been applied."""

    def applied() -> int:
        return wiring.gateway.log.read_text().count('"by": "operator"')

    out, back, before, done = array("q"), array("q"), applied(), threading.Event()
    with pinned(DRIVER_CPU), ThreadPoolExecutor(1) as pool:
        disturbance = pool.submit(disturb, wiring.gateway, done)
        try:
            while applied() == before and len(out) < 20 * PINGS and not disturbance.done():
                more_out, more_back = driver.ping(wiring, PINGS)
                out, back = out + more_out, back + more_back
        finally:
            done.set()
    disturbance.result()
    if applied() == before:
        raise RuntimeError("the gateway did not reload")
    return out, back


def measure(results: Results, driver: Driver, folder: Path, rounds: int, scale: float) -> None:
    results.begin("Scrapes and reloads: one way, µs")
    with proxies.gateway(folder / "gateway") as wiring, wiring.turn():
        for _ in progress(range(rounds), "scraped"):
            driver.ping(wiring, PINGS // 4)  # The last round's scrape or reload ends meanwhile.
            times = {QUIET: driver.ping(wiring, PINGS), DISTURBED: ping_disturbed(driver, wiring)}
            for name, (out_ns, back_ns) in times.items():
                results.add_percentiles(name, out_ns, {50: "p50", 99: "p99"})
                results.add_percentiles(name, paced(out_ns, back_ns), {99: "paced p99"})
