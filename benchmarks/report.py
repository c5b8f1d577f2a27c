"""Turns the rounds' measurements into a table, JSON and a plot."""

import os
import platform
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import orjson
from matplotlib.figure import Figure

PERCENTILES = (50, 75, 90, 95, 99, 99.5, 99.9)
PACE_NS = 300_000  # About the time from one of the driver's orders to the next.
WIRE_COLUMNS = ("p50", "p99", "paced p99", "p99.9", "first", "report p50", "orders/s")


class Target(NamedTuple):
    """The ratio of two contenders' figures in the same round, or one figure alone."""

    measure: str
    of: str
    to: str | None
    at_most: float | None = None
    at_least: float | None = None

    def is_met(self, value: float) -> bool:
        return value <= self.at_most if self.at_most else value >= self.at_least


BUSY, LARGE, DISTURBED = "gateway, busy polling", "gateway, large", "gateway, scraped and reloaded"
REUSED, MILLION = "QuickFIX, parse into one reused message", "a million orders and their reports"
TARGETS = (
    Target("ns", "simplefix, parse", "gateway, accept", at_least=100),
    Target("ns", "simplefix, parse", "gateway, reject", at_least=100),
    Target("ns", "QuickFIX, parse", "gateway, accept", at_least=5),
    Target("ns", "QuickFIX, parse", "gateway, reject", at_least=5),
    Target("ns", REUSED, "gateway, accept", at_least=5),
    Target("ns", REUSED, "gateway, reject", at_least=5),
    Target("ns", "OpenPit, one check", "gateway, accept", at_least=1),
    Target("ns", "OpenPit, one check", "gateway, reject", at_least=1),
    Target("p50", "gateway", "HAProxy", at_most=1.1),
    Target("p50", BUSY, "C relay, spinning", at_most=1.25),
    Target("p99", BUSY, "C relay, spinning", at_most=2),
    Target("p50", BUSY, "HAProxy", at_most=0.5),
    Target("orders/s", "gateway", "simplefix proxy", at_least=50),
    Target("p99", DISTURBED, "gateway", at_most=1.5),
    Target("paced p99", DISTURBED, "gateway", at_most=1.5),
    Target("p50", LARGE, "gateway", at_most=1.25),
    Target("s", f"gateway, {MILLION}", f"simplefix, {MILLION}", at_most=0.1),
    Target("MB", "a million live orders", None, at_most=512),
)

QUIET, ASKED = "open loop, quiet", "open loop, listed and reloaded"
FOLLOWER, LAG = "the follower", "the follower's lag at the end of a steady flow"
BOTH, STEP = "both processes at a million live orders", "longest step: "
STEP_CASES = (
    *("listings", "a reload", "a kill", "a large security list"),
    *("held reports", "a long resend", "the tick of 500 routes"),
)
OPERATOR_TARGETS = (
    Target("p99.9", ASKED, QUIET, at_most=2),
    *(Target("ms", STEP + case, None, at_most=1) for case in STEP_CASES),
    Target("orders/s", FOLLOWER, None, at_least=50_000),
    Target("MB", BOTH, None, at_most=1000),
)


def percentile(ordered: Sequence[int], rank: float) -> float:
    return ordered[min(int(len(ordered) * rank / 100), len(ordered) - 1)] / 1000


def paced(out_ns: Sequence[int], back_ns: Sequence[int]) -> list[int]:
    """The driver waits out a stall, so this adds the orders that would have come during it."""
    stalls = (*out_ns, *back_ns)
    missed = (wait for stall in stalls for wait in range(stall - PACE_NS, 0, -PACE_NS))
    return sorted([*out_ns, *missed])


def figure_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def spread(values: Sequence[float]) -> str:
    """The median of the rounds, with the lowest and the highest."""
    if len(values) < 2:
        return "".join(map(figure_text, values))
    return "{} ({} to {})".format(*map(figure_text, (median(values), min(values), max(values))))


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def hardware() -> str:
    model = Path("/proc/cpuinfo").read_text().partition("model name")[2].partition("\n")[0]
    system = f"Linux {platform.release()}, Python {platform.python_version()}"
    return f"{model.lstrip().lstrip(': ') or platform.machine()}, {os.cpu_count()} cores, {system}"


class Results:
    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = targets
        self.rounds: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self.samples: dict[str, list[int]] = defaultdict(list)

    def add(self, name: str, measure: str, value: float) -> None:
        self.rounds[name][measure].append(value)

    def add_first(self, name: str, time_ns: int) -> None:
        self.rounds[name].setdefault("first", [time_ns / 1000])

    def add_latency(self, name: str, out_ns: Sequence[int], back_ns: Sequence[int]) -> None:
        self.samples[name] += out_ns
        for rank in (50, 99, 99.9):
            self.add(name, f"p{rank}", percentile(sorted(out_ns), rank))
        self.add(name, "paced p99", percentile(paced(out_ns, back_ns), 99))
        self.add(name, "report p50", percentile(sorted(back_ns), 50))

    def ratios(self, target: Target) -> list[float]:
        ours = self.rounds[target.of][target.measure]
        theirs = self.rounds[target.to][target.measure] if target.to else [1] * len(ours)
        return [one / other for one, other in zip(ours, theirs, strict=True)]

    def all_met(self) -> bool:
        return all(target.is_met(median(self.ratios(target))) for target in self.targets)

    def write(self, folder: Path) -> str:
        targets = [
            [
                f"{target.of} ÷ {target.to}" if target.to else target.of,
                target.measure,
                f"≤ {target.at_most}" if target.at_most else f"≥ {target.at_least}",
                spread(self.ratios(target)),
                "yes" if target.is_met(median(self.ratios(target))) else "**no**",
            ]
            for target in self.targets
        ]
        wire = [
            [name, *(spread(self.rounds[name].get(column, ())) for column in WIRE_COLUMNS)]
            for name in self.samples
        ]
        rest = [
            [name, f"{spread(values)} {measure}".replace(" p", " µs, p")]
            for name, measures in self.rounds.items()
            for measure, values in measures.items()
            if name not in self.samples
        ]
        text = "\n".join(
            [
                f"{hardware()}\n",
                table(["Ratio", "Of", "Target", "Measured", "Met"], targets),
                table(["Over the wire, µs", *WIRE_COLUMNS], wire) if wire else "",
                table(["Other measures", "Measured"], rest),
            ]
        )
        (folder / "results.md").write_text(text)
        document = {"hardware": hardware(), "rounds": self.rounds}
        (folder / "results.json").write_bytes(orjson.dumps(document, option=orjson.OPT_INDENT_2))
        if self.samples:
            self.plot(folder / "latency.png")
        return text

    def plot(self, path: Path) -> None:
        figure = Figure(figsize=(9, 4.8), layout="constrained")
        axes, nines = figure.subplots(), [100 / (100 - rank) for rank in PERCENTILES]
        for name, samples in self.samples.items():
            ordered, style = sorted(samples), "-" if name.startswith("gateway") else "--"
            axes.plot(nines, [percentile(ordered, rank) for rank in PERCENTILES], style, label=name)
        axes.set(xscale="log", yscale="log", xlabel="percentile", ylabel="one way, µs")
        axes.set_xticks(nines, map(str, PERCENTILES))
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(which="both", alpha=0.25)
        figure.legend(loc="outside right center", frameon=False)
        figure.savefig(path, dpi=110)
