"""Many files' records, merged into what is known of each symbol for one trade date.

For each figure a plain file beats B3's, and a later B3 file an earlier one. Two that rank the
same must agree.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from gateway.b3 import calendar, contracts
from gateway.b3.contracts import PRODUCTS, RATES, Contract, roll_legs
from gateway.b3.records import MAX_SYMBOLS, UNIT_PRICES, VETTED, Record
from gateway.errors import InputError

MAX_EXPIRY_SHIFT = 3  # Business days by which a holiday, here or abroad, may move an expiry.

Figure = Literal["settlement", "previous", "limits", "expiry", "point_value", "legs"]

_HAVE_UNIT_PRICES = RATES - {"FRC"}  # B3 prints their previous settlement carried forward a day.


@dataclass(slots=True)
class Figures:
    """For each figure, the record that holds the winning value."""

    nearest: Record  # The one dated nearest the trade date, to say why there is no band.
    is_current: bool = False  # A record is of the trade date, or of the session before.
    settlement: Record | None = None  # Of the previous session.
    previous: Record | None = None  # Of the trade date, printing that same settlement.
    limits: Record | None = None  # Of the trade date.
    expiry: Record | None = None
    point_value: Record | None = None  # Of the previous session, or of the trade date.
    legs: Record | None = None


def merge(records: Iterable[Record], trade_date: date, previous_day: date) -> dict[str, Figures]:
    known: dict[str, Figures] = {}
    conflicts: dict[tuple[str, Figure], tuple[Record, Record]] = {}
    for record in records:
        contract = _future_in(record, trade_date)
        offered = _figures_in(record, contract, trade_date, previous_day)
        is_listed = contract or record.origin.is_plain or roll_legs(record.symbol)
        if not is_listed and "limits" not in offered and "legs" not in offered:
            continue  # Shares and options, which are most of a Price Report.
        figures = known.get(record.symbol)
        if figures is None:
            if len(known) == MAX_SYMBOLS:
                raise record.error(f"past the limit of {MAX_SYMBOLS:,} symbols. Use fewer files")
            figures = known[record.symbol] = Figures(record)
        if abs(record.day - trade_date) < abs(figures.nearest.day - trade_date):
            figures.nearest = record
        figures.is_current |= record.day in (previous_day, trade_date)
        for figure in offered:
            held: Record | None = getattr(figures, figure)
            if held is None or _rank(record) > _rank(held):
                setattr(figures, figure, record)
                conflicts.pop((record.symbol, figure), None)
            elif _rank(record) == _rank(held) and getattr(record, figure) != getattr(held, figure):
                conflicts[record.symbol, figure] = held, record
    for (symbol, figure), (first, second) in conflicts.items():
        if first.origin.is_plain or contracts.product_of(symbol) in VETTED:
            raise _conflict(figure, first, second)
        setattr(known[symbol], figure, None)  # An odd instrument must not cost the day's bands.
    return known


def _future_in(record: Record, trade_date: date) -> Contract | None:
    """Some shares are spelt as futures, as NFLX34 is, but they neither settle nor expire."""
    contract = contracts.future_on(record.symbol, trade_date)
    if contract is None or contract.product in PRODUCTS or record.origin.is_plain:
        return contract
    is_future = record.settlement or record.previous or record.expiry or record.limits
    return contract if is_future else None


def _rank(record: Record) -> tuple[bool, date, str]:
    return record.origin.is_plain, record.day, record.origin.made


def _figures_in(
    record: Record, contract: Contract | None, trade_date: date, previous_day: date
) -> list[Figure]:
    """The figures that bear on the trade date, once their units have been checked."""
    offered: list[Figure] = []
    if record.expiry:
        if contract:
            _check_expiry(record, record.expiry, contract)
        offered.append("expiry")
    if record.legs and _legs_count(record, contract, trade_date):
        offered.append("legs")
    if record.origin.is_plain or record.day == previous_day:
        _settle(record, contract, trade_date)
    if record.origin.is_plain and record.limits:
        record.check_units("the middle of its limits,", round(sum(record.limits) / Decimal(2), 2))
    if record.day == previous_day and record.settlement is not None:
        offered.append("settlement")
    else:
        record.settlement = record.unit_price = None  # Of no use, and memory adds up.
    if record.point_value and record.day in (previous_day, trade_date):
        offered.append("point_value")
    if record.day == trade_date:
        if record.limits:
            offered.append("limits")
        if record.previous and contract and contract.product not in _HAVE_UNIT_PRICES:
            offered.append("previous")
    return offered


def _check_expiry(record: Record, expiry: date, contract: Contract) -> None:
    usual, is_plain = contract.expiry, record.origin.is_plain
    if usual is None or not (is_plain or contract.product in VETTED):
        return
    # Taken as the expiry, DI1's last trading day would lift its limits a session early.
    if contract.months_from(expiry) not in ((0,) if is_plain else (0, 1)):
        raise record.error(
            f"expiry {expiry} is not in the symbol's month."
            " Give the day it expires, not its last trading day"
        )
    if is_plain and calendar.business_days(*sorted((expiry, usual))) > MAX_EXPIRY_SHIFT:
        raise record.error(
            f"expiry {expiry} is far from the usual {usual}. A spreadsheet turns a month into its"
            " first day: give the day itself, or leave it empty"
        )


def _legs_count(record: Record, contract: Contract | None, trade_date: date) -> bool:
    if contract:  # An FRC, whose base leg moves on each month.
        return record.day == trade_date
    # The thousands of strategies whose symbols already say their legs need no band each.
    return record.legs != contracts.leg_symbols(record.symbol, trade_date)


def _settle(record: Record, contract: Contract | None, trade_date: date) -> None:
    """Checks the settlement, and derives it from the unit price where that is all there is."""
    is_plain, price = record.origin.is_plain, record.unit_price
    expiry = record.expiry or (contract.expiry if contract else None)
    if contract and contract.product in RATES and expiry and expiry <= max(record.day, trade_date):
        return  # No band will come of it, and a rate with a day or less to run can be anything.
    if not is_plain and record.settlement == 0 and not price:
        record.settlement = None  # B3's way to print a new maturity's missing settlement.
    if record.settlement is not None and (is_plain or record.settlement):
        record.check_units("settlement", record.settlement)
    if price is None or (not is_plain and (not price or record.settlement is not None)):
        return
    if not contract or not expiry or contract.product not in _HAVE_UNIT_PRICES:
        if is_plain and record.settlement is None:
            raise record.error("it has no unit price. Put its price in the column settlement")
        return
    if not UNIT_PRICES[0] <= price <= UNIT_PRICES[1]:
        raise record.error(
            f"unit_price {price} is not a unit price, which is 100000 at expiry."
            " A rate goes in the column settlement"
        )
    rate = contracts.rate_of(contract.product, price, record.day, expiry)
    if rate is None:
        return
    if record.settlement is None:
        record.check_units(f"the rate of unit price {price},", rate)
        record.settlement = rate
    elif abs(rate - record.settlement) > Decimal("0.01"):
        raise record.error(
            f"unit_price {price} is a rate of {rate}, but settlement is {record.settlement}."
            " Correct one, or leave it empty"
        )


def _conflict(figure: Figure, first: Record, second: Record) -> InputError:
    def shown(record: Record) -> str:
        value = getattr(record, figure)
        return f"{value[0]} to {value[1]}" if figure == "limits" else str(value)

    return InputError(
        f"conflict over {first.symbol}'s {figure} on {first.day}: {shown(first)} in {first.place},"
        f" but {shown(second)} in {second.place}. Remove or correct one"
    )
