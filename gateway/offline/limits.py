"""Names the desk limits that bear on an order, for people. Nothing is decided from this."""

from collections.abc import Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any

from gateway.b3.contracts import roll_legs
from gateway.config import SELECTORS
from gateway.tables.units import price_text

IN_MILLIONTHS = {"max_order_dv01", "max_dv01", "collar_bps", "collar_points"}

Limit = Mapping[str, Any]


def matches(symbol: str, pattern: str) -> bool:
    """Only * and ? are special, as in the configuration."""
    return fnmatchcase(symbol, pattern.replace("[", "[[]"))


def same_account(one: str, other: str) -> bool:
    return bool(one) and one.lstrip("0") == other.lstrip("0")


def limits_on(limits: Iterable[Limit], route: str, account: str, symbol: str) -> Iterator[Limit]:
    """A roll is held to its legs' limits too."""
    symbols = symbol, *(roll_legs(symbol) or ())
    for limit in limits:
        if (
            limit.get("route", route) == route
            and ("account" not in limit or same_account(account, limit["account"]))
            and any(
                each.startswith(limit.get("product", ""))
                and matches(each, limit.get("symbol", "*"))
                for each in symbols
            )
        ):
            yield limit


def describe(limit: Limit) -> str:
    """Such as `rates (max_long 2000, per account)`."""
    terms = []
    for key, value in limit.items():
        if key != "name" and key not in SELECTORS:
            value = price_text(value) if key in IN_MILLIONTHS else value
            value = " and ".join(value) if key == "per" else value
            terms.append(key if value is True else f"{key} {value}")
    return f"{limit['name']} ({', '.join(terms)})"
