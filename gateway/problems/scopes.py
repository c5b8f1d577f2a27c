"""Tells a scope that selects nothing known, and what it was probably meant to be."""

from typing import NamedTuple

from gateway.core.commands import Json
from gateway.core.operator import Operator
from gateway.problems.limits import ROOT, Selectors
from gateway.problems.symbols import Symbols, nearest
from gateway.tables.coverage import same_account


class Finding(NamedTuple):
    unknown: str | None = None  # Why the scope selects nothing known.
    meant: Json | None = None  # The whole scope, corrected.


class Seen(NamedTuple):
    """What the scope's selectors need of the book, read beforehand."""

    bands: list[Json]
    positions: list[Json]
    positions_of_trader: list[Json]


def examine(book: Operator, scope: Json, seen: Seen) -> Finding:
    """For a scope in which nothing is open. It may yet be right, so this refuses nothing."""
    selectors, faults, meant = Selectors(book, Symbols(book, seen.bands)), [], dict(scope)
    is_listed = scope.get("symbol") in book.instruments and not scope.keys() & {"product", "months"}
    if not is_listed and (fault := selectors.symbol_fault(scope)):
        faults.append(fault.partition(" (perhaps")[0])
        meant = _respelt(scope, selectors)
    if "account" in scope:
        known = _accounts(book, scope.get("route"), seen)
        if not any(same_account(scope["account"], each) for each in known):
            unseen = f'account "{scope["account"]}" has no order, position or limit'
            faults.append(selectors.account_fault(scope).partition(" (perhaps")[0] or unseen)
            meant["account"] = nearest(scope["account"], known)
    traders = _named_by_limits(book, "trader")
    if "trader" in scope and not (seen.positions_of_trader or scope["trader"] in traders):
        faults.append(f'trader "{scope["trader"]}" has no order, position or limit')
        meant["trader"] = nearest(scope["trader"], traders)
    if not faults:
        return Finding()
    if "months" in meant:
        meant["months"] = "{}-{}".format(*meant["months"])
    return Finding("; ".join(faults), meant if all(meant.values()) else None)


def _respelt(scope: Json, selectors: Selectors) -> Json:
    """What cannot be guessed is None."""
    rest = {key: value for key, value in scope.items() if key not in ("symbol", "product")}
    text = scope.get("symbol") or scope.get("product", "")
    guesses = [
        {"product": text.rstrip("*")} if len(text.rstrip("*")) <= ROOT else {},
        {"symbol": nearest(text, selectors.by_root.get(text[:ROOT], ()))},
        {"product": nearest(text[:ROOT], selectors.by_root)} if len(text) <= ROOT else {},
        {"symbol": nearest(text, selectors.symbols.named)},
    ]
    for guess in guesses:
        if guess and all(guess.values()) and not selectors.symbol_fault(rest | guess):
            return rest | guess
    return rest | {"symbol": None}


def _accounts(book: Operator, route: str | None, seen: Seen) -> set[str]:
    routes = [row for row in book.tables["routes"] if route in (None, row["name"])]
    listed = {account for row in routes for account in row["accounts"] or ()}
    if all(row["accounts"] for row in routes):
        return listed
    held = {row["account"] for row in seen.positions}
    return listed | held | _named_by_limits(book, "account")


def _named_by_limits(book: Operator, key: str) -> set[str]:
    return {limit[key] for limit in book.tables["limits"] if key in limit}
