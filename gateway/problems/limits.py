"""Limits that look as if they guard something, and can match no order."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache, cached_property

from gateway.b3.products import FUTURES, MONTH_CODES, OPTIONS, family_of
from gateway.b3.spelling import contracts_meant, is_slip, roots_near
from gateway.core.operator import Operator
from gateway.problems.kinds import Kind, Problem, some
from gateway.problems.symbols import Symbols, perhaps
from gateway.risk.tables import closures_in
from gateway.tables.coverage import Limit, reach, selects_holder, selects_name, stem

ROOT = 3  # A product's letters. No symbol is as short.
FAMILIES = [*FUTURES.values(), *OPTIONS.values()]
_REST = re.compile(f"([{MONTH_CODES}]([0-9]([0-9]([{MONTH_CODES}CP][0-9]*)?)?)?)?")  # After a root.


def selecting_nothing(operator: Operator) -> Iterator[Problem]:
    selectors = Selectors(operator, Symbols(operator))
    for limit in operator.tables["limits"]:
        fault = selectors.account_fault(limit) or selectors.symbol_fault(limit)
        confirm = "name what it selects in the route's accounts or pass_symbols"
        if not fault:
            fault, confirm = selectors.trader_slip(limit), "give the other trader a limit too"
        if fault:
            yield Problem(
                Kind.LIMIT_SELECTS_NOTHING,
                f'The limit "{limit["name"]}" selects nothing: {fault}',
                f"Correct it or remove it, and run `ctl reload`. If it is right, {confirm}",
            )
        elif root := _without_dv01(limit):
            yield Problem(
                Kind.LIMIT_SELECTS_NOTHING,
                f'The limit "{limit["name"]}" bounds the DV01 of {root}, which has none',
                "Bound it in contracts, with max_long and max_short, and run `ctl reload`",
            )


def _without_dv01(limit: Limit) -> str:
    """The product of a limit that has only DV01 measures, if it is not a rate."""
    measures = {key for key in limit if key.startswith(("max_", "collar_", "prevent_"))}
    family = FUTURES.get(root := stem(limit)[:ROOT])
    only_dv01 = all(key.endswith("_dv01") for key in measures)
    return root if family and not family.curve and measures and only_dv01 else ""


class Selectors:
    """Says why the selectors of a limit, or of a scope, can match nothing."""

    def __init__(self, operator: Operator, symbols: Symbols) -> None:
        self.operator, self.tables, self.symbols = operator, operator.tables, symbols
        self.trade_date = date.fromisoformat(operator.tables["trade_date"])
        self.closures = closures_in(operator.tables)

    def account_fault(self, limit: Limit) -> str:
        if "account" not in limit:
            return ""
        routes = [r for r in self.tables["routes"] if limit.get("route", r["name"]) == r["name"]]
        if any(route["accounts"] is None for route in routes):
            return self._account_slip(limit["account"])
        allowed = [(route["name"], each) for route in routes for each in route["accounts"]]
        if any(selects_holder(limit, *each) for each in allowed):
            return ""
        guess = perhaps(limit["account"], (account for _, account in allowed))
        where = f"route {limit['route']} does not allow" if "route" in limit else "no route allows"
        return f'{where} account "{limit["account"]}"{guess}'

    def symbol_fault(self, limit: Limit) -> str:
        product, symbol = limit.get("product", ""), limit.get("symbol", "*")
        if (product, symbol) == ("", "*") and "months" not in limit:
            return ""
        start = stem(limit)
        if start == symbol and len(symbol) <= ROOT and symbol not in self.symbols.named:
            return f'symbol = "{symbol}" must match in full (perhaps product = "{symbol}")'
        roots = [start[:ROOT]] if len(start) >= ROOT else list(self.by_root)
        names = (name for root in roots for name in self.by_root.get(root, ()))
        if any(selects_name(limit, name, self.trade_date) for name in names):
            return ""
        keys = (key for key in ("product", "symbol", "months") if key in limit)
        given = " and ".join(f"{key} = {json.dumps(limit[key])}" for key in keys)
        passing = [each for each in self.patterns if _overlap(each, product + "*", symbol)]
        if not passing:
            return f"nothing that can be traded has {given}{self._guess(start)}"
        meant = self._meant(start, is_whole=start == symbol)
        if not meant or any(each.startswith(start) for each in passing):
            return ""
        if any(selects_name(limit, each, self.trade_date) for each in self.in_use["symbol"]):
            return ""
        return f"only a wildcard of pass_symbols admits {given} (perhaps {' or '.join(meant)})"

    def trader_slip(self, limit: Limit) -> str:
        """Nothing lists the traders, so only one who has sent orders today can show a slip."""
        if "trader" not in limit or (trader := limit["trader"]) in self.traders:
            return ""
        unnamed = self.traders - {each.get("trader") for each in self.tables["limits"]}
        typed = trader.upper()
        near = sorted(x for x in unnamed if typed == x.upper() or is_slip(typed, x.upper()))
        if not near:
            return ""
        return f'trader "{trader}" has sent no order, and no limit names {some(near)}'

    @cached_property
    def traders(self) -> set[str]:
        return set(self.operator.day.exposure.traders()) - {""}

    def _meant(self, start: str, is_whole: bool) -> list[str]:
        """What the start of a symbol is a slip for, if B3 would not spell one so."""
        root, rest = start[:ROOT], start[ROOT:]
        if any(root == family.root for family in FAMILIES):
            fits = family_of(start) if is_whole else _REST.fullmatch(rest)
            return [] if fits else list(contracts_meant(start)) or [f'product = "{root}"']
        if root in self.by_root or len(start) < ROOT:
            return []
        if start.upper() != start:
            return [start.upper()]
        return list(contracts_meant(start)) or roots_near(start)

    def _account_slip(self, account: str) -> str:
        """Any account may trade, so only one in use that no limit names can show a slip."""
        account, in_use = account.lstrip("0"), self.in_use["account"]
        named = {limit.get("account", "").lstrip("0") for limit in self.tables["limits"]}
        near = sorted(each for each in in_use - named if is_slip(account, each))
        if account in in_use or not near:
            return ""
        return f'account "{account}" has no position or order, and no limit names {some(near)}'

    @cached_property
    def in_use(self) -> dict[str, set[str]]:
        """The accounts and symbols of today's positions, fills and orders, and of the routes."""
        operator = self.operator
        rows = [*operator.day.exposure.view({}), *operator.traded(), *operator.openings.file]
        listed = (each for route in self.tables["routes"] for each in route["accounts"] or ())
        accounts = {each.lstrip("0") for each in (*listed, *(row["account"] for row in rows))}
        return {"account": accounts, "symbol": {row["symbol"] for row in rows}}

    @cached_property
    def by_root(self) -> dict[str, set[str]]:
        names = defaultdict(set)
        for symbol in self.symbols.named:
            for name in reach(symbol, self.trade_date, self.closures):
                names[name[:ROOT]].add(name)
        return names

    @cached_property
    def patterns(self) -> set[str]:
        """What may trade without being listed yet, and the legs of that."""
        patterns = set(self.symbols.patterns)
        if self.symbols.is_early:
            patterns |= {f"{family.root}???*" for family in FAMILIES}
        for _ in range(2):  # A leg may have legs.
            legs = (f for f in FAMILIES if f.leg not in ("", f.root))
            patterns |= {
                f"{f.leg}???" for f in legs if any(_overlap(p, f"{f.root}???*") for p in patterns)
            }
        return patterns

    def _guess(self, start: str) -> str:
        if start[:ROOT] in self.by_root:
            return perhaps(start, self.by_root[start[:ROOT]]) if len(start) > ROOT else ""
        if any(start[:ROOT] == family.root for family in FAMILIES):
            return ", since no reference file or pass_symbols has that product"
        return perhaps(start[:ROOT], self.by_root or FUTURES)


@cache
def _overlap(*patterns: str) -> bool:
    """Some text matches them all."""
    if all(not pattern.strip("*") for pattern in patterns):
        return True
    for index, pattern in enumerate(patterns):
        if pattern[:1] == "*" and _overlap(*patterns[:index], pattern[1:], *patterns[index + 1 :]):
            return True
    firsts = {pattern[:1] for pattern in patterns}
    if "" in firsts or firsts == {"*"} or len(firsts - {"*", "?"}) > 1:
        return False
    return _overlap(*(pattern if pattern[0] == "*" else pattern[1:] for pattern in patterns))
