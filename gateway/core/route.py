"""One client session and one exchange session, and what crosses between them."""

from __future__ import annotations

import cython

from gateway.fix.codes import pack_type

if not cython.compiled:
    from gateway.core.age import Age
    from gateway.core.counters import publish_session
    from gateway.core.trading_day import Day
    from gateway.fix import tags
    from gateway.fix.session import Session
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind
    from gateway.journal.records import Stored
    from gateway.memory import Memory
    from gateway.native import Array, Bytes
    from gateway.risk.checks import Permissions
    from gateway.risk.tables import RouteRow


def closed(name: str) -> RouteRow:
    """Of a route that the tables do not name. It allows no account."""
    return {
        "name": name,
        "accounts": [],
        "pass_symbols": [],
        "allow_messages": [],
        "reject_codes": "fix",
        "cancel_on_disconnect": False,
    }


class Settings:
    """A route's own keys, made ready beforehand so that many routes can change in one step."""

    def __init__(self, row: RouteRow) -> None:
        self.permissions = Permissions(
            row["accounts"], row["pass_symbols"], row.get("require_limit", False)
        )
        self.b3_codes = row["reject_codes"] == "b3"
        self.cancel_on_disconnect = row["cancel_on_disconnect"]
        self.max_age_ns = row.get("max_order_age_ns", 0)
        self.memory = Memory()
        room = self.memory.reserve(len(row["allow_messages"]) + 1, 8)
        self.allowed_types: Array[int] = cython.cast("int64_t*", room)
        for index, type in enumerate(row["allow_messages"]):
            self.allowed_types[index] = pack_type(type)


class Route:
    def __init__(self, day: Day, id: int, name: str, sessions: list[Session]) -> None:
        self.day, self.id, self.name = day, id, name
        self.client, self.exchange = sessions
        self.counters = self.day.counters.for_route(name)
        self.accepted = self.rejected = 0  # Since their latency was last recorded.
        self.orphaned_before = 0  # Day orders from before this journal offset are cancelled.
        self.grace_ns = -1  # How long the client may be away and keep them, if it has asked.
        self.orphan_at_ns = 0  # When that runs out.
        self.logged_on_at = 0  # The journal offset of the last Logon to the exchange.
        self.cancels_taken_ns = 0  # When the exchange last gave reason to try cancels again,
        self.probed_ns = 0  # and when one was last sent just to find out.
        self.wasted = 0  # Bytes of journal that the client's refused messages have taken.
        self.is_leaving = False  # A reload has ended its session with B3, which is still up.
        self.age = Age()
        self.configure(Settings(closed(name)))

    def configure(self, settings: Settings) -> None:
        self.settings, self.permissions = settings, settings.permissions
        self.b3_codes, self.max_age_ns = settings.b3_codes, settings.max_age_ns
        self.cancel_on_disconnect = settings.cancel_on_disconnect

    def allows(self, type: int) -> bool:
        index = 0
        while self.settings.allowed_types[index] not in (0, type):
            index += 1
        return self.settings.allowed_types[index] != 0

    def forward(self, to: Session, origin: int, marks: int) -> int:
        """Passes on the message in hand, its body byte for byte. Returns its journal offset."""
        body, end = self.day.message.body, self.day.message.end
        if not self.day.message.plain_header or self.day.message.flaw >= 0:
            self.day.writer.carry(self.day.message, 0)
            body, end = self.day.writer.data, self.day.writer.data + self.day.writer.size
        return self.emit(to, body, end - body, origin, marks)

    def forward_reject(self, to: Session, origin: int, rejected: Stored) -> int:
        """Passes on a 35=3 or 35=j with the number that its reader gave the rejected message."""
        self.day.writer.carry(self.day.message, tags.REF_SEQ_NUM)
        self.day.writer.add_number(tags.REF_SEQ_NUM, rejected.origin)
        return self.emit(to, self.day.writer.data, self.day.writer.size, origin, 0)

    def emit(self, to: Session, body: Bytes, size: int, origin: int, marks: int) -> int:
        """A client's messages wait for it. Nothing ever waits for the exchange."""
        if to is self.client:
            to.outbox.deliver(self.day.message.type, body, size, origin)
        else:
            to.outbox.send(self.day.message.type, body, size, origin, marks)
        return self.day.journal.offset_of(to.outbox.newest)

    def set_grace(self, grace_ns: int) -> None:
        if grace_ns != self.grace_ns and self.day.journal.has_room(journal_codes.FLOOR):
            self.day.journal.add_number(Kind.GRACE, self.client.id, grace_ns)
        self.grace_ns, self.orphan_at_ns = grace_ns, 0

    def orphan(self) -> None:
        """Has every day order sent so far cancelled."""
        self.orphaned_before, self.day.sweep_due = self.day.journal.used, True
        if self.day.book.live_by_route[self.id] and self.day.journal.has_room(journal_codes.FLOOR):
            self.day.journal.add_bytes(Kind.ORPHANED, self.client.id, 0, b"", 0)
        self.set_grace(-1)

    def miss_client(self) -> None:
        if self.cancel_on_disconnect or self.grace_ns == 0:
            self.orphan()
        elif self.grace_ns > 0:
            self.orphan_at_ns = self.day.journal.steady_ns + self.grace_ns

    def lose_client(self) -> None:
        """The gateway itself is starting or stopping."""
        self.miss_client()
        self.day.journal.commit()

    def tick(self) -> None:
        self.client.tick()
        self.exchange.tick()
        if 0 < self.orphan_at_ns <= self.day.journal.steady_ns:
            self.orphan()
            self.day.journal.commit()
        publish_session(self.counters.client, self.client)
        publish_session(self.counters.exchange, self.exchange)
        self.counters.live_orders = self.day.book.live_by_route[self.id]
