"""How many of B3's published limits the rules reproduce, by product and date.

    python benchmarks/reference_reproduction.py CASES [--misses]

CASES is a folder with published_limits.csv and di1_oc1_limits.csv, tabulated from B3's reports.
"""

import csv
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path

import click

from gateway.b3 import contracts
from gateway.b3.band import Band
from gateway.b3.bands import bands_from
from gateway.b3.calendar import previous_session
from gateway.b3.contracts import Contract, parse_contract
from gateway.b3.records import Origin, Record
from gateway.b3.rules import load_rules

Rows = dict[str, dict[str, str]]  # One date's, by symbol.

ORIGIN = Origin("published_limits.csv", "published_limits.csv")
PRODUCTS = ("DI1", "OC1", "WSP", "ISP", "FRC", "DOL first", "DOL later", "DDI first", "DDI later")


def read(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def number(text: str) -> Decimal | None:
    return Decimal(text) if text else None


def first_maturity(product: str, day: date) -> Contract:
    return Contract(product, day.year + day.month // 12, day.month % 12 + 1)


def implied_ptax(day: date, rows: Rows) -> Decimal | None:
    """From the first DI1, DOL and DDI settlements, which it ties together. Not from limits."""
    symbols = [first_maturity(product, day).symbol for product in ("DI1", "DOL", "DDI")]
    if not all(symbol in rows for symbol in symbols):
        return None
    interest, dollar, coupon = (rows[symbol] for symbol in symbols)
    expiry = first_maturity("DOL", day).expiry
    assert expiry is not None
    column = "settlement" if dollar["settlement"] else "prev_settlement"
    if interest[column] and coupon[column]:
        carry = Decimal(interest[column]) / Decimal(coupon[column])
    else:
        carry = 1 + Decimal(coupon[f"{column}_rate"]) * (expiry - day).days / 36_000
        carry /= contracts.growth(Decimal(interest[f"{column}_rate"]), day, expiry)
    return round(Decimal(dollar[column]) * carry / 1000, 4)


def records(day: date, rows: Rows, references: dict[str, Decimal]) -> Iterator[Record]:
    for symbol, row in rows.items():
        record = Record(ORIGIN, 0, symbol, day)
        record.set_limits(Decimal(row["min_limit"]), Decimal(row["max_limit"]))
        is_rate = contracts.product_of(symbol) in contracts.RATES
        record.previous = number(row["prev_settlement_rate" if is_rate else "prev_settlement"])
        yield record
    for symbol, reference in references.items():
        yield Record(ORIGIN, 0, symbol, previous_session(day), settlement=reference)


def reproduce(cases: Path) -> dict[tuple[str, date], list[Band]]:
    """Each band that has both published and computed limits."""
    published: dict[date, Rows] = defaultdict(dict)
    for row in read(cases / "published_limits.csv"):
        published[date.fromisoformat(row["trade_date"])][row["ticker"]] = row
    references: dict[date, dict[str, Decimal]] = defaultdict(dict)
    for row in read(cases / "di1_oc1_limits.csv"):
        references[date.fromisoformat(row["trade_date"])][row["symbol"]] = Decimal(row["reference"])
    rules = load_rules()
    results = defaultdict(list)
    for day, rows in sorted(published.items()):
        bands = bands_from(records(day, rows, references[day]), day, rules, implied_ptax(day, rows))
        for band in bands.values():
            contract = parse_contract(band.symbol)
            if contract and band.computed and band.basis == "published":
                product = contract.product
                if product in ("DOL", "DDI"):
                    product += " first" if contract == first_maturity(product, day) else " later"
                results[product, day].append(band)
    return results


def error(band: Band) -> Decimal:
    assert band.computed and band.low is not None and band.high is not None
    return max(abs(band.computed[0] - band.low), abs(band.computed[1] - band.high))


def score(bands: list[Band]) -> str:
    return f"{sum(not band.differs for band in bands)}/{len(bands)}" if bands else ""


@click.command(help=__doc__)
@click.argument("cases", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--misses", is_flag=True, help="List every row that differs.")
def main(cases: Path, misses: bool) -> None:
    results = reproduce(cases)
    days = sorted({day for _, day in results})
    print(f"| Trade date | {' | '.join(PRODUCTS)} |\n|---|{'--:|' * len(PRODUCTS)}")
    for day in days:
        print(f"| {day} | {' | '.join(score(results.get((p, day), [])) for p in PRODUCTS)} |")
    totals = (score([b for day in days for b in results.get((p, day), [])]) for p in PRODUCTS)
    print(f"| All | {' | '.join(totals)} |")

    print("\n| Trade date | Later DOL: largest error, points | Of the price |\n|---|--:|--:|")
    for day in days:
        if bands := results.get(("DOL later", day)):
            share = max(error(band) / (band.low or 1) for band in bands)
            print(f"| {day} | {max(map(error, bands)):.1f} | {share:.2%} |")
    print()
    for (product, day), bands in results.items():
        for band in bands:
            if band.differs and band.computed and (misses or product != "DOL later"):
                low, high = band.computed
                print(f"{day} {band.symbol}: {low} to {high}; B3 {band.low} to {band.high}")


if __name__ == "__main__":
    main()
