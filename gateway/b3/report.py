"""Bands and comparisons as a table for people, or as CSV or JSON for programs."""

import csv
import json
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import chain
from typing import TextIO

from gateway.b3.band import Band
from gateway.b3.verify import Comparison
from gateway.logs import inert, printable

BAND_COLUMNS = (
    *("symbol", "low", "high", "tick", "source"),
    *("status", "basis", "reference", "reference_date", "bucket", "expiry", "dv01"),
)
DIFFERENCE_COLUMNS = (
    *("symbol", "computed_low", "computed_high", "published_low", "published_high"),
    *("reference", "bucket", "source"),
)
_BAND_TABLE = ("symbol", "status", "reference", "low", "high", "tick", "bucket", "source")
_WORDS = {"symbol", "status", "bucket", "source"}  # Aligned left; figures are aligned right.


Rows = Callable[[], Iterator[list[str]]]  # Made anew for each pass, since there may be 100,000.


def write_bands(bands: Sequence[Band], form: str, out: TextIO) -> None:
    columns = _BAND_TABLE if form == "table" else BAND_COLUMNS

    def rows() -> Iterator[list[str]]:
        return ([_text(getattr(band, column)) for column in columns] for band in bands)

    _write(columns, rows, form, out)


def write_differences(differences: Sequence[Comparison], form: str, out: TextIO) -> None:
    _write(DIFFERENCE_COLUMNS, lambda: map(_difference_row, differences), form, out)


def _difference_row(difference: Comparison) -> list[str]:
    band = difference.band
    figures = (*(band.computed or (None, None)), *difference.published, band.reference)
    return [band.symbol, *map(_text, figures), band.bucket, band.rule or band.source]


def _text(value: object) -> str:
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _write(columns: Sequence[str], rows: Rows, form: str, out: TextIO) -> None:
    if form == "csv":
        csv.writer(out, lineterminator="\n").writerows(
            map(inert, row) for row in chain([columns], rows())
        )
    elif form == "json":
        # Prices are strings, which keeps them exact in every parser.
        out.write("[")
        for index, row in enumerate(rows()):
            fields = {column: text or None for column, text in zip(columns, row, strict=True)}
            out.write(f"{',' if index else ''}\n{json.dumps(fields)}")
        out.write("\n]\n")
    else:
        _write_table(columns, lambda: ([*map(printable, row)] for row in rows()), out)


def _write_table(columns: Sequence[str], rows: Rows, out: TextIO) -> None:
    widths = [len(column) for column in columns]
    for row in rows():
        widths = list(map(max, widths, map(len, row)))
    for row in chain([[column.upper().replace("_", " ") for column in columns]], rows()):
        cells = (
            text.ljust(width) if column in _WORDS else text.rjust(width)
            for column, text, width in zip(columns, row, widths, strict=True)
        )
        out.write("  ".join(cells).rstrip() + "\n")
