"""The closing call's blocks: which maturities are called together, in what order, for how long.

Years are calendar years, and the current one is the first.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from gateway.b3.contracts import Contract, parse_contract

PRODUCTS = ("DI1", "OC1", "DAP")
CANCEL_ONLY_SECONDS = 180  # Stated for DI1 and OC1. DAP's circular gives no length.
WATCHED_SECONDS = 30  # A change this near the end extends the call.
EXTENSION_SECONDS = 60
DAP_NEW_FORMATION = date(2018, 3, 26)
DI1_CALL_ENDED = date(2022, 12, 12)  # By press reports.
YEARS_SHOWN = 17  # DI1's and OC1's blocks have no last one.


@dataclass(frozen=True)
class Block:
    product: str
    number: int
    first: Contract
    last: Contract | None  # None for DAP's last block, which has no end.
    seconds: int
    symbols: tuple[str, ...]


def blocks(product: str, trade_date: date, symbols: Iterable[str] = ()) -> list[Block]:
    """In the order in which they are called, each with those of `symbols` that fall in it."""
    parsed = (parse_contract(symbol) for symbol in symbols)
    contracts = sorted(each for each in parsed if each and each.product == product)
    first = Contract(product, trade_date.year, trade_date.month)
    if (first.expiry or date.max) <= trade_date:
        first = first.later(1)

    ends: list[Contract | None]
    if product == "DAP":
        months = (3, 12 if trade_date >= DAP_NEW_FORMATION else 6)
        ends = [first.later(month - 1) for month in months]
        ends += [*(_end_of_year(product, trade_date, year) for year in (2, 3, 4, 6, 9)), None]
    else:
        horizon = max([YEARS_SHOWN, *(each.year - trade_date.year + 1 for each in contracts)])
        years = (1, 2, 3, 4, *range(5, horizon + 4, 4))
        ends = [_end_of_year(product, trade_date, year) for year in years]

    found = []
    for number, last in enumerate(ends, 1):
        if last is None or first <= last:  # Late in the year, a block can have no month left.
            inside = (each for each in contracts if first <= each <= (last or each))
            seconds = 90 if product == "DAP" else 120
            members = tuple(each.symbol for each in inside)
            found.append(Block(product, number, first, last, seconds, members))
            first = (last or first).later(1)
    return found


def _end_of_year(product: str, trade_date: date, ordinal: int) -> Contract:
    return Contract(product, trade_date.year + ordinal - 1, 12)
