"""Turns the rounds' measurements into a table, JSON and a plot."""

import os
import platform
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import orjson
from matplotlib.figure import Figure
from rich.console import Console
from rich.progress import track

PERCENTILES = (50, 75, 90, 95, 99, 99.5, 99.9)


class Target(NamedTuple):
    """The ratio of two contenders' figures in the same round, or one figure alone."""

    measure: str
    of: str
    to: str | None
    at_most: float | None = None
    at_least: float | None = None

    def is_met(self, value: float) -> bool:
        return value <= self.at_most if self.at_most else value >= self.at_least


def percentile(ordered: Sequence[int], rank: float) -> float:
    return ordered[min(int(len(ordered) * rank / 100), len(ordered) - 1)] / 1000


def progress(steps: range, title: str) -> Iterable[int]:
    return track(steps, title, console=Console(stderr=True), auto_refresh=False)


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
        self.targets = list(targets)
        self.rounds: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self.samples: dict[str, list[int]] = defaultdict(list)  # For the plot.
        self.failed: list[str] = []
        self.tables: list[tuple[str, dict[str, dict[str, None]]]] = []  # Measures, by name.
        self.begin("Measures")

    def begin(self, title: str) -> None:
        """What is added from now on goes in a table of its own."""
        self.tables.append((title, defaultdict(dict)))

    def add(self, name: str, measure: str, value: float) -> None:
        self.rounds[name][measure].append(value)
        self.tables[-1][1][name][measure] = None

    def add_percentiles(
        self, name: str, times_ns: Sequence[int], measures: Mapping[float, str]
    ) -> None:
        ordered = sorted(times_ns)
        for rank, measure in measures.items():
            self.add(name, measure, percentile(ordered, rank))

    def ratios(self, target: Target) -> list[float]:
        """One for each round that both finished."""
        ours = self.rounds[target.of][target.measure]
        theirs = self.rounds[target.to][target.measure] if target.to else [1] * len(ours)
        return [one / other for one, other in zip(ours, theirs, strict=False)]

    def is_met(self, target: Target) -> bool:
        ratios = self.ratios(target)
        return bool(ratios) and target.is_met(median(ratios))

    def all_met(self) -> bool:
        return all(map(self.is_met, self.targets))

    def table_of(self, title: str, rows: dict[str, dict[str, None]]) -> str:
        """A grid if every row has the same measures, and else a list."""
        columns = next(iter(rows.values()))
        if all(measures == columns for measures in rows.values()):
            grid = [[name, *(spread(self.rounds[name][each]) for each in columns)] for name in rows]
            return table([title, *columns], grid)
        lines = [
            [name, f"{spread(self.rounds[name][measure])} {measure}".replace(" p", " µs, p")]
            for name, measures in rows.items()
            for measure in measures
        ]
        return table([title, "Measured"], lines)

    def write(self, folder: Path) -> str:
        targets = [
            [
                f"{target.of} ÷ {target.to}" if target.to else target.of,
                target.measure,
                f"≤ {target.at_most}" if target.at_most else f"≥ {target.at_least}",
                spread(self.ratios(target)) or "not measured",
                "yes" if self.is_met(target) else "**no**",
            ]
            for target in self.targets
        ]
        text = "\n".join(
            [
                f"{hardware()}\n",
                *(f"**The part {name} failed.**\n" for name in self.failed),
                table(["Ratio", "Of", "Target", "Measured", "Met"], targets),
                *(self.table_of(title, rows) for title, rows in self.tables if rows),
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
