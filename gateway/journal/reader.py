"""Reads a journal, finished or still being written, as Python values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from gateway.journal.codes import FEED_SESSION, FILE_HEADER_SIZE, MAX_UNIT, NO_SESSION, Kind
from gateway.journal.files import read_trade_date, scanning

Peer = Literal["client", "exchange", "market_data", ""]


@dataclass(frozen=True)
class Entry:
    kind: Kind
    route: str  # Empty unless the entry belongs to a route.
    peer: Peer
    flags: int
    fields: dict[str, Any]  # The kind's record in records.pyi.
    data: bytes  # Its text or its FIX message.


@dataclass(frozen=True)
class Unit:
    offset: int
    time_ns: int
    entries: list[Entry]

    def first(self, *kinds: Kind) -> Entry | None:
        return next((entry for entry in self.entries if entry.kind in kinds), None)


class Reader:
    """Each call to `units` goes on from where the last one stopped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.trade_date = read_trade_date(path)
        self.offset = FILE_HEADER_SIZE
        self._routes: dict[int, str] = {}

    def units(
        self,
        kinds: Iterable[Kind] = Kind,
        containing: Sequence[bytes] = (),
        stop: int | None = None,
    ) -> Iterator[Unit]:
        """The units that have an entry of one of these kinds. Others are skipped in C.

        So are those that start from the offset `stop` on, and, but for commands, those that hold
        none of `containing`.
        """
        wanted = set(kinds)
        mask = sum(1 << kind for kind in wanted | {Kind.ROUTE})
        with scanning(self.path, self.offset) as scanner:
            while found := scanner.read_unit(mask, containing, stop):
                self.offset = scanner.offset
                offset, time_ns, raw = found
                unit = Unit(offset, time_ns, [self._entry(*entry) for entry in raw])
                if unit.first(*wanted):
                    yield unit
            self.offset = scanner.offset

    def message_at(self, offset: int) -> bytes:
        """The FIX message in the entry at an offset, as another entry names it."""
        with self.path.open("rb") as file:
            file.seek(offset)
            size = int.from_bytes(file.read(4), "little")
            entry = file.read(min(max(size - 4, 0), MAX_UNIT))
        return b"".join(entry.partition(b"8=FIX.4.4\x01")[1:])

    def _entry(self, fields: dict[str, Any], data: bytes) -> Entry:
        del fields["size"]
        kind, session, flags = Kind(fields.pop("kind")), fields.pop("session"), fields.pop("flags")
        if kind == Kind.ROUTE:
            self._routes[session // 2] = data.decode(errors="replace")
        if session in (NO_SESSION, FEED_SESSION):
            peer: Peer = "market_data" if session == FEED_SESSION else ""
        else:
            peer = "exchange" if session % 2 else "client"
        return Entry(kind, self._routes.get(session // 2, ""), peer, flags, fields, data)
