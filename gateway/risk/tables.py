"""The tables that orders are decided from, as plain data.

Every price and every amount of money is an integer number of millionths.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict

MICROS = 1_000_000


class InstrumentRow(TypedDict):
    symbol: str
    status: Literal["banded", "open", "no_band", "expired"]
    basis: Literal["published", "computed", "none"]
    low: NotRequired[int]
    high: NotRequired[int]
    tick: NotRequired[int]
    settlement: NotRequired[int]
    dv01: NotRequired[int]  # Per contract.
    is_rate: NotRequired[bool]  # It is quoted as a rate in percent.
    expiry: NotRequired[str]  # Positions are not carried past it.
    legs: NotRequired[list[str]]  # A roll's short and long leg.


class LimitRow(TypedDict):
    name: str
    route: NotRequired[str]
    account: NotRequired[str]
    product: NotRequired[str]  # The start of the symbol.
    symbol: NotRequired[str]  # May hold * and ?.
    per: NotRequired[list[Literal["account", "symbol"]]]  # Pooled, if neither.
    warn_only: NotRequired[bool]
    max_order_qty: NotRequired[int]
    max_long: NotRequired[int]
    max_short: NotRequired[int]
    max_order_dv01: NotRequired[int]
    max_dv01: NotRequired[int]
    max_open_orders: NotRequired[int]
    max_orders_per_second: NotRequired[int]
    collar_bps: NotRequired[int]  # Of rate on a rate contract; of the price on any other.
    collar_points: NotRequired[int]
    prevent_self_trade: NotRequired[bool]


class RouteRow(TypedDict):
    name: str
    accounts: list[str] | None  # None allows any.
    pass_symbols: list[str]
    allow_messages: list[str]
    reject_codes: Literal["fix", "b3"]
    cancel_on_disconnect: bool


class PositionRow(TypedDict):
    route: str
    account: str
    symbol: str
    quantity: int  # Negative if short.


class Tables(TypedDict):
    trade_date: str
    valid_until_ns: int  # The end of the trade date; 0 if the date is pinned.
    instruments: list[InstrumentRow]
    routes: list[RouteRow]
    limits: list[LimitRow]
    positions: list[PositionRow]
    positions_dated: bool  # The file says that these are this trade date's opening positions.
    positions_other_dates: NotRequired[list[str]]  # Of the file's rows that were left out.
    market_data: Literal["none", "required", "fallback"]
    calls_warn_only: bool


def changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The tables that differ, with only the instruments that do; and the symbols that have gone."""
    before = {row["symbol"]: row for row in old["instruments"]}
    changed = {key: value for key, value in new.items() if old.get(key) != value}
    changed["instruments"] = [
        row for row in new["instruments"] if before.pop(row["symbol"], None) != row
    ]
    return changed, sorted(before)
