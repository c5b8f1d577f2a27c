"""Searches a journal. Nothing grows with its size, and most units are skipped by their bytes."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path

from gateway.b3.calendar import SAO_PAULO
from gateway.errors import InputError
from gateway.fix import tags
from gateway.journal import files
from gateway.journal.codes import MIB, Ending, Kind
from gateway.journal.reader import Reader, Unit
from gateway.offline.limits import describe
from gateway.offline.rows import MESSAGES, Row, Rows
from gateway.tables.coverage import limits_on, matches, same_account, unpadded

Progress = Callable[[int], object]  # Told how many bytes a pass has read.
Moment = datetime | time  # A time alone is the time of day in São Paulo.

SLICE = 8 * MIB
MAX_NEEDLES = 16  # Each one is another search of every unit.
IDS = ("cl_ord_id", "orig_cl_ord_id", "order_id")
NO_ORDER_ID = "NONE"
REJECTS = ("\x0135=3\x01", "\x0135=j\x01")  # Their own text need not name their order.
BAD_TAIL = "%s: the last record, at byte %d, is cut short or fails its checksum"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Query:
    order: str | None = None
    route: str | None = None
    account: str | None = None
    symbol: str | None = None
    verdict: str | None = None
    reason: str | None = None
    since: Moment | None = None
    until: Moment | None = None

    def admits(self, row: Row) -> bool:
        warned = self.verdict == "warned"
        return (
            self.route in (None, row.get("route"))
            and (not self.account or same_account(row.get("account", ""), self.account))
            and (not self.symbol or ("symbol" in row and matches(row["symbol"], self.symbol)))
            and ("warning" in row if warned else self.verdict in (None, row.get("verdict")))
            and self.reason in (None, row.get("warning" if warned else "reason"))
        )

    def covers(self, time_ns: int) -> bool:
        return not (self.since and _is_before(time_ns, self.since)) and not (
            self.until and not _is_before(time_ns, self.until)
        )

    def kinds(self) -> list[Kind]:
        if self.verdict == "rejected" or (self.reason and self.verdict != "warned"):
            return [Kind.REFUSED]
        return [Kind.ACCEPTED, Kind.REFUSED] if self.verdict else [*MESSAGES, Kind.EVENT]

    def needles(self) -> list[str]:
        """Text that any message which it admits must hold."""
        if self.reason and self.verdict != "warned":
            return [f"58={self.reason}:"]
        if self.symbol:
            return ["55=" + re.split(r"[*?]", self.symbol)[0]]
        return account_needles(self.account) if self.account else []


def account_needles(account: str) -> list[str]:
    """As it is, or after leading zeros."""
    return [f"{start}{unpadded(account)}\x01" for start in ("\x011=", "0")]


def _id_needles(id: str) -> list[str]:
    """With their tags, since the id may also be every order's account, symbol or quantity."""
    return [f"\x01{tag}={id}\x01" for tag in (tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID, tags.ORDER_ID)]


def _is_before(time_ns: int, moment: Moment) -> bool:
    seconds, micros = divmod(time_ns // 1000, 10**6)
    at = datetime.fromtimestamp(seconds, SAO_PAULO).replace(microsecond=micros)
    return at < moment if isinstance(moment, datetime) else at.time() < moment


def search(path: Path, query: Query, progress: Progress = lambda done: None) -> Iterator[Row]:
    """In the journal's order. Damage is an error, raised after all that lies before it."""
    life = Life(path, query.order, progress) if query.order else None
    needles = life.needles() if life else query.needles()
    needles += REJECTS if needles else ()
    reader = Reader(path)
    rows = Rows(reader)
    for unit in units(reader, [*query.kinds(), Kind.COMMAND], needles, progress):
        is_covered = query.covers(unit.time_ns)
        for row in rows.of(unit) if is_covered or unit.first(Kind.COMMAND) else ():
            if life and not life.includes(row):
                continue
            if life and "verdict" in row and row["event"] != "cancel" and "symbol" in row:
                account = row.get("account") or life.account_of(row)
                place = row["route"], account, row["symbol"]
                limits = limits_on(rows.limits, *place, reader.trade_date, rows.closures)
                row["limits"] = " | ".join(map(describe, limits)) or "none"
            if is_covered and query.admits(row):
                yield row
    check_tail(reader)


def check_tail(reader: Reader) -> None:
    used, ending = files.verify(reader.path, reader.offset)
    if ending == Ending.CORRUPT_TAIL:
        log.warning(BAD_TAIL, reader.path, used)


def units(
    reader: Reader, kinds: Sequence[Kind], needles: Iterable[str], progress: Progress
) -> Iterator[Unit]:
    """A slice at a time, so that little of the file is mapped in. It does not chase a writer."""
    texts = [needle.encode("latin-1", "replace") for needle in needles]
    size = reader.path.stat().st_size
    while True:
        stop = reader.offset + SLICE
        yield from reader.units(kinds, containing=texts, stop=stop)
        progress(reader.offset)
        if not stop <= reader.offset < size:
            return


class Life:
    """The messages of the orders that ever had one id, found through their OrderIDs."""

    def __init__(self, path: Path, id: str, progress: Progress) -> None:
        self.path, self.id, self.progress = path, id, progress
        self.orders: set[tuple[str, str]] = set()  # By route and OrderID.
        # What each ClOrdID that they had stood for: its symbols, and with each the account.
        self.names: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        for row in self._rows(_id_needles(id)):
            if id in map(row.get, IDS) and row.get("order_id", NO_ORDER_ID) != NO_ORDER_ID:
                self.orders.add((row["route"], row["order_id"]))
        wanted = {f"37={order_id}\x01" for _, order_id in self.orders}
        for row in self._rows(wanted if len(wanted) <= MAX_NEEDLES else []) if wanted else ():
            if (row["route"], row.get("order_id")) in self.orders:
                for name in filter(None, map(row.get, IDS[:2])):
                    known, symbol = self.names[row["route"], name], row.get("symbol", "")
                    known[symbol] = row.get("account") or known.get(symbol, "")

    def _rows(self, needles: Iterable[str]) -> Iterator[Row]:
        rows = Rows(Reader(self.path))
        for unit in units(rows.reader, MESSAGES, needles, self.progress):
            yield from rows.of(unit)

    def needles(self) -> list[str]:
        ids = {self.id} | {id for _, id in (*self.orders, *self.names)}
        if len(ids) <= MAX_NEEDLES:
            return [needle for id in ids for needle in _id_needles(id)]
        symbols = {symbol for known in self.names.values() for symbol in known}
        return [f"={text}\x01" for text in {self.id, *symbols}] if "" not in symbols else []

    def includes(self, row: Row) -> bool:
        if self.id in map(row.get, IDS):
            return True
        if row.get("order_id", NO_ORDER_ID) != NO_ORDER_ID:
            return (row["route"], row["order_id"]) in self.orders
        return any(row.get("symbol") in known for known in self._known(row))

    def account_of(self, row: Row) -> str:
        """A replace need not repeat it."""
        return max((known.get(row["symbol"], "") for known in self._known(row)), default="")

    def _known(self, row: Row) -> Iterator[dict[str, str]]:
        return (self.names.get((row["route"], row[key]), {}) for key in IDS[:2] if key in row)


def verify(path: Path, progress: Progress = lambda done: None) -> tuple[bool, str]:
    """Whether every unit passes its checksum, and what was found."""
    reader = Reader(path)
    for _ in units(reader, [], [], progress):
        pass
    try:
        used, ending = files.verify(path, reader.offset)
    except InputError as error:
        return False, str(error)
    if ending == Ending.CORRUPT_TAIL:
        return False, BAD_TAIL % (path, used)
    torn = "; one more is unfinished, and none of it was sent" if ending == Ending.TORN else ""
    return True, f"{path}: {reader.trade_date}, {used:,} bytes of records, all sound{torn}"
