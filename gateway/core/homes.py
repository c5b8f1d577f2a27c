"""Which route a position belongs to, once routes have been renamed or accounts moved."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple, Self

from gateway.core.steps import Steps, finish
from gateway.risk.tables import PositionRow, RouteRow

Position = tuple[str, str]  # An account, without its leading zeros, and a symbol.


def position_of(row: PositionRow) -> Position:
    return row["account"].lstrip("0"), row["symbol"]


class Holder(NamedTuple):
    route: str
    account: str  # Without its leading zeros, which a spreadsheet drops.
    symbol: str


class Homes:
    """A position follows its account, so that it is never held under two names."""

    def __init__(self) -> None:
        self._open: set[str] = set()  # The routes that allow any account.
        self._listed: dict[str, set[str]] = defaultdict(set)
        self._filed: dict[str, set[str]] = defaultdict(set)

    @classmethod
    def of(cls, routes: Iterable[RouteRow], file: Iterable[PositionRow]) -> Steps[Self]:
        self = cls()
        for route in routes:
            if route["accounts"] is None:
                self._open.add(route["name"])
            for account in route["accounts"] or ():
                self._listed[account.lstrip("0")].add(route["name"])
                yield
        for row in file:
            self._filed[row["account"].lstrip("0")].add(row["route"])
            yield
        return self

    def allows(self, route: str, account: str) -> bool:
        return route in self._open or route in self._listed.get(account.lstrip("0"), ())

    def routes_of(self, account: str) -> set[str]:
        return self._listed.get(account.lstrip("0"), set()) | self._open

    def holder(self, row: PositionRow) -> Holder:
        return Holder(self.home(row), row["account"].lstrip("0"), row["symbol"])

    def home(self, row: PositionRow) -> str:
        """It stays where it was if no one route can be told to have taken the account over."""
        route, account = row["route"], row["account"].lstrip("0")
        if route not in self._open and route not in self._listed.get(account, ()):
            allowed = self.routes_of(account)
            for heirs in allowed, self._listed[account], allowed & self._filed[account]:
                if len(heirs) == 1:
                    (route,) = heirs
                    break
        return route

    def totals(self, rows: Iterable[PositionRow]) -> Counter[Holder]:
        return finish(self.add_up(rows))

    def add_up(self, rows: Iterable[PositionRow]) -> Steps[Counter[Holder]]:
        totals: Counter[Holder] = Counter()
        for row in rows:
            totals[self.holder(row)] += row["quantity"]
            yield
        return totals
