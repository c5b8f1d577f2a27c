"""Which limits select an order, for people to read. The order path has its own matching."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any

from gateway.b3.contracts import leg_symbols, parse_contract, underlying_of
from gateway.b3.products import family_of

Limit = Mapping[str, Any]


def matches(symbol: str, pattern: str) -> bool:
    """Only * and ? are special, as in the configuration."""
    return fnmatchcase(symbol, pattern.replace("[", "[[]"))


def stem(limit: Limit) -> str:
    """What every symbol that it selects begins with."""
    fixed = limit.get("symbol", "").replace("?", "*").partition("*")[0]
    return str(max(limit.get("product", ""), fixed, key=len))


def unpadded(account: str) -> str:
    return account.lstrip("0") or account[:1]


def same_account(one: str, other: str) -> bool:
    return bool(one) and unpadded(one) == unpadded(other)


@lru_cache(1 << 17)
def reach(symbol: str, trade_date: date, closures: frozenset[date]) -> frozenset[str]:
    """The symbol itself, its legs and theirs, and an option's underlying."""
    parts = filter(None, (*leg_symbols(symbol, trade_date, closures), _stand_in(symbol)))
    return frozenset({symbol}).union(*(reach(part, trade_date, closures) for part in parts))


def _stand_in(symbol: str) -> str | None:
    """Where a rate option names no underlying, the order path takes the future of its month."""
    family = family_of(symbol)
    if family and family.kind == "option" and family.curve and family.leg:
        return underlying_of(symbol) or family.leg + symbol[3:6]
    return underlying_of(symbol)


def selects_name(limit: Limit, symbol: str, trade_date: date) -> bool:
    """By the symbol's own spelling."""
    if not symbol.startswith(limit.get("product", "")):
        return False
    if "months" in limit:
        *_, far = symbol, *leg_symbols(symbol, trade_date)  # A strategy's months are its far leg's.
        contract, (first, last) = parse_contract(far[:6]), limit["months"]
        if contract is None or not first <= contract.months_from(trade_date) <= last:
            return False
    return "symbol" not in limit or matches(symbol, limit["symbol"])


def selects_symbol(limit: Limit, symbol: str, trade_date: date, closures: frozenset[date]) -> bool:
    names = reach(symbol, trade_date, closures)
    return any(selects_name(limit, each, trade_date) for each in names)


def selects_holder(limit: Limit, route: str, account: str) -> bool:
    is_account = "account" not in limit or same_account(account, limit["account"])
    return is_account and limit.get("route", route) == route


def limits_on(
    limits: Iterable[Limit],
    route: str,
    account: str,
    symbol: str,
    trade_date: date,
    closures: frozenset[date],
    trader: str | None = None,
) -> Iterator[Limit]:
    """With no trader, those that name one are given too."""
    for limit in limits:
        if trader is not None and limit.get("trader", trader) != trader:
            continue
        is_holder = selects_holder(limit, route, account)
        if is_holder and selects_symbol(limit, symbol, trade_date, closures):
            yield limit
