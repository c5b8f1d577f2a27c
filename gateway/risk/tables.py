"""The tables that orders are decided from, as plain data.

Every price and every amount of money is an integer number of millionths.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NotRequired, TypedDict

MICROS = 1_000_000


class FamilyRow(TypedDict):
    """What the symbols with one root are."""

    root: str
    form: int  # A Form.
    depth: int  # How many times it must be expanded to reach outrights.
    leg: str  # The root of its legs, or of its underlying.
    ratio: int  # A Ratio.
    maturities: int  # In its symbol.
    lot: int
    curve: int  # From 1. Zero for what has no DV01.
    point_value: int  # Zero unless it is the same every day.
    months_on: int  # From an option's month to its underlying's. Negative if that varies.
    is_rate: bool
    ends_early: bool  # It stops trading before its month begins.
    checks_far_leg: bool  # The near leg's price plus its own must be in the far leg's band.
    needs_listing: bool  # `pass_symbols` does not admit it.


class ValuesRow(TypedDict, total=False):
    """Of one contract."""

    dv01: int
    dv01_points: int
    unit_price: int
    point_value: int


class InstrumentRow(ValuesRow):
    symbol: str
    status: Literal["banded", "open", "no_band", "expired"]
    basis: Literal["published", "computed", "none"]
    low: NotRequired[int]
    high: NotRequired[int]
    tick: NotRequired[int]
    settlement: NotRequired[int]
    is_rate: NotRequired[bool]  # It is quoted as a rate in percent.
    expiry: NotRequired[str]  # Positions are not carried past it.
    legs: NotRequired[list[str]]  # What buying a strategy sells, and what it buys.
    approximate: NotRequired[bool]  # B3's own band may differ a little from a computed one.
    advisory: NotRequired[bool]  # The band does not bind a route that passes the symbol.
    unvalued: NotRequired[str]  # Why a value is missing, and what to supply.


class LimitRow(TypedDict):
    name: str
    route: NotRequired[str]
    account: NotRequired[str]
    product: NotRequired[str]  # The start of the symbol.
    symbol: NotRequired[str]  # May hold * and ?.
    months: NotRequired[list[int]]  # To expiry: the first and the last.
    trader: NotRequired[str]
    per: NotRequired[list[Literal["account", "symbol", "trader"]]]  # Pooled, if none.
    warn_only: NotRequired[bool]
    firm: NotRequired[bool]  # Its figures are the firm's, and only a share of them is enforced.
    max_order_qty: NotRequired[int]
    max_long: NotRequired[int]
    max_short: NotRequired[int]
    max_order_dv01: NotRequired[int]
    max_dv01: NotRequired[int]
    max_gross_dv01: NotRequired[int]
    max_order_notional: NotRequired[int]
    max_traded_qty: NotRequired[int]
    max_repeats_per_second: NotRequired[int]
    max_open_orders: NotRequired[int]
    max_orders_per_second: NotRequired[int]
    collar_bps: NotRequired[int]  # Of rate on a rate contract; of the price on any other.
    collar_points: NotRequired[int]
    prevent_self_trade: NotRequired[bool]
    max_fills_per_minute: NotRequired[int]
    max_refusals_per_second: NotRequired[int]
    max_loss: NotRequired[int]
    on_breach: NotRequired[Literal["kill", "reduce-only"]]


class RouteRow(TypedDict):
    name: str
    accounts: list[str] | None  # None allows any.
    pass_symbols: list[str]
    allow_messages: list[str]
    reject_codes: Literal["fix", "b3"]
    cancel_on_disconnect: bool
    max_order_age_ns: NotRequired[int]  # If it is absent or 0, age is not checked.
    require_limit: NotRequired[bool]


class PositionRow(TypedDict):
    route: str
    account: str
    symbol: str
    quantity: int  # Negative if short.


class Tables(TypedDict):
    trade_date: str
    valid_until_ns: int  # The end of the trade date; 0 if the date is pinned.
    closures: NotRequired[list[str]]  # The days without a session that the rule files add.
    instruments: list[InstrumentRow]
    routes: list[RouteRow]
    limits: list[LimitRow]
    positions: list[PositionRow]
    positions_dated: bool  # The file says that these are this trade date's opening positions.
    positions_other_dates: NotRequired[list[str]]  # Of the file's rows that were left out.
    # With no row for today, those of the last date before it. They are compared, and never taken.
    positions_earlier: NotRequired[list[PositionRow]]
    positions_next: NotRequired[list[PositionRow]]  # The next session's, which have come early.
    positions_unread: NotRequired[bool]  # A file is configured, and could not be read.
    market_data: Literal["none", "required", "fallback"]
    calls_warn_only: bool


def closures_in(tables: Mapping[str, Any]) -> frozenset[date]:
    return frozenset(map(date.fromisoformat, tables.get("closures", ())))


def changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The tables that differ, with only the instruments that do; and the symbols that have gone."""
    before = {row["symbol"]: row for row in old["instruments"]}
    changed = {key: value for key, value in new.items() if old.get(key) != value}
    changed["instruments"] = [
        row for row in new["instruments"] if before.pop(row["symbol"], None) != row
    ]
    return changed, sorted(before)
