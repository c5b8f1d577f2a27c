"""Which route a position belongs to, once routes have been renamed or accounts moved."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, Self

from gateway.core.steps import Steps, Table, Totals
from gateway.risk.tables import PositionRow, RouteRow

NONE = frozenset[str]()


def position_of(row: PositionRow) -> tuple[str, str]:
    """Its account, without the leading zeros, and its symbol."""
    return row["account"].lstrip("0"), row["symbol"]


class Holder(NamedTuple):
    route: str
    account: str  # Without its leading zeros, which a spreadsheet drops.
    symbol: str


class Homes:
    """A position follows its account, so that it is never held under two names."""

    def __init__(self) -> None:
        self._open: set[str] = set()  # The routes that allow any account.
        self._listed = Table[str, set[str]]()  # By account, the routes that list it,
        self._filed = Table[str, set[str]]()  # and those that the positions file gives it.

    @classmethod
    def of(cls, routes: Iterable[RouteRow], file: Iterable[PositionRow]) -> Steps[Self]:
        self = cls()
        for route in routes:
            if route["accounts"] is None:
                self._open.add(route["name"])
            for account in route["accounts"] or ():
                self._listed.setdefault(account.lstrip("0"), set()).add(route["name"])
                yield
        for row in file:
            self._filed.setdefault(row["account"].lstrip("0"), set()).add(row["route"])
            yield
        return self

    def large_tables(self) -> list[object]:
        return [self._listed, self._filed]

    def allows(self, route: str, account: str) -> bool:
        return route in self._open or route in self._listed.get(account.lstrip("0"), NONE)

    def routes_of(self, account: str) -> set[str]:
        return self._open | self._listed.get(account.lstrip("0"), NONE)

    def holder(self, row: PositionRow) -> Holder:
        account = row["account"].lstrip("0")
        return Holder(self.home(row["route"], account), account, row["symbol"])

    def home(self, route: str, account: str) -> str:
        """It stays where it was if no one route can be told to have taken the account over."""
        if not self.allows(route, account):
            account, allowed = account.lstrip("0"), self.routes_of(account)
            listed, filed = self._listed.get(account, NONE), self._filed.get(account, NONE)
            for heirs in allowed, listed, allowed & filed:
                if len(heirs) == 1:
                    (route,) = heirs
                    break
        return route

    def totals(self, rows: Iterable[PositionRow]) -> Counter[Holder]:
        totals = Counter[Holder]()
        for row in rows:
            totals[self.holder(row)] += row["quantity"]
        return totals

    def add_up(self, rows: Iterable[PositionRow]) -> Steps[Totals[Holder]]:
        """As `totals`, for the order process."""
        totals = Totals[Holder]()
        for row in rows:
            totals.add(self.holder(row), row["quantity"])
            yield
        return totals
