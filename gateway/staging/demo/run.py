"""The simulator, the gateway and a scripted desk, as three processes on real sockets."""

import http.client
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from prometheus_client.parser import text_string_to_metric_families
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gateway.config import Address
from gateway.control.client import AdminClient, NotDoneError
from gateway.staging.demo import processes
from gateway.staging.demo.desk import Desk
from gateway.staging.demo.processes import DemoError
from gateway.staging.demo.script import STOP_LOSS, Scene, Script, Step
from gateway.staging.sample import Addresses, sample_bands, write_sample

MARKET_SPEED = 40  # A two-minute call takes three seconds.
TIMED_ORDERS = 500
SERVE_HOURS = 8
SERVE_PAUSE_SECONDS = 0.25
REQUEST_WIDTH = 34
PERCENTS = (50, 90, 99)
TIMES = {
    "gateway_decision_seconds": "Parse, check, journal and rewrite",
    "gateway_order_latency_seconds": "With the socket's read and write",
}


def run(trade_date: date, serve: bool, console: Console) -> None:
    at = processes.free_addresses()
    with TemporaryDirectory(prefix="gateway-demo-") as folder:
        config = write_sample(Path(folder), trade_date, at)
        config.write_text(config.read_text() + STOP_LOSS)
        console.print(
            f"Starting a simulated B3 and the gateway, on made-up prices for {trade_date}."
        )
        with _staged(config, trade_date, at) as script:
            _play(console, "Daily limits and the desk's own", script.limits())
            _play(console, "A WS1 roll", script.roll())
            _play(console, "A program in a loop", script.loop())
            _play(console, "The closing call", script.call())
            random = Random(0)
            for _ in range(TIMED_ORDERS):
                script.trade_at_random(random, ("WSP",))  # The rates are still in their call.
            _show_latency(console, at.http)
            console.print(f"\nMetrics  http://{at.http}/metrics\nConsole  http://{at.http}/")
            if not serve:
                console.print("They stop now. `gateway demo --serve` keeps them up.")
                return
            console.print(f"Control  gateway ctl --config {config} status", soft_wrap=True)
            console.print(f"The desk keeps trading for {SERVE_HOURS} hours. Ctrl-C stops it.")
            deadline = time.monotonic() + SERVE_HOURS * 3600
            while time.monotonic() < deadline:
                script.trade_at_random(random, ("DI1", "WSP"))
                time.sleep(SERVE_PAUSE_SECONDS)


@contextmanager
def _staged(config: Path, trade_date: date, at: Addresses) -> Iterator[Script]:
    folder = config.parent
    with ExitStack() as stack:
        simulator = stack.enter_context(
            processes.simulator(folder, "--config", config, "--still", "--speed", MARKET_SPEED)
        )
        gateway = stack.enter_context(processes.gateway(config, at.http))
        try:
            desk = stack.enter_context(closing(Desk(at.client, "DESK1", "GATEWAY")))
            stranger = stack.enter_context(
                closing(Desk(at.exchange, "FIRM2", "OE101", heartbeat=0))
            )
            admin = AdminClient(config)
            script = Script(sample_bands(trade_date), desk, stranger, admin, gateway, simulator)
            script.wait_for_market_data()
            yield script
        except (OSError, http.client.HTTPException, NotDoneError) as error:
            simulator.check()
            gateway.check()
            raise DemoError(f"a connection failed: {error}") from None


def _play(console: Console, title: str, scene: Scene) -> None:
    console.print(f"\n{title}", style="bold")
    for step in scene:
        if not isinstance(step, Step):
            console.print(step, style="dim")
            continue
        row = Table.grid()
        row.add_column(width=REQUEST_WIDTH)
        row.add_column(width=len("accepted  "), style="red" if step.refused else "green")
        verdict = "refused" if step.refused else "accepted"
        row.add_row(f"  {step.request}", verdict, Text(step.answer.get(58) or ""))
        console.print(row)
        if step.outcome != step.expected:
            raise DemoError(f"expected {step.expected} for: {step.request}")


def _show_latency(console: Console, address: Address) -> None:
    metrics = processes.fetch(address, "/metrics") or ""
    table = Table(box=None, header_style="dim")
    table.add_column()
    for percent in PERCENTS:
        table.add_column(f"{percent}% within", justify="right")
    for metric, label in TIMES.items():
        counts = _buckets(metrics, metric)
        if not (total := counts[float("inf")]):
            raise DemoError(f"the metrics hold no {metric}")
        bounds = (
            min(edge for edge, count in counts.items() if count >= total * percent / 100)
            for percent in PERCENTS
        )
        table.add_row(f" {label}", *(f"{bound * 1e6:,g} µs" for bound in bounds))
    console.print(f"\nTime in the gateway, for {total} requests sent one at a time", style="bold")
    console.print(table)
    console.print(
        "The first row is the gateway's own work, and the second adds its system calls.\n"
        "Neither includes the wait to be woken. Here the desk and the simulator share its\n"
        "cores, which slows it. `make bench` times it on a core of its own.",
        style="dim",
    )


def _buckets(metrics: str, histogram: str) -> Counter[float]:
    """How many observations are within each bound."""
    counts: Counter[float] = Counter()
    for family in text_string_to_metric_families(metrics):
        for sample in family.samples:
            if sample.name == f"{histogram}_bucket":
                counts[float(sample.labels["le"])] += int(sample.value)
    return counts
