"""Says which limits cover each account and product, and what none covers."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial

from gateway.b3.contracts import outright_legs
from gateway.b3.products import FUTURES, MONTH_CODES, OPTIONS, family_of
from gateway.risk.tables import RouteRow, Tables, closures_in
from gateway.tables.coverage import Limit, matches, selects_holder, selects_name, selects_symbol

MOST_ACCOUNTS = 10
ANY_OTHER = ""
OTHER_SIDE = {"long": "short", "short": "long"}


def describe_cover(tables: Tables) -> Iterator[str]:
    """Accounts with the same limits share a heading, and products with the same share a line."""
    trade_date, closures = date.fromisoformat(tables["trade_date"]), closures_in(tables)
    limits: list[Limit] = list(tables["limits"])
    for route in tables["routes"]:
        products = _products(tables, route, trade_date)
        alike: dict[tuple[int, ...], list[str]] = defaultdict(list)
        for account in _accounts(route, limits):
            chosen = (n for n, x in enumerate(limits) if selects_holder(x, route["name"], account))
            alike[tuple(chosen)].append(account)
        for numbers, accounts in alike.items():
            yield f"Route {route['name']}, {_whose(accounts, is_alone=len(alike) == 1)}:"
            lines: dict[str, list[str]] = defaultdict(list)
            for product, symbols in sorted(products.items()):
                cover = _cover([limits[n] for n in numbers], symbols, trade_date, closures)
                lines[cover].append(product)
            yield from (f"  {', '.join(names)}: {cover}" for cover, names in lines.items())


def _accounts(route: RouteRow, limits: list[Limit]) -> list[str]:
    if route["accounts"] is not None:
        return route["accounts"]
    here = (limit for limit in limits if limit.get("route", route["name"]) == route["name"])
    return [*dict.fromkeys(limit["account"] for limit in here if "account" in limit), ANY_OTHER]


def _whose(accounts: list[str], is_alone: bool) -> str:
    if ANY_OTHER in accounts:
        return "any account" if is_alone else "any other account"
    more = f" and {len(accounts) - MOST_ACCOUNTS:,} more" if accounts[MOST_ACCOUNTS:] else ""
    return f"account{'s' * (len(accounts) > 1)} {', '.join(accounts[:MOST_ACCOUNTS])}{more}"


def _products(tables: Tables, route: RouteRow, trade_date: date) -> dict[str, set[str]]:
    """A pattern of `pass_symbols` stands for next year's symbols of each product that it fits."""
    products = defaultdict(set)
    for row in tables["instruments"]:
        if row["status"] != "expired":
            products[row["symbol"][:3]].add(row["symbol"])
    for pattern in route["pass_symbols"]:
        fits = [symbol for symbol in _samples(trade_date.year + 1) if matches(symbol, pattern)]
        for symbol in fits:
            products[symbol[:3]].add(symbol)
        if not fits or set(pattern[:3]) & set("*?"):  # It may let in products that are not known.
            products[pattern].add(pattern)
    return products


def _samples(year: int) -> Iterator[str]:
    for family in (*FUTURES.values(), *OPTIONS.values()):
        far_leg = f"F{(year + 1) % 100:02}" * (family.maturities - 1)
        tail = "C001000" if family.kind == "option" else far_leg
        yield from (f"{family.root}{code}{year % 100:02}{tail}" for code in MONTH_CODES)


def _cover(
    limits: list[Limit], symbols: set[str], trade_date: date, closures: frozenset[date]
) -> str:
    names, enforced, covered = [], [], set[str]()
    for limit in limits:
        if chosen := {x for x in symbols if selects_symbol(limit, x, trade_date, closures)}:
            notes = ["some symbols"] * (chosen != symbols) + ["warns only"] * ("warn_only" in limit)
            notes += [f"trader {limit['trader']}"] if "trader" in limit else []
            names.append(limit["name"] + (f" ({', '.join(notes)})" if notes else ""))
            if "warn_only" not in limit and "trader" not in limit:
                enforced.append(limit)
                covered |= chosen
    if not names:
        return "NO LIMIT"
    listed = ", ".join(names)
    if covered != symbols:
        return f"{listed}; NO LIMIT{' on the rest' * bool(covered)}"
    gaps = {
        side: bounded
        for side in OTHER_SIDE
        if (bounded := {x for x in symbols if _is_bounded(enforced, x, side, trade_date, closures)})
        != symbols
    }
    if not gaps:
        return listed
    what = "POSITION" if len(gaps) == 2 else min(gaps).upper()
    return f"{listed}; NO {what} LIMIT{' on the rest' * any(gaps.values())}"


def _is_bounded(
    limits: list[Limit], symbol: str, side: str, trade_date: date, closures: frozenset[date]
) -> bool:
    """As `require_limit` has it. A strategy counts whole only where a limit selects no leg."""
    family, legs = family_of(symbol), outright_legs(symbol, trade_date, closures)
    for limit in limits:
        # A DV01 limit selects a dollar or an index future too, but holds back none of it.
        in_dv01 = family and family.curve and limit.keys() & {"max_dv01", "max_gross_dv01"}
        selects = partial(selects_symbol, closures=closures) if in_dv01 else selects_name
        is_split = any(selects_name(limit, leg, trade_date) for leg in legs)
        bounds = in_dv01 or f"max_{side}" in limit
        if bounds and not is_split and selects(limit, symbol, trade_date):
            return True
    return bool(legs) and all(
        _is_bounded(
            limits, leg, side if leg == legs[-1] else OTHER_SIDE[side], trade_date, closures
        )
        for leg in legs
    )
