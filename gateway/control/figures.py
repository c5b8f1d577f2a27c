"""Tells a price that cannot be meant, such as one whose decimal point has slipped.

A slip is a factor of ten, and B3 widens a band by far less. Near zero a factor means little, so a
price must also lie well outside the band.
"""

import time
from collections.abc import Iterator

from gateway.b3.contracts import INTEREST_RATES, RATES, product_of
from gateway.b3.products import family_of
from gateway.core.commands import Override, Push
from gateway.core.operator import Operator
from gateway.errors import InputError
from gateway.risk.tables import MICROS
from gateway.tables.units import price_text

FACTOR = 5
NO_SUCH_RATE = 100 * MICROS
CURE = "If it is meant, add --force, or in the API force: true"


def refuse_slips(command: Override | Push, book: Operator | None) -> None:
    symbol, fields = command.symbol, command.fields()
    prices = {key: fields[key] for key in ("low", "high", "last", "theoretical") if key in fields}
    bands = list(_bands(symbol, book)) if book else []
    for name, price in prices.items():
        said = f"{name} {price_text(price)} cannot be meant"
        if bands and all(_is_far(price, *band) for band in bands):
            low, high = map(price_text, bands[0])
            known = f"is near {low}" if low == high else f"has a band of {low} to {high}"
            raise InputError(f"{said}: {symbol} {known}. {CURE}")
        if not bands and product_of(symbol) in RATES and abs(price) >= NO_SUCH_RATE:
            raise InputError(f"{said}: {symbol} is a rate in percent. {CURE}")
    low_micros, high_micros = prices.get("low", 0), prices.get("high", 0)
    if not bands and _is_never_near_zero(symbol) and 0 < FACTOR * low_micros < high_micros:
        raise InputError(f"high is over {FACTOR} times low, which cannot be meant. {CURE}")


def _bands(symbol: str, book: Operator) -> Iterator[tuple[int, int]]:
    """The files', and the one in force."""
    row = book.instruments.get(symbol)
    if row and "low" in row and "high" in row:
        yield row["low"], row["high"]
    elif row and "settlement" in row and _is_never_near_zero(symbol):
        yield row["settlement"], row["settlement"]
    for each in book.day.instruments.view(symbol, time.time_ns()):
        if each["symbol"] == symbol and each["low"] is not None:
            yield each["low"], each["high"]


def _is_far(price: int, low: int, high: int) -> bool:
    middle, margin = (low + high) // 2, 3 * (high - low) // 2
    is_other_size = not abs(middle) <= FACTOR * abs(price) <= FACTOR * FACTOR * abs(middle)
    return (is_other_size or price * middle < 0) and not low - margin <= price <= high + margin


def _is_never_near_zero(symbol: str) -> bool:
    family = family_of(symbol)
    is_outright = family is not None and family.kind == "outright"
    return is_outright and symbol[:3] not in RATES - INTEREST_RATES
