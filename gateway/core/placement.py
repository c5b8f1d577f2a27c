"""Puts opening positions into the book, one account's position in one symbol at a time."""

from collections.abc import Callable
from itertools import chain

from gateway.b3.spelling import contracts_meant
from gateway.core import corrections
from gateway.core.assembly import Core
from gateway.core.homes import Position, position_of
from gateway.core.openings import Openings, Rows
from gateway.core.steps import Steps, finish
from gateway.risk.tables import PositionRow

SetOpening = Callable[[int, str, str, int], object]  # A route's number, account, symbol and net.


def traded(core: Core) -> Steps[Rows]:
    """What today's fills add up to, each holding's as of the step that reads it."""
    rows = []
    for slot in range(corrections.holding_count(core.day)):
        if (row := _traded_at(core, slot))["quantity"]:
            rows.append(row)
        yield
    return rows


def traded_in(core: Core, position: Position) -> Rows:
    flat = dict.fromkeys(corrections.slots_of(core.day, *position), 0)
    return [_traded_at(core, slot) for slot in corrections.traded_otherwise(core.day, flat)]


def _traded_at(core: Core, slot: int) -> PositionRow:
    route, account, symbol, net = corrections.traded_at(core.day, slot)
    return {"route": core.routes[route].name, "account": account, "symbol": symbol, "quantity": net}


class Placement:
    """Only a *stray* holding, whose account has left its route, has fills that bear on this."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self.placed: dict[Position, dict[tuple[str, str], int]] = {}  # By route and account.
        self.misspelt: set[Position] = set()  # Those whose symbols may be.
        self._strays: dict[int, int] = {}  # By slot, the net of the fills that were allowed for.
        self._seen = 0  # Holdings.
        self._numbers: dict[str, int] = {}

    def place(self, openings: Openings, position: Position, set_opening: SetOpening) -> None:
        new = finish(openings.placed(position, traded_in(self._core, position)))
        finish(self._move(position, new, set_opening))

    def succeed(self, old: "Placement", openings: Openings, set_opening: SetOpening) -> Steps[None]:
        """Moves whatever differs from `old`. Fills may come meanwhile: end with `follow_fills`."""
        for position in chain(old.placed, openings.held):
            if position not in self.placed:
                self.placed[position] = old.placed.get(position, {})
                new = yield from openings.placed(position, [])
                yield from self._move(position, new, set_opening)
            yield
        yield from self.follow_fills(openings, set_opening)

    def follow_fills(self, openings: Openings, set_opening: SetOpening) -> Steps[None]:
        """Called again, it has only the holdings and the fills that have come since to look at."""
        day, homes = self._core.day, openings.homes()
        while self._seen < corrections.holding_count(day):
            row = _traded_at(self._core, self._seen)
            if not homes.allows(row["route"], row["account"]):
                self._strays.setdefault(self._seen, 0)
            self._seen += 1
            yield
        for stray in corrections.traded_otherwise(day, self._strays):
            position = position_of(_traded_at(self._core, stray))
            for slot in corrections.slots_of(day, *position):
                self._strays[slot] = _traded_at(self._core, slot)["quantity"]
            self.place(openings, position, set_opening)
            yield

    def number(self, route: str) -> int:
        if route not in self._numbers:
            self._numbers = {each.name: each.id for each in self._core.routes}
        return self._numbers[route]

    def _move(
        self, position: Position, new: dict[tuple[str, str], int], set_opening: SetOpening
    ) -> Steps[None]:
        if contracts_meant(position[1]):
            self.misspelt.add(position)
        old, self.placed[position] = self.placed.get(position, {}), new
        for holding in old | new:
            if old.get(holding) != (net := new.get(holding, 0)):
                set_opening(self.number(holding[0]), holding[1], position[1], net)
                yield
