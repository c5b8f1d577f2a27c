"""Measures the gateway and each peer in turn, round after round, and reports the ratios.

    python -m benchmarks [--rounds N] [--quick] [--out FOLDER]

Exits 1 if a target is missed. Run it on a machine that is doing nothing else.
"""

import argparse
import os
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import in_process, proxies, report
from benchmarks.cores import DRIVER_CPU, PROXY_CPU
from benchmarks.wire import Driver, disturbed, resident_mb

PEERS = ("no proxy", "C relay, sleeping", "C relay, spinning", "HAProxy", "simplefix proxy")


def measure_round(results: report.Results, driver: Driver, folder: Path, scale: float) -> None:
    pings, scratch = int(10_000 * scale), folder / "gateway"
    gateway = partial(proxies.gateway, scratch)
    contenders = {name: partial(proxies.peer, name, folder) for name in PEERS} | {
        "gateway": gateway,
        "gateway, busy polling": partial(gateway, busy_poll=True),
        "gateway, scraped and reloaded": gateway,
        "gateway, large": partial(gateway, large=True),
    }
    for name, start in contenders.items():
        print(f"  {name}", file=sys.stderr)
        with start() as wiring:
            if name == "gateway, large":
                driver.flood(wiring, int(500_000 * scale), "live")
            if name == "gateway, scraped and reloaded":
                with disturbed(wiring):
                    results.add_latency(name, *driver.ping(wiring, max(pings, 5000)))
            else:
                results.add_latency(name, *driver.ping(wiring, pings))
            if name in (*PEERS, "gateway", "gateway, busy polling"):
                count = int((10_000 if name == "simplefix proxy" else 200_000) * scale)
                results.add(name, "orders/s", driver.flood(wiring, count))
        shutil.rmtree(scratch, ignore_errors=True)
    for name, time_ns in in_process.measure(scratch, int(50_000 * scale)).items():
        results.add(name, "ns", time_ns)
    shutil.rmtree(scratch)


def measure_capacity(results: report.Results, driver: Driver, folder: Path, scale: float) -> None:
    with proxies.gateway(folder / "memory") as wiring:
        for _ in range(10):
            driver.flood(wiring, int(100_000 * scale), "live")
        results.add("a million live orders", "MB", resident_mb(wiring))
    shutil.rmtree(folder / "memory")
    for name, seconds in in_process.measure_recovery(folder / "recovery", int(1e6 * scale)).items():
        results.add(f"{name}, a million orders and their reports", "s", seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="a twentieth of each size: no result")
    parser.add_argument("--out", type=Path, default=Path("build/bench"))
    options = parser.parse_args()
    if DRIVER_CPU == PROXY_CPU or not shutil.which("haproxy"):
        parser.error("this needs two cores, and haproxy on the PATH")
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
    options.out.mkdir(parents=True, exist_ok=True)
    results, scale = report.Results(), 0.05 if options.quick else 1.0
    # Not under /tmp, which may be in memory: the journal belongs on a disk.
    with tempfile.TemporaryDirectory(dir=options.out.absolute()) as scratch:
        driver = Driver(Path(scratch))
        for number in range(options.rounds):
            print(f"round {number + 1} of {options.rounds}", file=sys.stderr)
            measure_round(results, driver, Path(scratch), scale)
        measure_capacity(results, driver, Path(scratch), scale)
    print(results.write(options.out))
    return 0 if options.quick or results.all_met() else 1


status = main()
sys.stdout.flush()
os._exit(status)  # QuickFIX can crash as the interpreter shuts down.
