"""Writes rows as they come. A client's text stays text, in a terminal and in a spreadsheet."""

import csv
import re
import sys
from collections.abc import Callable, Mapping, Sequence

import orjson

from gateway.logs import inert, printable
from gateway.offline.rows import Row

CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
# Control characters but SOH, and the bytes of UTF-8's own line breaks. Other UTF-8 stays whole.
BREAKING = re.compile(r"[\x00\x02-\x1f\x7f]|\xc2\x85|\xe2\x80[\xa8\xa9]|(?<![\x80-\xff])\x85")


def table_writer(widths: Mapping[str, int], detail: Callable[[Row], str]) -> Callable[[Row], None]:
    """The widths are fixed, since the rows are not kept. The heading waits for the first."""
    heading = [{column: column.upper() for column in widths}]

    def cells(row: Row) -> str:
        return " ".join(printable(row.get(name, "")).ljust(width) for name, width in widths.items())

    def write(row: Row) -> None:
        if heading:
            sys.stdout.write(cells(heading.pop()).rstrip() + "\n")
        line = f"{cells(row | {'time': row['time'][11:26]})} {printable(detail(row))}".rstrip()
        if "limits" in row:
            band = "none"
            if "low" in row:
                band = f"{row['low']} to {row['high']} ({row['band_source']})"
            line += f"\n{'':16}band: {band}; limits: {printable(row['limits'])}"
        sys.stdout.write(line + "\n")

    return write


def csv_writer(columns: Sequence[str]) -> Callable[[Row], object]:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    return lambda row: writer.writerow([inert(row.get(column, "")) for column in columns])


def jsonl_writer(columns: Sequence[str]) -> Callable[[Row], None]:
    def write(row: Row) -> None:
        line = orjson.dumps({column: row[column] for column in columns if row.get(column)}).decode()
        if not line.isprintable():  # JSON leaves the upper control characters as they are.
            line = CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", line)
        sys.stdout.write(line + "\n")

    return write


def fix_writer() -> Callable[[Row], None]:
    """The stored bytes, a message to a line, with any control character but SOH spelt out.

    A terminal gets | for the separator.
    """
    is_terminal, last = sys.stdout.isatty(), None

    def write(row: Row) -> None:
        nonlocal last
        if "fix" not in row or (row["offset"], row["fix"]) == last:  # A cross has two rows.
            return
        last = row["offset"], row["fix"]
        if is_terminal:
            sys.stdout.write(printable(row["fix"].replace("\x01", "|")) + "\n")
        else:
            text = BREAKING.sub(lambda match: ascii(match[0])[1:-1], row["fix"])
            sys.stdout.buffer.write(text.encode("latin-1") + b"\n")

    return write
