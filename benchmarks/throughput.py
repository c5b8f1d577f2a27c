"""Orders a second on one core, each with its report, beside the last release's."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from benchmarks import proxies
from benchmarks.proxies import HAPROXY, NOTHING, QUICKFIX, ROOT, SIMPLEFIX, Wiring
from benchmarks.report import Results, Target, progress
from benchmarks.wire import Driver

ROUNDS = 9
RELEASED, COMMIT = "gateway 0.1.0", "c65960a"
FOLLOWED = "gateway, with its control process on the driver's core"
ORDERS = {
    **dict.fromkeys((NOTHING, HAPROXY, "gateway", RELEASED), 50_000),
    **{QUICKFIX: 5_000, SIMPLEFIX: 1_000},
}
TARGETS = (
    Target("orders/s", "gateway", RELEASED, at_least=1.5),
    Target("orders/s", "gateway", SIMPLEFIX, at_least=50),
)


def released() -> Path:
    """That commit, compiled: $RELEASED_BUILD, or else one made from the history and kept."""
    if ready := os.environ.get("RELEASED_BUILD"):
        return Path(ready)
    folder = ROOT / "build" / COMMIT
    if not (folder / "built").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, env=os.environ | {"PYTHONPATH": ""}, check=True)
        (folder / "built").touch()
    return folder


def measure(results: Results, driver: Driver, folder: Path, rounds: int, scale: float) -> None:
    results.begin("On one core")
    contenders = {
        **{name: proxies.peer(name, driver.folder) for name in (NOTHING, HAPROXY, SIMPLEFIX)},
        QUICKFIX: proxies.quickfix(folder / "quickfix"),
        "gateway": proxies.gateway(folder / "gateway"),
        RELEASED: proxies.gateway(folder / "released", release=released()),
    }
    with ExitStack() as stack:
        wirings = {name: stack.enter_context(each) for name, each in contenders.items()}

        def flood(name: str, wiring: Wiring, count: int) -> None:
            with wiring.turn():
                driver.ping(wiring, 10)  # A gateway holds orders for a moment after a stop.
                results.add(name, "orders/s", driver.flood(wiring, int(count * scale)))

        with wirings["gateway"].without_control(), wirings[RELEASED].without_control():
            for _ in progress(range(rounds), "throughput"):
                for name, count in ORDERS.items():
                    flood(name, wirings[name], count)
        for _ in range(rounds):
            flood(FOLLOWED, wirings["gateway"], ORDERS["gateway"])
