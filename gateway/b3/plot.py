"""Each product's curve inside its band."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateway.b3.band import Band
from gateway.b3.contracts import PRODUCTS, RATES, product_of
from gateway.errors import InputError

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
BLUE, INK, RED = "#2a78b5", "#222222", "#c8372d"


def plot_bands(bands: Iterable[Band], trade_date: date, image: Path) -> None:
    if image.suffix.lower() not in FORMATS:
        raise InputError(f"{image}: end the image's name with one of {', '.join(FORMATS)}")
    curves: dict[str, list[Band]] = {}
    for band in bands:
        if band.status == "banded" and product_of(band.symbol) in PRODUCTS:
            curves.setdefault(product_of(band.symbol), []).append(band)
    if not curves:
        raise InputError(
            f"{image}: no curve has a band on {trade_date}. Check the files and --date"
        )
    columns = min(len(curves), 2)
    rows = -(-len(curves) // columns)
    figure = Figure(figsize=(9, 5) if columns == 1 else (14, 3.6 * rows), layout="constrained")
    figure.suptitle(f"Price bands on {trade_date}", fontweight="bold")
    for index, (product, curve) in enumerate(curves.items(), start=1):
        _draw(figure.add_subplot(rows, columns, index), product, curve, trade_date)
    lines = {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}
    labelled = [line for label, line in lines.items() if not str(label).startswith("_")]
    figure.legend(handles=labelled, loc="outside lower center", ncols=3, frameon=False)
    try:
        figure.savefig(image, dpi=110)
    except OSError as error:
        raise InputError(f"{image}: {error.strerror}. Choose another path") from None


def _draw(axes: Axes, product: str, curve: list[Band], trade_date: date) -> None:
    def years(band: Band) -> float:
        return ((band.expiry or trade_date) - trade_date).days / 365.25

    tenors = [years(band) for band in curve]
    lows = [float(band.low or 0) for band in curve]
    highs = [float(band.high or 0) for band in curve]
    axes.fill_between(tenors, lows, highs, color=BLUE, alpha=0.15, linewidth=0)
    axes.plot(tenors, highs, color=BLUE, marker="_", linewidth=1, label="limits")
    axes.plot(tenors, lows, color=BLUE, marker="_", linewidth=1)
    settled = [(years(band), float(band.reference)) for band in curve if band.reference is not None]
    if settled:
        x, y = zip(*settled, strict=True)
        axes.plot(x, y, color=INK, marker=".", linewidth=1, label="previous settlement")
    missed = [(years(b), float(edge)) for b in curve if b.differs for edge in b.computed or ()]
    if missed:
        x, y = zip(*missed, strict=True)
        axes.plot(x, y, "x", color=RED, markersize=4, label="computed, where B3 differs")
    sources = list(dict.fromkeys(band.source for band in curve))
    title = f"{product}: {'; '.join(sources[:2])}{'; ...' if sources[2:] else ''}"
    axes.set_title(title, loc="left", fontsize=10, parse_math=False)
    axes.set_xlabel("years to expiry")
    axes.set_ylabel("% a year" if product in RATES else "points")
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
