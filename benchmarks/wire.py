"""Latency and throughput over loopback sockets, measured by the driver in driver.c."""

import ctypes
import itertools
import re
import signal
import subprocess
import threading
from array import array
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


class Driver:
    def __init__(self, folder: Path) -> None:
        """Compiles the driver and the relay into `folder`."""
        shared = ["-shared", "-fPIC", HERE / "driver.c", "-o", folder / "driver.so"]
        for arguments in (shared, [HERE / "relay.c", "-o", folder / "relay"]):
            subprocess.run(["cc", "-O3", "-Wall", *arguments], check=True)
        self.library = ctypes.CDLL(folder / "driver.so")

    def ping(self, wiring: Wiring, count: int) -> tuple[array, array]:
        """The one-way times of `count` orders, and of their reports, in nanoseconds."""
        routes = len(wiring.sessions)
        scripts = [session.script(count // routes) for session in wiring.sessions]
        orders, reports = (
            Script([*itertools.chain(*zip(*by_route, strict=True))])
            for by_route in zip(*scripts, strict=True)
        )
        desks = array("i", [sock.fileno() for sock in wiring.desks])
        exchanges = array("i", [sock.fileno() for sock in wiring.exchanges])
        out, back = array("q", bytes(8 * count)), array("q", bytes(8 * count))
        self._call(
            "ping",
            *(_address(desks), _address(exchanges), routes, orders, reports, count, PAUSE_NS),
            *(_address(out), _address(back)),
        )
        return out, back

    def flood(self, wiring: Wiring, count: int, outcome: str = "cancelled") -> float:
        """Orders a second, each with its report, taking the routes in turn."""
        seconds = 0.0
        for desk, exchange, session in zip(
            wiring.desks, wiring.exchanges, wiring.sessions, strict=True
        ):
            share, elapsed_ns = count // len(wiring.sessions), array("q", [0])
            orders, reports = map(Script, session.script(share, outcome))
            sockets = desk.fileno(), exchange.fileno()
            self._call("flood", *sockets, orders, reports, share, WINDOW, _address(elapsed_ns))
            seconds += elapsed_ns[0] / 1e9
        return count / seconds

    def _call(self, function: str, *arguments: object) -> None:
        convert = {int: ctypes.c_int64, Script: ctypes.byref}
        converted = [convert.get(type(each), lambda same: same)(each) for each in arguments]
        with pinned(DRIVER_CPU):
            if getattr(self.library, function)(*converted):
                raise RuntimeError("a message was refused, or did not arrive")


def disturb(gateway: Gateway, done: threading.Event) -> None:
    """A scrape every 100 ms, and every second a reload that moves each settlement and limit."""
    settings = {gateway.folder / "reference.csv": "13.50", gateway.config: "qty = 100"}
    for turn in itertools.count():
        if done.wait(0.1):
            return
        if gateway.get("/metrics")[0] != 200:
            raise RuntimeError("a scrape failed")
        if turn % 10 == 0:
            step = next(STEPS)
            for path, stem in settings.items():
                new = path.with_suffix(".new")
                new.write_text(re.sub(rf"{stem}\d", f"{stem}{step}", path.read_text()))
                new.replace(path)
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


def resident_mb(wiring: Wiring) -> float:
    status = Path(f"/proc/{wiring.process.pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) * 1024 / 1e6
