"""One way over the wire, at each spacing of the orders, beside the proxies that do less."""

import itertools
import os
from array import array
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from benchmarks import proxies
from benchmarks.proxies import HAPROXY, QUICKFIX, SLEEPING, SPINNING, Wiring
from benchmarks.report import Results, Target, progress
from benchmarks.wire import Driver

ROUNDS = 9
WAKING = 100  # Untimed orders at the start of a turn, since the last contender had the caches.
GATEWAY, FED, LARGE = "gateway", "gateway, with a feed", "gateway, large"
SHARING = "gateway, without engine.cpu"
BUSY = {routes: f"gateway, busy, {routes} routes and a feed" for routes in (2, 10, 50)}
WIDE = f"{HAPROXY}, {proxies.LARGE_ROUTES} routes"
SPINNING_WIDE = f"{SPINNING}, 10 routes and a feed"


class Spacing(NamedTuple):
    """Turns are short and interleaved, because a shared machine's speed changes by the second."""

    ms: float
    turns: int  # In a round.
    orders: int  # In a turn.
    ranks: tuple[float, ...]  # The percentiles that a round has enough orders for.
    contenders: tuple[str, ...]  # In the order of their turns, in which rivals are neighbours.
    untimed: int = 0  # A turn's first orders follow the long pause in which they were made.

    def measure(self, rank: float) -> str:
        return f"p{rank} at {self.ms} ms"


QUIET = (QUICKFIX, SHARING, HAPROXY, GATEWAY)
FAST = Spacing(
    *(0.2, 5, 500, (50, 99, 99.9)),
    (
        *(proxies.NOTHING, SLEEPING, *QUIET, LARGE, WIDE, FED),
        *(BUSY[2], SPINNING, BUSY[10], SPINNING_WIDE, BUSY[50]),
    ),
    untimed=5,
)
SPACINGS = (
    FAST,
    Spacing(20, 2, 12, (50,), (*QUIET, FED, BUSY[2], SPINNING, BUSY[10], SPINNING_WIDE, BUSY[50])),
    Spacing(200, 2, 5, (50,), (*QUIET, BUSY[10], SPINNING_WIDE)),
)
TARGETS = (
    *(Target(each.measure(50), GATEWAY, HAPROXY, at_most=1.0) for each in SPACINGS),
    *(Target(each.measure(50), SHARING, HAPROXY, at_most=1.1) for each in SPACINGS),
    Target(FAST.measure(99.9), GATEWAY, HAPROXY, at_most=1.25),
    *(Target(each.measure(50), BUSY[10], SPINNING_WIDE, at_most=1.15) for each in SPACINGS),
    Target(FAST.measure(50), BUSY[10], SPINNING, at_most=1.15),
    Target(FAST.measure(99), BUSY[10], SPINNING, at_most=2),
    *(Target(each.measure(50), GATEWAY, QUICKFIX, at_most=0.5) for each in SPACINGS),
    Target(FAST.measure(99), GATEWAY, QUICKFIX, at_most=0.5),
    Target(FAST.measure(50), LARGE, GATEWAY, at_most=1.15),
)


def start(stack: ExitStack, driver: Driver, folder: Path) -> dict[str, Wiring]:
    contenders = {
        **{
            name: proxies.peer(name, driver.folder)
            for name in (proxies.NOTHING, SLEEPING, SPINNING, HAPROXY)
        },
        WIDE: proxies.peer(HAPROXY, driver.folder, proxies.LARGE_ROUTES),
        SPINNING_WIDE: proxies.peer(SPINNING, driver.folder, 10, feed=True),
        QUICKFIX: proxies.quickfix(folder / "quickfix"),
        GATEWAY: proxies.gateway(folder / "gateway"),
        LARGE: proxies.gateway(folder / "large", large=True),
        SHARING: proxies.gateway(folder / "sharing", own_core=False),
        FED: proxies.gateway(folder / "fed", feed=True),
        **{
            name: proxies.gateway(folder / f"busy{routes}", True, routes=routes, feed=True)
            for routes, name in BUSY.items()
        },
    }
    return {name: stack.enter_context(each) for name, each in contenders.items()}


def one_round(
    results: Results, driver: Driver, wirings: dict[str, Wiring], spacing: Spacing
) -> None:
    times = {name: (array("q"), array("q")) for name in spacing.contenders}
    for _, name in itertools.product(range(spacing.turns), spacing.contenders):
        with wirings[name].turn() as wiring:
            try:
                driver.ping(wiring, WAKING)
                both = driver.ping(wiring, spacing.untimed + spacing.orders, spacing.ms)
            except RuntimeError as error:
                raise RuntimeError(f"{name}: {error}") from None
        for kept, more in zip(times[name], both, strict=True):
            kept.extend(more[spacing.untimed :])
    for name, (out_ns, back_ns) in times.items():
        results.add_percentiles(name, out_ns, {r: spacing.measure(r) for r in spacing.ranks})
        results.add_percentiles(name, back_ns, {50: f"report {spacing.measure(50)}"})
        if spacing.ms == FAST.ms:
            results.samples[name] += out_ns


def measure(results: Results, driver: Driver, folder: Path, rounds: int, scale: float) -> None:
    with ExitStack() as stack:
        wirings = start(stack, driver, folder)
        with wirings[LARGE].turn() as wiring:
            driver.flood(wiring, int(500_000 * scale), "live")
        os.sync()  # Writing those orders back would disturb whoever came first.
        for spacing in SPACINGS:
            results.begin(f"Orders {spacing.ms} ms apart: one way, µs")
            turns = max(round(spacing.turns * scale), 1)
            for _ in progress(range(rounds), f"{spacing.ms} ms apart"):
                one_round(results, driver, wirings, spacing._replace(turns=turns))
        for name, wiring in wirings.items():
            if wiring.gateway and wiring.feed:
                with wiring.turn():
                    proxies.check_feed(name, wiring)
