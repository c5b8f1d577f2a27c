"""What the comparison must remember of a whole day. It is on disk, so memory does not grow.

It is only an index of the journal and the store, and is made afresh at every start.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import orjson

from gateway.dropcopy.reports import Change

PAGE_ROWS = 200
SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA cache_size = -16384;
CREATE TABLE seen (key TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE fills (key TEXT PRIMARY KEY, first TEXT, quantity INT, price INT) WITHOUT ROWID;
CREATE TABLE pairs (key TEXT UNIQUE, state INTEGER, holder TEXT, ours BLOB, theirs BLOB);
CREATE INDEX open ON pairs (state) WHERE state = 1;
CREATE INDEX late ON pairs (holder) WHERE state = 2;
BEGIN;
"""

Lots = Sequence[tuple[int, int | None]]  # Quantities and their prices. Sales are negative.


class State(IntEnum):
    CLOSED = 0  # Settled, or not this gateway's. A late twin opens it again.
    OPEN = 1
    LATE = 2  # Both agree, but an operator may have acted before the second came.


class Trade(NamedTuple):
    """A fill, a bust or a correction, as one side has it."""

    time_ns: int
    change: Change
    exec_id: str
    route: str  # The gateway's only.
    session: str  # The copy's only.
    account: str
    symbol: str
    is_buy: bool
    quantity: int
    price: int | None
    order_id: str
    trade_id: str
    strategy: str  # For a leg, what links it to its strategy's own report.
    transact_time: str
    effect: int  # On the position.
    lots: Lots  # That effect, by price.


class Pair(NamedTuple):
    key: str
    ours: Trade | None
    theirs: Trade | None


class Ledger:
    def __init__(self, path: Path) -> None:
        self._path = path
        path.unlink(missing_ok=True)
        path.touch(0o640)
        self._db = sqlite3.connect(path, isolation_level=None)
        self._db.executescript(SCHEMA)

    def close(self) -> None:
        self._db.close()
        self._path.unlink(missing_ok=True)

    def is_new(self, key: str) -> bool:
        """True only the first time."""
        return self._db.execute("INSERT OR IGNORE INTO seen VALUES (?)", (key,)).rowcount > 0

    def has_seen(self, key: str) -> bool:
        return self._db.execute("SELECT 1 FROM seen WHERE key = ?", (key,)).fetchone() is not None

    def fill(self, key: str) -> tuple[str, int, int | None] | None:
        """The first key of a copied fill, which a correction may rename, and what stands of it."""
        query = "SELECT f.key, f.quantity, f.price FROM fills n JOIN fills f ON f.key = n.first"
        row = self._db.execute(f"{query} WHERE n.key = ?", (key,)).fetchone()
        return (row[0], row[1], row[2]) if row else None

    def set_fill(self, key: str, first: str, quantity: int, price: int | None) -> None:
        self._db.execute("REPLACE INTO fills VALUES (?, ?, ?, ?)", (key, first, quantity, price))

    def pair(self, key: str) -> Pair:
        row = self._db.execute("SELECT ours, theirs FROM pairs WHERE key = ?", (key,)).fetchone()
        return _pair(key, *row) if row else Pair(key, None, None)

    def put(self, pair: Pair, state: State, holder: str) -> None:
        sides = (side and orjson.dumps(tuple(side)) for side in pair[1:])
        row = (pair.key, int(state), holder, *sides)
        self._db.execute("REPLACE INTO pairs VALUES (?, ?, ?, ?, ?)", row)

    def remove(self, key: str) -> None:
        self._db.execute("DELETE FROM pairs WHERE key = ?", (key,))

    def shut(self, key: str) -> None:
        self._db.execute("UPDATE pairs SET state = 0 WHERE key = ?", (key,))

    def reopen_late(self, holder: str) -> None:
        self._db.execute("UPDATE pairs SET state = 1 WHERE state = 2 AND holder = ?", (holder,))

    def open_pairs(self) -> Iterator[list[Pair]]:
        """Oldest first, a page at a time. The ledger may change between two pages."""
        query = (
            "SELECT rowid, key, ours, theirs FROM pairs WHERE state = 1 AND rowid > ? "
            "AND rowid <= ? ORDER BY rowid LIMIT ?"
        )
        after, (last,) = 0, self._db.execute("SELECT max(rowid) FROM pairs").fetchone()
        while rows := self._db.execute(query, (after, last, PAGE_ROWS)).fetchall():
            after = rows[-1][0]
            yield [_pair(*row[1:]) for row in rows]


def _pair(key: str, *sides: bytes | None) -> Pair:
    ours, theirs = (Trade(*orjson.loads(side)) if side else None for side in sides)
    return Pair(key, ours, theirs)
