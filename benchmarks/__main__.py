"""Measures the gateway and each peer in turn, round after round, and reports the ratios.

    python -m benchmarks [--rounds N] [--quick] [--out FOLDER]

Exits 1 if a target is missed. Run it on a machine that is doing nothing else.
"""

import argparse
import itertools
import os
import shutil
import sys
import tempfile
from array import array
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console
from rich.progress import track

from benchmarks import in_process, operators, proxies, report, workload
from benchmarks.cores import DRIVER_CPU, PROXY_CPU, pinned
from benchmarks.wire import PINGS, TURNS, WAKING, Driver, ping_disturbed, resident_mb

FLOODS = {"no proxy": 200_000, "HAProxy": 200_000, "gateway": 200_000, "simplefix proxy": 2_000}


def progress(steps: range, title: str) -> Iterable[int]:
    return track(steps, title, console=Console(stderr=True), auto_refresh=False)


def start_contenders(stack: ExitStack, folder: Path) -> dict[str, proxies.Wiring]:
    """In the order of their turns: those that a target compares are neighbours."""

    def peer(name: str) -> tuple[str, proxies.Wiring]:
        return name, stack.enter_context(proxies.peer(name, folder))

    def gateway(name: str, **options: bool) -> tuple[str, proxies.Wiring]:
        return name, stack.enter_context(proxies.gateway(folder / name, **options))

    return dict(
        [
            *map(peer, ("no proxy", "C relay, sleeping", "C relay, spinning")),
            gateway(report.BUSY, busy_poll=True),
            peer("HAProxy"),
            gateway("gateway"),
            gateway(report.LARGE, large=True),
            gateway(report.DISTURBED),
            *map(peer, (proxies.WIDE, "simplefix proxy")),
        ]
    )


def measure_latency(
    results: report.Results, driver: Driver, contenders: dict[str, proxies.Wiring]
) -> None:
    """One round. The disturbed gateway has one long turn, in which a reload must fall."""
    times = {name: (array("q"), array("q")) for name in contenders}
    for turn, (name, wiring) in itertools.product(range(TURNS), contenders.items()):
        if name == report.DISTURBED and turn != TURNS // 2:
            continue
        with wiring.turn():
            results.add_first(name, driver.ping(wiring, WAKING)[0][0])
            if name == report.DISTURBED:
                out_ns, back_ns = ping_disturbed(driver, wiring, reloads=1)
            else:
                out_ns, back_ns = driver.ping(wiring, PINGS // TURNS)
        times[name][0].extend(out_ns)
        times[name][1].extend(back_ns)
    for name, (out_ns, back_ns) in times.items():
        results.add_latency(name, out_ns, back_ns)


def measure_wire(
    results: report.Results, driver: Driver, folder: Path, rounds: int, scale: float
) -> None:
    with ExitStack() as stack:
        contenders = start_contenders(stack, folder)
        with contenders[report.LARGE].turn() as wiring:
            driver.flood(wiring, int(500_000 * scale), "live")
        os.sync()  # Writing those orders back would disturb whoever came first.
        for _ in progress(range(rounds), "latency"):
            measure_latency(results, driver, contenders)
        for _ in progress(range(-(-rounds // 3)), "throughput"):
            for name, count in FLOODS.items():
                with contenders[name].turn() as wiring:
                    results.add(name, "orders/s", driver.flood(wiring, int(count * scale)))
        for name in (report.DISTURBED, report.LARGE):
            with contenders[name].turn() as wiring:
                longest_ns = max(map(max, ping_disturbed(driver, wiring, reloads=5)))
            results.add(f"{name}: longest wait in five reloads", "ms", longest_ns / 1e6)


def measure_in_process(results: report.Results, folder: Path, rounds: int) -> None:
    with pinned(PROXY_CPU), in_process.gateway_core(folder / "core") as rig:
        session = workload.Session()
        in_process.measure(rig, session)  # Each contender's first calls are slower.
        for _ in progress(range(4 * rounds), "in process"):
            for name, time_ns in in_process.measure(rig, session).items():
                results.add(name, "ns", time_ns)


def measure_capacity(results: report.Results, driver: Driver, folder: Path, scale: float) -> None:
    with proxies.gateway(folder / "memory") as wiring, wiring.turn():
        for _ in range(10):
            driver.flood(wiring, int(100_000 * scale), "live")
        results.add("a million live orders", "MB", resident_mb(wiring.process.pid))
    for name, seconds in in_process.measure_recovery(folder / "recovery", int(1e6 * scale)).items():
        results.add(f"{name}, a million orders and their reports", "s", seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--quick", action="store_true", help="a twentieth of each size: no result")
    parser.add_argument("--out", type=Path, default=Path("build/bench"))
    options = parser.parse_args()
    if DRIVER_CPU == PROXY_CPU or not shutil.which("haproxy"):
        parser.error("this needs two cores, and haproxy on the PATH")
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
    options.out /= "quick" if options.quick else ""
    options.out.mkdir(parents=True, exist_ok=True)
    results, scale = (
        report.Results(report.TARGETS + report.OPERATOR_TARGETS),
        0.05 if options.quick else 1.0,
    )
    # Not under /tmp, which may be in memory: the journal belongs on a disk.
    with tempfile.TemporaryDirectory(dir=options.out.absolute()) as scratch:
        driver = Driver(Path(scratch))
        measure_in_process(results, Path(scratch), options.rounds)
        measure_wire(results, driver, Path(scratch), options.rounds, scale)
        measure_capacity(results, driver, Path(scratch), scale)
        operators.measure(results, driver, Path(scratch), -(-options.rounds // 3), scale)
    print(results.write(options.out))
    return 0 if options.quick or results.all_met() else 1


status = main()
sys.stdout.flush()
os._exit(status)  # QuickFIX can crash as the interpreter shuts down.
