"""Decides what a positions file means for today, and what is left of it for tomorrow.

What the journal knows of today stands until something meant for today replaces it. A file without
dates may be today's or tomorrow's. For a position that has not moved today the two mean the same,
so only for one that has moved is the figure held back, as a doubt.
"""

from collections import Counter

from gateway.core.commands import Doubt, Json, Reading
from gateway.core.homes import Holder, Homes
from gateway.core.openings import Openings, Rows, doubt, overlaid

KEYS = frozenset({"positions", "positions_dated", "positions_other_dates"})
HELD_BACK = ("undated", "overtaken")  # The next file takes the place of these doubts.


def read(openings: Openings, old: Json, new: Json, traded: Rows) -> Reading:
    """Of the file in the tables `new`, which follow `old`. It changes nothing."""
    if not new["positions"]:
        return {}
    file = _File(openings, new, traded)
    if new["positions_dated"] and not file.is_dated_by_the_close(old):
        return file.dated()
    return {} if file.repeats(openings.file) else file.undated()


class _File:
    def __init__(self, openings: Openings, tables: Json, traded: Rows) -> None:
        self.openings, self.tables, self.rows = openings, tables, tables["positions"]
        self.homes = homes = Homes(tables["routes"], self.rows)
        self.said, self.opened = homes.totals(self.rows), openings.totals(homes)
        self.traded, self.adjusted = homes.totals(traded), homes.totals(openings.adjusted)
        self.moved = {holder for holder, net in self.traded.items() if net} | set(self.adjusted)

    def net(self, holder: Holder) -> int:
        return self.opened[holder] + self.traded[holder]

    def repeats(self, rows: Rows) -> bool:
        """In any order, and whatever has become of its routes' names."""
        if all(row["route"] in self.homes.routes_of(row["account"]) for row in rows):
            return dict(self.homes.totals(rows)) == dict(self.said)
        return _without_routes(rows) == _without_routes(self.rows)

    def is_dated_by_the_close(self, old: Json) -> bool:
        """All day it had an earlier date. Now it has today's, and the positions as they stand."""
        dates = old.get("positions_other_dates")
        was_earlier = bool(dates) and max(dates or ()) < self.tables["trade_date"]
        agrees = bool(self.moved) and all(self.said[each] == self.net(each) for each in self.moved)
        return was_earlier and agrees and not self.openings.is_dated

    def dated(self) -> Reading:
        """A file that has moved on to a later date need no longer have all of today's rows."""
        today, given = self.tables["trade_date"], self.rows
        if any(day > today for day in self.tables.get("positions_other_dates", ())):
            given = overlaid(self.openings.given, given, self.homes)
        before = self.homes.totals(self.openings.given) if self.openings.is_dated else {}
        news = [row for row in self.rows if before.get(self.homes.holder(row)) != row["quantity"]]
        doubts = self._unsettled_by(news)
        for row in news:
            opening = self.adjusted.get(self.homes.holder(row), row["quantity"])
            if opening != row["quantity"]:
                doubts.append(doubt(row, "adjusted", row["quantity"], opening))
        return {"given": given, "doubts": doubts, "is_dated": True}

    def undated(self) -> Reading:
        if self.repeats(self.openings.carried_file):  # Yesterday's has been put back.
            is_untouched = not (self.moved or self.openings.is_dated)
            return {"given": [] if is_untouched else self.openings.given}
        last, taken, doubts = self.homes.totals(self.openings.file), [], []
        for row in self.rows:
            holder, said = self.homes.holder(row), row["quantity"]
            is_repeated, is_opening = last.get(holder) == said, self.opened[holder] == said
            if holder in self.moved:
                cause = "overtaken" if is_opening else "repeated" if is_repeated else "undated"
                doubts.append(doubt(row, cause, said, self.net(holder)))
                continue
            if is_repeated and not is_opening:  # The file was edited, or the position did return.
                doubts.append(doubt(row, "repeated", said, self.net(holder)))
            if not (is_repeated and self.moved):
                taken.append(row)
        given = overlaid(self.openings.given, taken, self.homes) if self.moved else taken
        kept = self._unsettled_by(
            [r for r in taken if last.get(self.homes.holder(r)) != r["quantity"]]
        )
        return {"given": given, "doubts": [*kept, *(each for each in doubts if each not in kept)]}

    def _unsettled_by(self, rows: Rows) -> list[Doubt]:
        settled = set(map(self.homes.holder, rows))
        return [
            each
            for each in self.openings.doubts
            if each["cause"] not in HELD_BACK and self.homes.holder(each) not in settled
        ]


def close(openings: Openings, positions: Rows) -> tuple[Rows, list[Doubt]]:
    """The positions and the doubts that tomorrow begins with."""
    homes = openings.homes()
    nets, early, doubts = homes.totals(positions), [], []
    for each in openings.doubts:
        said, net = each["quantity"], nets[homes.holder(each)]
        if each["cause"] not in HELD_BACK:
            doubts.append(each)
        elif said in (each["against"], net):
            pass  # It was the position of its moment, which the fills explain.
        elif each["cause"] == "undated" and net == each["against"]:  # Nothing came after it.
            early.append(each)
            doubts.append(doubt(each, "early", said, net))
        else:
            doubts.append(doubt(each, "repeated", said, net))
    rows: Rows = [
        {
            "route": r["route"],
            "account": r["account"],
            "symbol": r["symbol"],
            "quantity": r["quantity"],
        }
        for r in overlaid(positions, list(early), homes)
    ]
    return [row for row in rows if row["quantity"]], doubts


def _without_routes(rows: Rows) -> Counter[tuple[str, str, int]]:
    return Counter((row["account"].lstrip("0"), row["symbol"], row["quantity"]) for row in rows)
