"""Latency and throughput over loopback sockets, measured by the driver in driver.c."""

import ctypes
import itertools
import random
import re
import subprocess
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.cores import DRIVER_CPU, pinned
from benchmarks.proxies import HERE, Wiring
from tests.support.gateway import Gateway

ANSWER_NS = 100_000  # From an order's arrival until the exchange reports on it.
TRADE_NS = 997_000  # From one of the feed's trades to the next. It divides no spacing.
WINDOW = 1000
STEPS = itertools.cycle(range(1, 10))  # So that each reload changes something.


class Script(ctypes.Structure):
    _fields_ = (("data", ctypes.c_char_p), ("offsets", ctypes.c_void_p), ("fields", ctypes.c_int64))

    def __init__(self, messages: list[bytes]) -> None:
        self.kept = array("q", [0, *itertools.accumulate(map(len, messages))])
        super().__init__(b"".join(messages), self.kept.buffer_info()[0], messages[0].count(1))


class Trades(ctypes.Structure):
    _fields_ = (
        ("trades", ctypes.POINTER(Script)),
        *((name, ctypes.c_int64) for name in ("fd", "count", "interval_ns", "sent", "due_ns")),
    )


def _address(values: array) -> ctypes.c_void_p:
    return ctypes.c_void_p(values.buffer_info()[0])


def _in_turn(wiring: Wiring, count: int) -> tuple[tuple[array, array, int], list[Script]]:
    """The sockets and their number; and orders and reports that take the routes in turn."""
    routes = len(wiring.sessions)
    turns = [(wiring.next_route + turn) % routes for turn in range(routes)]
    wiring.next_route = (wiring.next_route + count) % routes
    scripts = [
        wiring.sessions[route].script(len(range(turn, count, routes)))
        for turn, route in enumerate(turns)
    ]
    desks = array("i", [wiring.desks[route].fileno() for route in turns])
    exchanges = array("i", [wiring.exchanges[route].fileno() for route in turns])
    return (desks, exchanges, routes), [
        Script([by_route[index % routes][index // routes] for index in range(count)])
        for by_route in zip(*scripts, strict=True)
    ]


@contextmanager
def _trading(wiring: Wiring, for_ns: int) -> Iterator[Trades]:
    """Enough of the feed for so long, if there is a feed."""
    if not wiring.feed:
        yield Trades()
        return
    with wiring.feed.writing:
        pieces = wiring.feed.trades(for_ns // TRADE_NS + 1)
        fd = wiring.feed.sock.fileno()
        trades = Trades(ctypes.pointer(Script(pieces)), fd, len(pieces), TRADE_NS)
        trades.due_ns = random.randrange(TRADE_NS)
        yield trades
        wiring.feed.sock.sendall(b"".join(pieces[trades.sent :]))


class Driver:
    def __init__(self, folder: Path) -> None:
        """Compiles the driver and the relay into `folder`."""
        shared = ["-shared", "-fPIC", HERE / "driver.c", "-o", folder / "driver.so"]
        for arguments in (shared, [HERE / "relay.c", "-o", folder / "relay"]):
            subprocess.run(["cc", "-O3", "-Wall", *arguments], check=True)
        self.folder, self.library = folder, ctypes.CDLL(folder / "driver.so")

    def ping(
        self, wiring: Wiring, count: int, spacing_ms: float = 0.2, sleeps: bool = False
    ) -> tuple[array, array]:
        """The one-way times of `count` orders, and of their reports, in nanoseconds.

        The spacing leaves out the time that the two messages themselves take.
        """
        (sockets, scripts), spacing_ns = _in_turn(wiring, count), round(spacing_ms * 1e6)
        out, back = array("q", bytes(8 * count)), array("q", bytes(8 * count))
        with _trading(wiring, count * spacing_ns) as trades:
            pauses = spacing_ns - ANSWER_NS, ANSWER_NS
            self._call("ping", *sockets, *scripts, count, *pauses, trades, int(sleeps), out, back)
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
        convert = {int: ctypes.c_int64, Script: ctypes.byref, Trades: ctypes.byref, array: _address}
        converted = [convert.get(type(each), lambda same: same)(each) for each in arguments]
        with pinned(DRIVER_CPU):
            if getattr(self.library, function)(*converted):
                raise RuntimeError("a message was refused, or did not arrive")


def change_tables(gateway: Gateway) -> None:
    """Moves each settlement and each limit."""
    step = next(STEPS)
    stems = {gateway.folder / "reference.csv": "13.50", gateway.config: "max_order_qty = 100"}
    for path, stem in stems.items():
        new = path.with_suffix(".new")
        new.write_text(re.sub(rf"{stem}\d", f"{stem}{step}", path.read_text()))
        new.replace(path)


def resident_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) * 1024 / 1e6
