"""A position's one history: what was carried, what a file gave for today, and what was adjusted.

The day's fills are the book's. Nothing is decided here: `positions_file.py` decides what a file
means, and the journal records its `Reading`.
"""

from itertools import chain
from typing import TypeVar

from gateway.core.commands import Carry, Doubt, Json, Reading
from gateway.core.homes import Holder, Homes
from gateway.core.steps import Steps, Table, extend, finish, free, select
from gateway.risk.tables import PositionRow, RouteRow

Rows = list[PositionRow]
Row = TypeVar("Row", bound=PositionRow)

# Two causes are only notes, and status does not show them. "ahead" is a row dated tomorrow, which
# becomes "outrun" at the close if its position has moved since, or may have.
AHEAD = "ahead"
HARMLESS = ("overtaken", "repeated", "unlisted", "adjusted", "differs", AHEAD, "outrun")
UNNAMED = "unnamed"  # Reports past the most doubts that are kept. It names no position.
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
        self.has_past = False  # The gateway knew an earlier trade date,
        self.closed: str | None = None  # and this was the last.
        self.is_unread = True  # All day so far, the configured file could not be read.
        # `arrange` derives these from the rest.
        self.held = Table[tuple[str, str, str], Rows]()  # By Holder, the rows that count.
        self._homes = Homes()

    def homes(self) -> Homes:
        return self._homes

    @property
    def grave(self) -> set[Holder]:
        """Whose doubts stop new risk."""
        return {self._homes.holder(d) for d in self.doubts if is_grave(d) and d["symbol"]}

    def opening_of(self, holder: tuple[str, str, str]) -> int:
        return sum(row["quantity"] for row in self.held.get(holder, ()))

    def large_tables(self) -> list[object]:
        return [self.file, self.given, self.doubts, self.held, *self._homes.large_tables()]

    def arrange(self) -> Steps[None]:
        """Must follow a change to the routes, and `carry` or `take`."""
        self._homes = yield from Homes.of(self.routes, self.file)
        self.held = yield from self.counting(self._homes)

    def carry(self, command: Carry) -> None:
        self.carried, self.expiries = command.positions, command.expiries
        self.file = self.carried_file = command.positions_file
        self.doubts, self.has_past, self.closed = command.doubts or [], True, command.closed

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
        self.file, self.is_dated = tables["positions"], tables["positions_dated"]
        self.given = [] if self.file == self.carried_file and not self.is_dated else self.file
        after = homes.totals(self.rows(homes))
        for row in [] if self.is_dated else traded:
            if before[holder := homes.holder(row)] != after[holder]:
                others = (each for each in self.doubts if homes.holder(each) != holder)
                self.doubts = [*others, doubt(row, "rewritten", after[holder], before[holder])]

    def counting(self, homes: Homes) -> Steps[Table[tuple[str, str, str], Rows]]:
        """By Holder, the rows that count."""
        held, sources = Table[tuple[str, str, str], Rows](), Table[Holder, str]()
        layers = {"adjusted": self.adjusted, "given": self.given, "carried": self.carried}
        for source, rows in layers.items():
            for each in self.doubts if source == "given" else ():
                if each["cause"] in DISBELIEVED:
                    sources.setdefault(homes.holder(each), "carried")
                yield
            for row in rows:
                if sources.setdefault(holder := homes.holder(row), source) == source:
                    held.setdefault(holder, []).append(row)
                yield
        yield from free(sources)
        return held

    def rows(self, homes: Homes) -> Rows:
        return list(chain.from_iterable(finish(self.counting(homes)).values()))


def overlaid(under: Rows, over: Rows, homes: Homes) -> Steps[Rows]:
    if not (under and over):
        return under or over
    replaced = yield from homes.add_up(over)
    kept = yield from select(under, lambda row: homes.holder(row) not in replaced)
    yield from free(replaced)
    return (yield from extend(kept, over))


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
    overruled or that a trade elsewhere would explain, nor one that agrees with the gateway's
    position, as tomorrow's file does.
    """
    if doubt["cause"] == "undated":
        return doubt["quantity"] != doubt["against"]
    return doubt["cause"] not in HARMLESS
