"""The first order that a process sees, a while after its sessions have logged on."""

from pathlib import Path

from benchmarks import proxies
from benchmarks.proxies import HAPROXY
from benchmarks.report import Results, Target, progress
from benchmarks.wire import Driver

ROUNDS = 15  # Each is a start of both.
IDLE_MS = 330
TARGETS = (Target("first order", "gateway", HAPROXY, at_most=1.25),)


def measure(results: Results, driver: Driver, folder: Path, rounds: int, scale: float) -> None:
    results.begin("The day's first order: one way, µs")
    for start in progress(range(rounds), "first order"):
        with (
            proxies.peer(HAPROXY, driver.folder) as peer,
            proxies.gateway(folder / f"gateway{start}") as gateway,
        ):
            turns = [(HAPROXY, peer), ("gateway", gateway)]
            for name, wiring in turns if start % 2 else reversed(turns):
                with wiring.turn():
                    (out_ns,), (back_ns,) = driver.ping(wiring, 1, IDLE_MS)
                results.add(name, "first order", out_ns / 1000)
                results.add(name, "its report", back_ns / 1000)
