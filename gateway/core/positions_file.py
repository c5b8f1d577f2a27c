"""Decides what a positions file means for today, and what is left of it for tomorrow.

What the journal knows of today stands until something meant for today replaces it. A file without
dates may be today's or tomorrow's. For a position that has not moved today the two mean the same,
so only for one that has moved is the figure held back, as a doubt.

A row that is meant for today is still not believed if the gateway's own record shows it wrong: it
was written before yesterday's last fills, or it is yesterday's close with the other sign. Any
other that differs from that close is believed, since the desk may trade elsewhere, but is listed.
"""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from itertools import chain
from typing import Any, TypeVar

from gateway.b3.calendar import next_session, previous_session
from gateway.b3.contracts import expiry_of
from gateway.core.commands import Doubt, Json, Reading
from gateway.core.homes import Holder, Homes, position_of
from gateway.core.openings import AHEAD, Openings, Row, Rows, doubt, is_grave, overlaid
from gateway.core.steps import Steps, Table, Totals, drop, every, extend, finish, select
from gateway.risk.tables import closures_in

T = TypeVar("T")

KEYS = frozenset(
    {
        "positions",
        "positions_dated",
        "positions_other_dates",
        "positions_earlier",
        "positions_next",
        "positions_unread",
    }
)
HELD_BACK = ("undated", "overtaken")
OF_ONE_FILE = (*HELD_BACK, "misdated", "unlisted")  # The next file takes the place of these doubts.


def read(openings: Openings, old: Json, new: Json, traded: Rows) -> Steps[Reading]:
    """Of the file in the tables `new`, which follow `old`. It changes nothing."""
    rows = new["positions"] or new.get("positions_earlier")
    ahead = new.get("positions_next", [])
    if not (rows or ahead):
        return {}
    file = _File(openings, new, rows or ahead)
    yield from file.add_up(traded)
    reading = yield from _read(file, old, ahead)
    litter = file.litter
    del file
    yield from drop(litter)
    return reading


def _read(file: "_File", old: Json, ahead: Rows) -> Steps[Reading]:
    openings, new = file.openings, file.tables
    reading: Reading
    if file.rows is ahead:
        reading = {}
    elif not new["positions"]:
        reading = yield from file.misdated()
    elif new["positions_dated"] and not (yield from file.is_dated_by_the_close(old)):
        reading = yield from file.dated()
    else:
        reading = {} if (yield from file.repeats(openings.file)) else (yield from file.undated())
    if ahead or "doubts" in reading:
        doubts = reading.get("doubts", openings.doubts)
        doubts = yield from select(doubts, lambda each: each["cause"] != AHEAD)
        yield from file.contradict(reading.get("given", []), doubts)
        reading["doubts"] = yield from extend(doubts, (yield from file.ahead(ahead)).values())
    return reading


class _File:
    def __init__(self, openings: Openings, tables: Json, rows: Rows) -> None:
        self.openings, self.tables, self.rows = openings, tables, rows
        self.today = date.fromisoformat(tables["trade_date"])
        self.closures = closures_in(tables)
        self.litter: list[object] = []  # All tables that were made, to be freed at the end.

    def add_up(self, traded: Rows) -> Steps[None]:
        self.homes = yield from Homes.of(self.tables["routes"], self.rows)
        self.said = yield from self._totals(self.rows)
        held = yield from self._made(self.openings.counting(self.homes))
        self.opened = yield from self._totals(chain.from_iterable(held.values()))
        self.litter += self.homes.large_tables()
        self.fills, self.traded = traded, (yield from self._totals(traded))
        self.adjusted = yield from self._totals(self.openings.adjusted)
        notes = yield from self._select(self.openings.doubts, lambda d: d["cause"] == "outrun")
        self.outrun = yield from self._totals(notes)
        is_still = yield from every(self.traded.values(), lambda net: not net)
        self.any_moved = bool(self.adjusted) or not is_still

    def net(self, holder: Holder) -> int:
        return self.opened[holder] + self.traded[holder]

    def has_moved(self, holder: Holder) -> bool:
        return self.traded[holder] != 0 or holder in self.adjusted

    def repeats(self, rows: Rows) -> Steps[bool]:
        """In any order, and whatever has become of its routes' names."""
        theirs: Totals[Any]
        ours: Totals[Any] = self.said
        if (yield from every(rows, lambda row: self.homes.allows(row["route"], row["account"]))):
            theirs = yield from self._totals(rows)
        else:
            theirs = yield from self._without_routes(rows)
            ours = yield from self._without_routes(self.rows)
        agrees = yield from every(theirs.items(), lambda pair: ours.get(pair[0]) == pair[1])
        return agrees and len(theirs) == len(ours)

    def is_dated_by_the_close(self, old: Json) -> Steps[bool]:
        """All day it had an earlier date. Now it has today's, and the positions as they stand."""
        dates = old.get("positions_other_dates")
        was_earlier = bool(dates) and max(dates or ()) < self.tables["trade_date"]
        agrees = yield from every(
            chain(self.traded, self.adjusted),
            lambda each: not self.has_moved(each) or self.said[each] == self.net(each),
        )
        return was_earlier and self.any_moved and agrees and not self.openings.is_dated

    def dated(self) -> Steps[Reading]:
        """A file that has moved on to a later date need no longer have all of today's rows."""
        today, given = self.tables["trade_date"], self.rows
        if any(day > today for day in self.tables.get("positions_other_dates", ())):
            given = yield from overlaid(self.openings.given, given, self.homes)
        before = yield from self._totals(self.openings.given if self.openings.is_dated else [])
        news = yield from self._differing(self.rows, before)
        doubts = yield from self._unsettled_by(news)
        for row in news:
            opening = self.adjusted.get(self.homes.holder(row), row["quantity"])
            if opening != row["quantity"]:
                doubts.append(doubt(row, "adjusted", row["quantity"], opening))
            yield
        listed = yield from self._totals(given)
        yield from extend(doubts, (yield from self._unlisted(listed)).values())
        yield from extend(doubts, (yield from self._doubled(listed)))
        return {"given": given, "doubts": doubts, "is_dated": True}

    def _doubled(self, listed: Totals[Holder]) -> Steps[list[Doubt]]:
        """A new opening that equals the position as it stands may have today's fills in it.

        If one does, so may that of any other position that has traded.
        """
        carried = yield from self._totals(self.openings.carried)
        doubts, is_suspect = list[Doubt](), False
        self.litter.append(doubts)
        for row in self.fills:
            holder = self.homes.holder(row)
            opening = listed.get(holder, carried[holder])
            if opening != self.opened[holder] and holder not in self.adjusted:
                is_suspect |= self.traded[holder] != 0 and listed[holder] == self.net(holder)
                doubts.append(doubt(row, "doubled", opening, self.net(holder)))
            yield
        return doubts if is_suspect else []

    def misdated(self) -> Steps[Reading]:
        """Rows of the last session that were never its openings are probably its closing figures.

        An older file says nothing against the gateway's own record, if it has one.
        """
        openings, today = self.openings, self.tables["trade_date"]
        day = max(each for each in self.tables["positions_other_dates"] if each < today)
        # The gateway may have missed days.
        last = min(
            previous_session(self.today, self.closures).isoformat(), openings.closed or today
        )
        is_old = openings.has_past and day < last
        if is_old or openings.given or (yield from self.repeats(openings.carried_file)):
            return {}
        doubts = yield from self._select(openings.doubts, lambda each: each["cause"] != "misdated")
        for row in self.rows:
            holder = self.homes.holder(row)
            is_known = holder in self.adjusted or self.said[holder] == self.opened[holder]
            if not is_known and _outlasts(holder.symbol, self.today):
                doubts.append(doubt(row, "misdated", self.said[holder], self.opened[holder]))
            yield
        return {"doubts": doubts}

    def undated(self) -> Steps[Reading]:
        if (yield from self.repeats(self.openings.carried_file)):  # Yesterday's has been put back.
            is_untouched = not (self.any_moved or self.openings.is_dated)
            return {"given": [] if is_untouched else self.openings.given}
        last, taken, doubts = (yield from self._totals(self.openings.file)), Rows(), list[Doubt]()
        self.litter += taken, doubts
        for row in self.rows:
            yield
            holder, said = self.homes.holder(row), row["quantity"]
            is_repeated, is_opening = last.get(holder) == said, self.opened[holder] == said
            if self.has_moved(holder):
                is_old = is_repeated and said != self.net(holder)
                cause = "overtaken" if is_opening else "repeated" if is_old else "undated"
                doubts.append(doubt(row, cause, said, self.net(holder)))
                continue
            if is_repeated and not is_opening:  # The file was edited, or the position did return.
                doubts.append(doubt(row, "repeated", said, self.net(holder)))
            if not (is_repeated and self.any_moved):
                taken.append(row)
        given = yield from overlaid(
            self.openings.given if self.any_moved else [], taken, self.homes
        )
        kept = yield from self._unsettled_by((yield from self._differing(taken, last)))
        yield from extend(doubts, (yield from self._unlisted(self.said)).values())
        known = yield from self._count(kept, _whole)
        new = yield from self._select(doubts, lambda each: _whole(each) not in known)
        return {"given": given, "doubts": (yield from extend(kept, new))}

    def ahead(self, rows: Rows) -> Steps[Table[Holder, Doubt]]:
        """Notes where each position stood when tomorrow's row for it was first seen."""
        self.litter.append(notes := Table[Holder, Doubt]())
        for each in self.openings.doubts:
            if each["cause"] == AHEAD:
                notes[self.homes.holder(each)] = each
            yield
        for row in rows:
            holder = self.homes.holder(row)
            if holder not in notes or notes[holder]["quantity"] != row["quantity"]:
                notes[holder] = doubt(row, AHEAD, row["quantity"], self.net(holder))
            yield
        return notes

    def contradict(self, given: Rows, doubts: list[Doubt]) -> Steps[None]:
        """Adds to the doubts the new openings that yesterday's record tells against."""
        openings = self.openings
        carried = yield from self._totals(openings.carried)
        known = yield from self._count(doubts, self._subject)
        # An operator has heard of these, and may have been asked for this very row.
        listed = yield from self._select(
            chain(openings.doubts, doubts), lambda d: is_grave(d) or d["cause"] == "unlisted"
        )
        told = yield from self._totals(listed)
        yesterday = self.today - timedelta(days=1)
        for row in (yield from self._differing(given, (yield from self._totals(openings.given)))):
            yield
            holder, said = self.homes.holder(row), row["quantity"]
            if holder in self.adjusted or said == carried[holder]:
                continue
            if said == self.outrun.get(holder):
                cause = "stale"
            elif said == -carried[holder]:
                cause = "reversed"
            elif openings.has_past and holder not in told and _outlasts(holder.symbol, yesterday):
                cause = "differs"
            else:
                continue
            if (holder, cause) not in known:
                doubts.append(doubt(row, cause, said, carried[holder]))

    def _subject(self, each: Any) -> object:
        return self.homes.holder(each), each["cause"]

    def _unlisted(self, listed: Totals[Holder]) -> Steps[Table[Holder, Doubt]]:
        """Carried positions in the file's products that it leaves out, as it would a flat one."""
        rows, tomorrow = (
            chain(self.rows, self.openings.file),
            next_session(self.today, self.closures),
        )
        products = yield from self._count(rows, lambda row: row["symbol"][:3])
        self.litter.append(doubts := Table[Holder, Doubt]())
        for row in self.openings.carried:
            holder = self.homes.holder(row)
            if (
                holder not in listed
                and holder not in self.adjusted
                and holder.symbol[:3] in products
                and self.net(holder)
                and _outlasts(holder.symbol, tomorrow)
            ):
                doubts[holder] = doubt(row, "unlisted", 0, self.net(holder))
            yield
        return doubts

    def _unsettled_by(self, rows: Rows) -> Steps[list[Doubt]]:
        """A row that was written before a position's last moves settles nothing."""
        settled = yield from self._totals((yield from self._differing(rows, self.outrun)))

        def stands(each: Doubt) -> bool:
            holder = self.homes.holder(each)
            is_gone = each["cause"] == "repeated" and holder not in self.said  # No old row is left.
            return each["cause"] not in OF_ONE_FILE and holder not in settled and not is_gone

        return (yield from self._select(self.openings.doubts, stands))

    def _differing(self, rows: Rows, totals: Totals[Holder]) -> Steps[Rows]:
        return self._select(rows, lambda row: totals.get(self.homes.holder(row)) != row["quantity"])

    def _select(self, rows: Iterable[Row], is_wanted: Callable[[Row], object]) -> Steps[list[Row]]:
        return self._made(select(rows, is_wanted))

    def _totals(self, rows: Iterable[Row]) -> Steps[Totals[Holder]]:
        return self._made(self.homes.add_up(rows))

    def _made(self, steps: Steps[T]) -> Steps[T]:
        self.litter.append(table := (yield from steps))
        return table

    def _without_routes(self, rows: Rows) -> Steps[Totals[object]]:
        return self._count(rows, lambda row: (*position_of(row), row["quantity"]))

    def _count(self, rows: Iterable[Row], key: Callable[[Row], object]) -> Steps[Totals[object]]:
        self.litter.append(counts := Totals[object]())
        for row in rows:
            counts.add(key(row))
            yield
        return counts


def close(openings: Openings, positions: Rows, unsure: list[Doubt]) -> tuple[Rows, list[Doubt]]:
    """The positions and the doubts that tomorrow begins with. The `unsure` may have moved."""
    homes = openings.homes()
    unheard = set(map(homes.holder, unsure))
    nets, early, doubts = homes.totals(positions), [], []
    for each in openings.doubts:
        said, net = each["quantity"], nets[homes.holder(each)]
        if each["cause"] == AHEAD:
            # The position moved after the row was written, or may have.
            if net not in (said, each["against"]) or homes.holder(each) in unheard:
                doubts.append(doubt(each, "outrun", said, net))
        elif each["cause"] == "outrun":
            pass  # The row never came to be used.
        elif each["cause"] not in HELD_BACK:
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
        for r in finish(overlaid(positions, list(early), homes))
    ]
    return [row for row in rows if row["quantity"]], doubts + unsure


def _outlasts(symbol: str, day: date) -> bool:
    return (expiry_of(symbol, day) or date.max) > day


def _whole(each: Doubt) -> object:
    return frozenset(each.items())
