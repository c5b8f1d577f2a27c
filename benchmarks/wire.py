"""Latency and throughput over loopback sockets, measured by the driver in driver.c."""

import ctypes
import itertools
import re
import signal
import subprocess
import threading
import time
from array import array
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.cores import DRIVER_CPU, pinned
from benchmarks.proxies import HERE, Wiring
from tests.support.gateway import Gateway

PAUSE_NS = 100_000  # Before each message: long enough for a proxy that sleeps to be asleep.
PINGS = 4000  # For each contender in a round.
TURNS = 8  # In a round. They are short, because a shared machine's speed changes by the second.
WAKING = 100  # Untimed orders at the start of a turn, since the last contender had the caches.
WINDOW = 1000
STEPS = itertools.cycle(range(1, 10))  # So that each reload changes something.


class Script(ctypes.Structure):
    _fields_ = (("data", ctypes.c_char_p), ("offsets", ctypes.c_void_p), ("fields", ctypes.c_int64))

    def __init__(self, messages: list[bytes]) -> None:
        self.kept = array("q", [0, *itertools.accumulate(map(len, messages))])
        super().__init__(b"".join(messages), self.kept.buffer_info()[0], messages[0].count(1))


def _address(values: array) -> ctypes.c_void_p:
    return ctypes.c_void_p(values.buffer_info()[0])


def _in_turn(wiring: Wiring, count: int) -> tuple[tuple[array, array, int], list[Script]]:
    """The sockets and their number; and orders and reports that take the routes in turn."""
    routes = len(wiring.sessions)
    scripts = [session.script(count // routes) for session in wiring.sessions]
    desks = array("i", [sock.fileno() for sock in wiring.desks])
    exchanges = array("i", [sock.fileno() for sock in wiring.exchanges])
    return (desks, exchanges, routes), [
        Script([*itertools.chain(*zip(*by_route, strict=True))])
        for by_route in zip(*scripts, strict=True)
    ]


class Driver:
    def __init__(self, folder: Path) -> None:
        """Compiles the driver and the relay into `folder`."""
        shared = ["-shared", "-fPIC", HERE / "driver.c", "-o", folder / "driver.so"]
        for arguments in (shared, [HERE / "relay.c", "-o", folder / "relay"]):
            subprocess.run(["cc", "-O3", "-Wall", *arguments], check=True)
        self.library = ctypes.CDLL(folder / "driver.so")

    def ping(self, wiring: Wiring, count: int) -> tuple[array, array]:
        """The one-way times of `count` orders, and of their reports, in nanoseconds."""
        sockets, scripts = _in_turn(wiring, count)
        out, back = array("q", bytes(8 * count)), array("q", bytes(8 * count))
        self._call("ping", *sockets, *scripts, count, PAUSE_NS, out, back)
        return out, back

    def pace(self, wiring: Wiring, count: int, rate: int) -> Callable[[], array]:
        """Makes ready an open loop: it sends on time, whether or not the last order has arrived."""
        (sockets, scripts), out = _in_turn(wiring, count), array("q", bytes(8 * count))

        def run() -> array:
            self._call("pace", *sockets, *scripts, count, 10**9 // rate, out)
            return out

        return run

    def flood(
        self, wiring: Wiring, count: int, outcome: str = "cancelled", rate: float = 0
    ) -> float:
        """Orders a second, each with its report, taking the routes in turn.

        With a `rate`, each route's burst waits for its time, and the waits count.
        """
        share, seconds, elapsed_ns = count // len(wiring.sessions), 0.0, array("q", [0])
        scripts = (tuple(map(Script, each.script(share, outcome))) for each in wiring.sessions)
        scripts, start = list(scripts) if rate else scripts, time.perf_counter()
        for turn, (desk, exchange, script) in enumerate(
            zip(wiring.desks, wiring.exchanges, scripts, strict=True)
        ):
            if rate:
                time.sleep(max(start + turn * share / rate - time.perf_counter(), 0))
            self._call(
                "flood", desk.fileno(), exchange.fileno(), *script, share, WINDOW, elapsed_ns
            )
            seconds += elapsed_ns[0] / 1e9
        return count / (time.perf_counter() - start if rate else seconds)

    def _call(self, function: str, *arguments: object) -> None:
        convert = {int: ctypes.c_int64, Script: ctypes.byref, array: _address}
        converted = [convert.get(type(each), lambda same: same)(each) for each in arguments]
        with pinned(DRIVER_CPU):
            if getattr(self.library, function)(*converted):
                raise RuntimeError("a message was refused, or did not arrive")


def change_tables(gateway: Gateway) -> None:
    """Moves each settlement and each limit."""
    step = next(STEPS)
    for path, stem in (gateway.folder / "reference.csv", "13.50"), (gateway.config, "qty = 100"):
        new = path.with_suffix(".new")
        new.write_text(re.sub(rf"{stem}\d", f"{stem}{step}", path.read_text()))
        new.replace(path)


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


def ping_disturbed(driver: Driver, wiring: Wiring, reloads: int) -> tuple[array, array]:
    """Goes on until that many reloads have been applied."""

    def applied() -> int:
        return wiring.gateway.log.read_text().count('"by": "operator"')

    out, back, enough, done = array("q"), array("q"), applied() + reloads, threading.Event()
    with pinned(DRIVER_CPU), ThreadPoolExecutor(1) as pool:
        disturbance = pool.submit(disturb, wiring.gateway, done)
        try:
            while applied() < enough and len(out) < 100 * PINGS and not disturbance.done():
                more_out, more_back = driver.ping(wiring, PINGS)
                out, back = out + more_out, back + more_back
        finally:
            done.set()
    disturbance.result()
    if applied() < enough:
        raise RuntimeError("the gateway did not reload")
    return out, back


def resident_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) * 1024 / 1e6
