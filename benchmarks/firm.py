"""How long a firm's kill takes to reach ten gateways, all on this machine with their etcd.

    python -m benchmarks.firm [--rounds N] [--scale FRACTION] [--out FOLDER]

`python -m benchmarks` includes this. Exits 1 if the target is missed at full scale.
"""

import argparse
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import report
from gateway.control.client import AdminClient
from tests.support import firm as support

GATEWAYS = 10
KILLS_A_ROUND = 3
REST_SECONDS = 1.2  # A kill comes to members that are idle.
CANCELLED = "a firm's kill, until ten exchanges have a cancel"
CONFIRMED = "a firm's kill, until ten gateways have confirmed"
TARGETS = (report.Target("ms", CANCELLED, None, at_most=100),)


def measure(
    results: report.Results, driver: object, folder: Path, rounds: int, scale: float
) -> None:
    """Each gateway has one live order, and the kill has reached it when its cancel comes."""
    (folder := folder / "firm").mkdir()
    names = [f"desk{number}" for number in range(max(int(GATEWAYS * scale), 2))]
    with support.Firm(folder, names, more="") as firm, ThreadPoolExecutor(1) as pool:
        members = firm.start().members
        api = AdminClient(members[0].config)

        def kill() -> float:
            if (reply := api.post("kill", firm=True))["unconfirmed"]:
                raise RuntimeError(f"{reply['unconfirmed']} did not confirm")
            return time.perf_counter()

        for _ in range(rounds * KILLS_A_ROUND):
            orders = [support.buy(member, 1) for member in members]
            time.sleep(REST_SECONDS)
            start, confirmed = time.perf_counter(), pool.submit(kill)
            cancels = [member.exchange.expect("F") for member in members]
            results.add(CANCELLED, "ms", (time.perf_counter() - start) * 1000)
            results.add(CONFIRMED, "ms", (confirmed.result() - start) * 1000)
            for member, order, cancel in zip(members, orders, cancels, strict=True):
                support.report(member, order, "4", 0, cancel)
            if api.post("resume", firm=True)["unconfirmed"]:
                raise RuntimeError("the firm did not resume")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1.0, help="below 1: no result")
    parser.add_argument("--out", type=Path, default=Path("build/bench/firm"))
    options = parser.parse_args()
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
    options.out.mkdir(parents=True, exist_ok=True)
    results = report.Results(TARGETS)
    with tempfile.TemporaryDirectory(dir=options.out.absolute()) as scratch:
        measure(results, None, Path(scratch), options.rounds, options.scale)
    print(results.write(options.out))
    return 0 if options.scale < 1 or results.all_met() else 1


if __name__ == "__main__":
    sys.exit(main())
