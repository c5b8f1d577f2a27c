"""Computed limits against those that B3 published."""

import subprocess
import sys
from collections import defaultdict
from datetime import date
from decimal import Decimal
from pathlib import Path

from gateway.b3.bands import load_bands
from gateway.b3.rules import load_rules

ROOT = Path(__file__).parents[2]


def test_di1_and_oc1_on_every_row_but_the_known_miss(cases, bands_of):
    by_date = defaultdict(list)
    for row in cases("di1_oc1_limits.csv"):
        by_date[row["trade_date"]].append(row)
    misses = []
    for day, rows in by_date.items():
        bands = bands_of(
            day, *(f"{r['reference_date']},{r['symbol']},{r['reference']}" for r in rows)
        )
        for row in rows:
            band = bands[row["symbol"]]
            if (band.low, band.high) != (Decimal(row["low"]), Decimal(row["high"])):
                misses.append((day, row["symbol"]))
    assert sum(map(len, by_date.values())) == 459
    assert misses == [("2026-03-10", "DI1F33")]


def test_the_tenor_tables_hold_the_tabulated_figures(cases):
    tables = {table.name: table for table in load_rules().tables}
    rows = cases("limit_tables.csv")
    for name in (column.removesuffix("_up") for column in rows[0] if column.endswith("_up")):
        assert list(tables[name].by_tenor) == [
            (float(row["up_to_months"] or "inf"), int(row[f"{name}_down"]), int(row[f"{name}_up"]))
            for row in rows
        ]


def test_the_docs_hold_what_the_reproduction_command_reports(shared):
    command = [sys.executable, "benchmarks/reference_reproduction.py", shared / "b3" / "cases"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    docs = (ROOT / "docs/reference/rules.md").read_text()
    *tables, misses = report.split("\n\n")
    assert len(tables) == 2
    assert all(table in docs for table in tables)
    missed = [line.split()[1].rstrip(":") for line in misses.splitlines()]
    assert missed == ["DDIK15", "DI1F33", "FRCJ26"]
    assert all(symbol in docs for symbol in missed)


def test_the_whole_chain_from_settlements_alone(cases, write):
    """DI1, FRC, DOL and DDI on 2026-03-10, with no published limit among the inputs."""
    rows = cases("published_limits.csv")
    settlements = [
        f"{row['trade_date']},{row['ticker']},{row['settlement_rate'] or row['settlement']}"
        for row in rows
        if row["trade_date"] == "2026-03-09"
    ]
    path = write("\n".join(["date,symbol,settlement", *settlements]))
    bands = load_bands([path], date(2026, 3, 10), ptax=Decimal("5.2139"))
    errors = defaultdict(dict)
    for row in rows:
        band = bands.get(row["ticker"])
        if row["trade_date"] == "2026-03-10" and band.computed and band.status == "banded":
            low, high = Decimal(row["min_limit"]), Decimal(row["max_limit"])
            errors[band.symbol[:3]][band.symbol] = max(abs(band.low - low), abs(band.high - high))
    assert len(errors["DDI"]) == 48
    assert not any(errors["DDI"].values())
    assert len(errors["DOL"]) == 26
    assert errors["DOL"]["DOLJ26"] == 0
    assert max(errors["DOL"].values()) <= 1
    assert "approximate" in bands["DOLK26"].source
    assert "approximate" not in bands["DOLJ26"].source
