"""Measures the gateway and each peer in turn, round after round, and reports the ratios.

Exits 1 if a target is missed or a part fails. Run it on a machine that is doing nothing else.
"""

import argparse
import importlib
import os
import shutil
import sys
import tempfile
import time
import traceback
from pathlib import Path

from benchmarks import report
from benchmarks.cores import DRIVER_CPU, PROXY_CPU
from benchmarks.proxies import ROOT
from benchmarks.wire import Driver

# Each is a module with TARGETS and `measure`, and with ROUNDS unless three will do.
PARTS = (
    "in_process",
    "latency",
    "first_order",
    "throughput",
    "scraped",
    "capacity",
    "operators",
    "halts",
    "pair",
    "firm",
)
SHORT_PARTS, SHORT_ROUNDS, SHORT_SCALE = PARTS[:4], 3, 0.2


def run(name: str, results: report.Results, driver: Driver, options: argparse.Namespace) -> None:
    """A part that fails costs only its own figures."""
    start = time.monotonic()
    try:
        part = importlib.import_module(f"benchmarks.{name}")
        results.targets += part.TARGETS
        results.begin(name.replace("_", " ").capitalize())
        with tempfile.TemporaryDirectory(dir=driver.folder) as folder:
            rounds = options.rounds or getattr(part, "ROUNDS", 3)
            part.measure(results, driver, Path(folder), rounds, options.scale)
    except Exception:
        traceback.print_exc()
        results.failed.append(name)
    os.sync()
    print(f"{name} took {time.monotonic() - start:.0f} s", file=sys.stderr)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--short", action="store_true", help="a rough run, for use while tuning")
    parser.add_argument("--rounds", type=int, help="in place of each part's own number")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of each full size")
    parser.add_argument("--out", type=Path, default=Path("build/bench"))
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}: use any of {', '.join(PARTS)}")
    if DRIVER_CPU == PROXY_CPU or not shutil.which("haproxy"):
        parser.error("this needs two cores, and haproxy on the PATH")
    if options.short:
        options.parts, options.scale = options.parts or SHORT_PARTS, SHORT_SCALE
        options.rounds, options.out = options.rounds or SHORT_ROUNDS, options.out / "short"
    os.environ["PYTHONPATH"] = str(ROOT)
    options.out.mkdir(parents=True, exist_ok=True)
    results = report.Results(())
    # Not under /tmp, which may be in memory: the journal belongs on a disk.
    with tempfile.TemporaryDirectory(dir=options.out.absolute()) as scratch:
        driver = Driver(Path(scratch))
        for name in options.parts or PARTS:
            run(name, results, driver, options)
            text = results.write(options.out)
    print(text)
    return 1 if results.failed or (options.scale == 1 and not results.all_met()) else 0


status = main()
sys.stdout.flush()
os._exit(status)  # QuickFIX can crash as the interpreter shuts down.
