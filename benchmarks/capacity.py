"""A million live orders: the memory that they take, and the time to recover them."""

import time
from pathlib import Path

from benchmarks import proxies, workload
from benchmarks.cores import PROXY_CPU, pinned
from benchmarks.in_process import per_message, simplefix_parser
from benchmarks.report import Results, Target
from benchmarks.wire import Driver, resident_mb
from gateway.core.counters import Counters
from gateway.core.restore import Capacities, recover
from gateway.journal.files import journals

MEMORY, RECOVERY = "the order process at a million live orders", "recovery of a million orders"
PARSING = "simplefix's parse of their messages"
TARGETS = (Target("s", RECOVERY, PARSING, at_most=0.1), Target("MB", MEMORY, None, at_most=512))


def measure(results: Results, driver: Driver, folder: Path, rounds: int, scale: float) -> None:
    results.begin("A million orders")
    count = int(100_000 * scale) * 10
    with proxies.gateway(folder / "gateway") as wiring, wiring.turn():
        for _ in range(10):
            driver.flood(wiring, count // 10, "live")
        results.add(MEMORY, "MB", resident_mb(wiring.process.pid))
    with pinned(PROXY_CPU):
        start = time.perf_counter()
        operator = recover(journals(folder / "gateway/state")[0], Counters(), Capacities())
        results.add(RECOVERY, "s", time.perf_counter() - start)
        operator.day.journal.close()
        if operator.day.book.used != count:
            raise RuntimeError(f"recovered {operator.day.book.used} orders of {count}")
        orders, reports = workload.Session().script(count // 200, "live")
        results.add(
            PARSING, "s", per_message(simplefix_parser(), orders + reports) * 2 * count / 1e9
        )
