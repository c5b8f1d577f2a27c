"""Puts opening positions into the book, and the doubts about them, one holding at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from gateway.b3.spelling import contracts_meant
from gateway.core import corrections
from gateway.core.assembly import Core
from gateway.core.commands import Doubt
from gateway.core.openings import Openings, Rows, is_grave
from gateway.core.steps import Steps, Table, Totals
from gateway.risk.tables import PositionRow

Place = tuple[str, str, str]  # A route, an account as it is spelt, and a symbol.
# A route's number, an account and a symbol; the opening, and whether it is in doubt.
SetOpening = Callable[[int, str, str, int, bool], object]

VISITED_AT_ONCE = 16  # Holdings.


def traded(core: Core) -> Steps[Rows]:
    """What today's fills add up to, each holding's as of the step that reads it."""
    rows = []
    for slot in range(corrections.holding_count(core.day)):
        if (row := traded_at(core, slot))["quantity"]:
            rows.append(row)
        yield
    return rows


def traded_at(core: Core, slot: int) -> PositionRow:
    route, account, symbol, net = corrections.traded_at(core.day, slot)
    return {"route": core.routes[route].name, "account": account, "symbol": symbol, "quantity": net}


class Trail:
    """Goes through all holdings once, and after that only those that have traded again."""

    def __init__(self, core: Core) -> None:
        self._trades, self._seen = core.day.tracker.trades, -1

    def follow(self, visit: Callable[[int], object]) -> Steps[None]:
        """Takes each one's slot. In its last step, no fill has been left out."""
        while True:
            slots, self._seen = self._trades.slots_since(self._seen), self._trades.count
            for slot in slots:
                visit(slot)
                if len(slots) > VISITED_AT_ONCE:
                    yield
            if len(slots) <= VISITED_AT_ONCE:
                return


class Placement:
    """Fills stay where they were made. So those of a *stray* holding, whose account has left its
    route, are taken out of its opening and put into that of the account's new home.

    The limits that count a position in doubt take no new risk. A position in a symbol that looks
    misspelt and is not listed puts in doubt all that it may stand for.
    """

    def __init__(self, core: Core, openings: Openings) -> None:
        self._core, self._openings = core, openings
        self.is_listed: Callable[[str], bool] = lambda _: True
        self.set_opening: SetOpening = core.day.exposure.set_opening
        self.has_misspelt = False  # So a change of what is listed may change the doubts.
        self._nets, self._doubts = Totals[Place](), Totals[Place]()
        self._strays = Totals[int]()  # By slot, the net of the fills that were allowed for.
        self._nameless = 0  # Doubts that name no symbol, and so could be about any position.
        self._trail = Trail(core)
        self._numbers: dict[str, int] = {}

    def large_tables(self) -> list[Table[Place, int] | Table[int, int]]:
        return [self._nets, self._doubts, self._strays]

    def nets(self) -> Iterator[tuple[Place, int]]:
        return ((place, net) for place, net in self._nets.items() if net)

    def succeed(self, old: "Placement") -> Steps[None]:
        """Fills may come meanwhile: end with `follow_fills`."""
        for rows in self._openings.held.values():
            self.add(rows, 1)
            yield
        for each in self._openings.doubts:
            self.doubt([each], 1)
            yield
        yield from self.follow_fills()
        for place in chain(old._nets, old._doubts):
            if place not in self._nets and place not in self._doubts:
                self._send(place)
            yield

    def follow_fills(self) -> Steps[None]:
        return self._trail.follow(self.bring_home)

    def add(self, rows: Rows, sign: int) -> None:
        for row in rows:
            home = self._openings.homes().home(row["route"], row["account"])
            self._move((home, row["account"], row["symbol"]), sign * row["quantity"])

    def doubt(self, doubts: Iterable[Doubt], sign: int) -> None:
        for each in filter(is_grave, doubts):
            if each["symbol"]:
                self._mark(self._openings.homes().holder(each), sign)
            else:
                self._nameless += sign

    def doubt_all(self) -> None:
        """Must follow a change to the doubts, once it is in force."""
        self._core.day.tracker.doubts.doubt_all(self._openings.is_unread or self._nameless > 0)

    def bring_home(self, slot: int) -> None:
        number, account, symbol, net = corrections.traded_at(self._core.day, slot)
        route = self._core.routes[number].name
        more = net - self._strays[slot]
        if more and (home := self._openings.homes().home(route, account)) != route:
            self._strays[slot] = net
            self._move((route, account, symbol), -more)
            self._move((home, account, symbol), more)

    def _move(self, place: Place, more: int) -> None:
        if not more:
            return
        (route, account, symbol), before = place, self._nets[place]
        self._nets[place] = before + more
        self._send(place)
        if meant := contracts_meant(symbol):
            self.has_misspelt = True
            for each in () if self.is_listed(symbol) else meant:
                self._mark((route, account, each), bool(before + more) - bool(before))

    def _mark(self, place: Place, more: int) -> None:
        self._doubts.add(place, more)
        self._send(place)

    def _send(self, place: Place) -> None:
        route, account, symbol = place
        if route not in self._numbers:
            self._numbers = {each.name: each.id for each in self._core.routes}
        is_doubted = self._doubts[place] > 0
        self.set_opening(self._numbers[route], account, symbol, self._nets[place], is_doubted)
