"""Latency by percentile, with the tail stretched out."""

import math
from pathlib import Path

from hdrh.histogram import HdrHistogram
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gateway.b3.plot import BLUE, RED
from gateway.staging.load.report import Report, sessions
from gateway.staging.load.tally import Tally, histogram

POINTS_PER_NINE = 40


def plot_percentiles(tally: Tally, report: Report, image: Path) -> None:
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.add_subplot()
    for label, times, colour, style in (
        ("accepted", tally.accepted, BLUE, "-"),
        ("refused", tally.refused, RED, "-"),
        ("the generator's own lateness", tally.lateness, "#777777", "--"),
    ):
        times_ns = histogram(times)
        if count := times_ns.get_total_count():
            axes.plot(*_curve(times_ns), style, color=colour, label=f"{label} ({count:,})")
    nines = range(1, math.ceil(math.log10(tally.sent + 1)) + 1)
    labels = [f"{100 - 100 / 10**nine:.{max(nine - 2, 0)}f}%" for nine in nines]
    axes.set_xticks([math.log10(2), *nines], ["50%", *labels])
    axes.set_xlim(0, max(math.log10(tally.sent + 1), 1))
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(FuncFormatter(_duration))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("percentile")
    axes.set_ylabel("from the intended send time to the answer")
    title = (
        f"Round trip at {report['rate']:,.0f} requests a second, "
        f"{sessions(report)}, {report['seconds']:.0f} s"
    )
    if report["generator"]["was_bottleneck"]:
        title += "\nThe generator was itself the bottleneck"
    axes.set_title(title, loc="left", fontweight="bold")
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(image, dpi=110)


def _curve(times_ns: HdrHistogram) -> tuple[list[float], list[float]]:
    """It ends at the slowest sample: a thousand of them say nothing of the 99.99th percentile."""
    steps = max(int(POINTS_PER_NINE * math.log10(times_ns.get_total_count())), 1)
    nines = [step / POINTS_PER_NINE for step in range(1, steps + 1)]
    percentiles = [100 - 100 / 10**nine for nine in nines[:-1]] + [100]
    values = times_ns.get_percentile_to_value_dict(percentiles)
    return nines, [values[percentile] / 1000 for percentile in percentiles]


def _duration(microseconds: float, _: object) -> str:
    if microseconds >= 10**6:
        return f"{microseconds / 10**6:g} s"
    return f"{microseconds / 1000:g} ms" if microseconds >= 1000 else f"{microseconds:g} µs"
