"""Decides what a positions file means for today, and what is left of it for tomorrow.

What the journal knows of today stands until something meant for today replaces it. A file without
dates may be today's or tomorrow's. For a position that has not moved today the two mean the same,
so only for one that has moved is the figure held back, as a doubt.
"""

from collections import Counter
from datetime import date

from gateway.b3.calendar import next_session, previous_session
from gateway.b3.contracts import expiry_of
from gateway.core.commands import Doubt, Json, Reading
from gateway.core.homes import Holder, Homes
from gateway.core.openings import Openings, Rows, doubt, overlaid

KEYS = frozenset(
    {
        "positions",
        "positions_dated",
        "positions_other_dates",
        "positions_earlier",
        "positions_unread",
    }
)
HELD_BACK = ("undated", "overtaken")
OF_ONE_FILE = (*HELD_BACK, "misdated", "unlisted")  # The next file takes the place of these doubts.


def read(openings: Openings, old: Json, new: Json, traded: Rows) -> Reading:
    """Of the file in the tables `new`, which follow `old`. It changes nothing."""
    if not new["positions"]:
        earlier = new.get("positions_earlier")
        return _File(openings, new, earlier, traded).misdated() if earlier else {}
    file = _File(openings, new, new["positions"], traded)
    if new["positions_dated"] and not file.is_dated_by_the_close(old):
        return file.dated()
    return {} if file.repeats(openings.file) else file.undated()


class _File:
    def __init__(self, openings: Openings, tables: Json, rows: Rows, traded: Rows) -> None:
        self.openings, self.tables, self.rows = openings, tables, rows
        self.today = date.fromisoformat(tables["trade_date"])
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
        unlisted = self._unlisted(self.homes.totals(given))
        return {"given": given, "doubts": doubts + unlisted, "is_dated": True}

    def misdated(self) -> Reading:
        """Rows of the last session that were never its openings are probably its closing figures.

        An older file says nothing against the gateway's own record, if it has one.
        """
        openings, today = self.openings, self.tables["trade_date"]
        day = max(each for each in self.tables["positions_other_dates"] if each < today)
        is_old = openings.has_past and day < previous_session(self.today).isoformat()
        if is_old or openings.given or self.repeats(openings.carried_file):
            return {}
        doubts = [each for each in openings.doubts if each["cause"] != "misdated"]
        for row in self.rows:
            holder = self.homes.holder(row)
            is_known = holder in self.adjusted or self.said[holder] == self.opened[holder]
            if not is_known and _outlasts(holder.symbol, self.today):
                doubts.append(doubt(row, "misdated", self.said[holder], self.opened[holder]))
        return {"doubts": doubts}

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
        doubts += self._unlisted(self.said)
        return {"given": given, "doubts": [*kept, *(each for each in doubts if each not in kept)]}

    def _unlisted(self, listed: Counter[Holder]) -> list[Doubt]:
        """Carried positions in the file's products that it leaves out, as it would a flat one."""
        products = {row["symbol"][:3] for row in (*self.rows, *self.openings.file)}
        carried = {self.homes.holder(row): row for row in self.openings.carried}
        return [
            doubt(row, "unlisted", 0, self.net(holder))
            for holder, row in carried.items()
            if holder not in listed
            and holder not in self.adjusted
            and holder.symbol[:3] in products
            and self.net(holder)
            and _outlasts(holder.symbol, next_session(self.today))
        ]

    def _unsettled_by(self, rows: Rows) -> list[Doubt]:
        settled = set(map(self.homes.holder, rows))
        return [
            each
            for each in self.openings.doubts
            if each["cause"] not in OF_ONE_FILE and self.homes.holder(each) not in settled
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
            cause = "disputed" if each["cause"] == "undated" else "repeated"
            doubts.append(doubt(each, cause, said, net))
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


def _outlasts(symbol: str, day: date) -> bool:
    return (expiry_of(symbol, day) or date.max) > day


def _without_routes(rows: Rows) -> Counter[tuple[str, str, int]]:
    return Counter((row["account"].lstrip("0"), row["symbol"], row["quantity"]) for row in rows)
