"""A position's one history: what was carried, what a file gave for today, and what was adjusted.

The day's fills are the book's. Nothing is decided here: `positions_file.py` decides what a file
means, and the journal records its `Reading`.
"""

from collections import Counter
from collections.abc import Iterable

from gateway.core.commands import Adjust, Carry, Doubt, Json, Reading
from gateway.core.homes import Holder, Homes
from gateway.risk.tables import PositionRow, RouteRow

Rows = list[PositionRow]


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

    def homes(self) -> Homes:
        return Homes(self.routes, self.file)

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
        homes = self.homes()
        before, self.is_unread = self.totals(homes), False
        self.file, self.is_dated = tables["positions"], tables["positions_dated"]
        self.given = [] if self.file == self.carried_file and not self.is_dated else self.file
        after = self.totals(homes)
        for row in [] if self.is_dated else traded:
            if before[holder := homes.holder(row)] != after[holder]:
                self._settle(holder, homes)
                self.doubts.append(doubt(row, "rewritten", after[holder], before[holder]))

    def adjust(self, command: Adjust, traded: Rows) -> None:
        homes, row = self.homes(), command.row()
        holder = homes.holder(row)
        row["quantity"] -= homes.totals(traded)[holder]
        self.adjusted = [*(each for each in self.adjusted if homes.holder(each) != holder), row]
        self._settle(holder, homes)

    def rows(self, homes: Homes) -> Rows:
        return overlaid(overlaid(self.carried, self.given, homes), self.adjusted, homes)

    def totals(self, homes: Homes) -> Counter[Holder]:
        return homes.totals(self.rows(homes))

    def placed(self, traded: Rows) -> Counter[tuple[str, str, str]]:
        """Each holding's opening. Fills stay where they were made, so an opening moves them."""
        homes = self.homes()
        openings: Counter[tuple[str, str, str]] = Counter()
        for row in [*self.rows(homes), *traded]:
            openings[homes.holder(row).route, row["account"], row["symbol"]] += row["quantity"]
        for row in traded:
            openings[row["route"], row["account"], row["symbol"]] -= row["quantity"]
        return openings

    def in_grave_doubt(self) -> set[Holder]:
        grave = list(filter(is_grave, self.doubts))
        return set(map(self.homes().holder, grave)) if grave else set()

    def _settle(self, holder: Holder, homes: Homes) -> None:
        self.doubts = [each for each in self.doubts if homes.holder(each) != holder]


def overlaid(under: Rows, over: Rows, homes: Homes) -> Rows:
    replaced = set(map(homes.holder, over))
    return [*(row for row in under if homes.holder(row) not in replaced), *over]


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
    return doubt["cause"] not in ("overtaken", "repeated", "unlisted", "adjusted")


def named(rows: Iterable[tuple[int, str, str, int]], routes: list[str]) -> Rows:
    return [
        {"route": routes[route], "account": account, "symbol": symbol, "quantity": quantity}
        for route, account, symbol, quantity in rows
    ]
