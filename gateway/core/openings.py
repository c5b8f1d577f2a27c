"""A position's one history: what was carried, what a file gave for today, and what was adjusted.

The day's fills are the book's. Nothing is decided here: `positions_file.py` decides what a file
means, and the journal records its `Reading`.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeVar

from gateway.core.commands import Adjust, Carry, Doubt, Json, Reading
from gateway.core.homes import Holder, Homes, Position, position_of
from gateway.core.steps import Steps, finish, free, select
from gateway.risk.tables import PositionRow, RouteRow

Rows = list[PositionRow]
Row = TypeVar("Row", bound=PositionRow)

# Two causes are only notes, and status does not show them. "ahead" is a row dated tomorrow, which
# becomes "outrun" at the close if its position has moved since, or may have.
AHEAD = "ahead"
DISBELIEVED = ("stale", "reversed")  # While one stands, the carried figure counts and not the row.


class Openings:
    """Each figure wins over those before it: carried, given, adjusted."""

    def __init__(self) -> None:
        self.carried: Rows = []  # Yesterday's closing positions.
        self.given: Rows = []  # What files have given for today.
        self.adjusted: Rows = []  # The openings that make the net what an operator said it was.
        self.is_dated = False  # Some of `given` was dated today.
        self.file: Rows = []  # The last file that had rows, which is never taken twice.
        self.carried_file: Rows = []  # The same, as yesterday ended.
        self.doubts: list[Doubt] = []
        self.expiries: dict[str, str] = {}
        self.routes: list[RouteRow] = []
        self.has_past = False  # The gateway knew an earlier trade date.
        self.is_unread = True  # All day so far, the configured file could not be read.
        # `arrange` derives these from the rest.
        self.held: dict[Position, Rows] = {}  # The rows that count.
        self.grave: set[Holder] = set()  # Whose doubts stop new risk.
        self._homes = Homes()

    def homes(self) -> Homes:
        return self._homes

    def arrange(self) -> Steps[None]:
        """Must follow a change to the routes, and `carry` or `take`."""
        homes = self._homes = yield from Homes.of(self.routes, self.file)
        self.held, self.grave = {}, set()
        rows = yield from self.counting(homes)
        for row in rows:
            self.held.setdefault(position_of(row), []).append(row)
            yield
        for each in self.doubts:
            if is_grave(each):
                self.grave.add(homes.holder(each))
            yield

    def carry(self, command: Carry) -> None:
        self.carried, self.expiries = command.positions, command.expiries
        self.file = self.carried_file = command.positions_file
        self.doubts, self.has_past = command.doubts or [], True

    def take(self, reading: Reading, tables: Json) -> None:
        self.file = tables["positions"] or self.file
        self.given = reading.get("given", self.given)
        self.doubts = reading.get("doubts", self.doubts)
        self.is_dated = reading.get("is_dated", self.is_dated)
        self.is_unread = self.is_unread and tables.get("positions_unread", False)

    def take_as_format_1(self, tables: Json, traded: Rows) -> None:
        """It took whatever the file held, and so may have moved an opening that was right."""
        homes = finish(Homes.of(self.routes, self.file))
        before, self.is_unread = homes.totals(self.rows(homes)), False
        self.doubts = list(self.doubts)
        self.file, self.is_dated = tables["positions"], tables["positions_dated"]
        self.given = [] if self.file == self.carried_file and not self.is_dated else self.file
        after = homes.totals(self.rows(homes))
        for row in [] if self.is_dated else traded:
            if before[holder := homes.holder(row)] != after[holder]:
                self._settle(holder, homes)
                self.doubts.append(doubt(row, "rewritten", after[holder], before[holder]))

    def adjust(self, command: Adjust, traded: Rows) -> None:
        """`traded` is that position's fills."""
        homes, row = self.homes(), command.row()
        holder, position = homes.holder(row), position_of(row)
        row["quantity"] -= homes.totals(traded)[holder]
        self.adjusted = [*_without(self.adjusted, holder, homes), row]
        self.held[position] = [*_without(self.held.get(position, []), holder, homes), row]
        self._settle(holder, homes)
        self.grave.discard(holder)

    def counting(self, homes: Homes) -> Steps[Rows]:
        given = self.given
        if wrong := (yield from select(self.doubts, lambda each: each["cause"] in DISBELIEVED)):
            holders = yield from homes.add_up(wrong)
            given = yield from select(given, lambda row: homes.holder(row) not in holders)
            yield from free(holders)
        opened = yield from overlaid(self.carried, given, homes)
        return (yield from overlaid(opened, self.adjusted, homes))

    def rows(self, homes: Homes) -> Rows:
        return finish(self.counting(homes))

    def doubts_of(self, position: Position) -> list[Doubt]:
        symbol = position[1]
        return [d for d in self.doubts if d["symbol"] == symbol and position_of(d) == position]

    def placed(self, position: Position, traded: Rows) -> Steps[dict[tuple[str, str], int]]:
        """By route and account. Fills stay where they were made, so an opening moves them."""
        openings: dict[tuple[str, str], int] = defaultdict(int)
        for row in [*self.held.get(position, ()), *traded]:
            openings[self._homes.home(row), row["account"]] += row["quantity"]
            yield
        for row in traded:
            openings[row["route"], row["account"]] -= row["quantity"]
        return {holding: net for holding, net in openings.items() if net}

    def _settle(self, holder: Holder, homes: Homes) -> None:
        """Tomorrow's row is no truer for it, so that note stays."""
        notes = [
            each
            for each in self.doubts
            if each["symbol"] == holder.symbol
            and each["cause"] == AHEAD
            and homes.holder(each) == holder
        ]
        self.doubts = _without(self.doubts, holder, homes) + notes


def _without(rows: list[Row], holder: Holder, homes: Homes) -> list[Row]:
    route, _, symbol = holder  # Much the quicker tests.
    return [
        row
        for row in rows
        if row["symbol"] != symbol or homes.home(row) != route or homes.holder(row) != holder
    ]


def overlaid(under: Rows, over: Rows, homes: Homes) -> Steps[Rows]:
    if not (under and over):
        return under or over
    replaced = yield from homes.add_up(over)
    kept = yield from select(under, lambda row: homes.holder(row) not in replaced)
    yield from free(replaced)
    return kept + over


def doubt(row: PositionRow, cause: str, quantity: int, against: int) -> Doubt:
    return {
        "route": row["route"],
        "account": row["account"],
        "symbol": row["symbol"],
        "quantity": quantity,
        "cause": cause,
        "against": against,
    }


def is_grave(doubt: Doubt) -> bool:
    """It stops new risk. A row that is merely old or absent does not, nor one that an operator has
    overruled, nor one that agrees with the gateway's position, as tomorrow's file does.
    """
    if doubt["cause"] == "undated":
        return doubt["quantity"] != doubt["against"]
    return doubt["cause"] not in ("overtaken", "repeated", "unlisted", "adjusted", AHEAD, "outrun")


def named(rows: Iterable[tuple[int, str, str, int]], routes: list[str]) -> Rows:
    return [
        {"route": routes[route], "account": account, "symbol": symbol, "quantity": quantity}
        for route, account, symbol, quantity in rows
    ]
