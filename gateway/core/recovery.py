"""Rebuilds a core from its journal. It applies the recorded facts and decides nothing.

A checksum proves only that an entry is as it was written, so whatever would be used as an offset
or an index is checked first. The methods that apply an entry return False if it makes no sense.
"""

from __future__ import annotations

from collections.abc import Callable

import cython

from gateway.core.commands import UnknownCommandError
from gateway.errors import InputError

if not cython.compiled:
    from gateway.core.assembly import Core
    from gateway.core.decoder import read_trader
    from gateway.core.requests import adds_risk, is_order
    from gateway.core.route import Route
    from gateway.core.witness import Witness
    from gateway.feed.market import as_name
    from gateway.fix import tags
    from gateway.fix.codes import MsgType
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind, Mark
    from gateway.journal.records import Carried, Decision, Entry, Listed, Number, Quoted, Stored
    from gateway.journal.scanner import Scanner
    from gateway.native import set_aside
    from gateway.risk import codes as risk_codes
    from gateway.risk.book import latest_version
    from gateway.risk.checks import merge
    from gateway.risk.codes import Id, Lifetime, Outcome, Phase
    from gateway.risk.records import Request


def tail_of(entry: Entry) -> bytes:
    text: bytes = cython.cast("char*", entry)[cython.sizeof(Entry) : entry.size]
    return text


class Recovery:
    def __init__(
        self,
        core: Core,
        on_command: Callable[[bytes], object],
        on_decision: Callable[[Route, bytes, int], object] | None = None,
        witness: Witness | None = None,
    ) -> None:
        """`on_decision` sees each request, with its recorded reason, before it takes effect."""
        self.core, self.day = core, core.day
        self.on_command, self.on_decision, self.witness = on_command, on_decision, witness
        self.source = 0  # The offset of the message that a fact refers to.
        self.place = 0  # The offset of the entry being applied.
        self.cold = 0  # What lies before this is no longer resident.
        self.scanner = Scanner(b"", 0, journal_codes.FILE_HEADER_SIZE)
        self.scanner.base = self.day.journal.base

    def run(self) -> None:
        """Applies all that the journal held when it was opened."""
        self.advance(self.day.journal.used, self.day.journal.used)

    def advance(self, end: int, most_bytes: int) -> None:
        """Goes on with the whole units before `end`, which the file must reach."""
        self.scanner.size, self.stop = end, self.scanner.offset + most_bytes
        while self.scanner.offset < self.stop and self.scanner.next_unit():
            self.day.journal.used = max(self.day.journal.used, self.scanner.offset)
            self.apply_unit()
            if self.scanner.offset - self.cold > 2 * journal_codes.WARM:
                set_aside(self.day.journal.base + self.cold, journal_codes.WARM)
                self.cold += journal_codes.WARM
        if self.day.instruments.is_stale:
            self.core.upkeep.finish()

    def pause(self) -> None:
        """Has `advance` return after the unit in hand."""
        self.stop = 0

    def apply_unit(self) -> int:
        self.day.journal.now_ns, self.source = self.scanner.unit.time_ns, 0
        while self.scanner.cursor < self.scanner.offset:
            self.place = self.scanner.cursor
            entry = self.scanner.next_entry()
            if self.witness is not None:
                self.witness.before(entry)
            if not self.apply(entry):
                raise ValueError(
                    f"the record at byte {self.place} makes no sense, though its checksum is "
                    "right. Restore the journal from a copy, or move it away and reconcile "
                    "orders and positions with the exchange"
                )
            if self.witness is not None:
                self.witness.after(entry)
        return 0

    def apply(self, entry: Entry) -> bool:
        if entry.kind == Kind.ROUTE:
            if entry.session != 2 * len(self.core.routes) or not tail_of(entry).isascii():
                return False
            self.core.add_route(tail_of(entry).decode())
        elif entry.kind == Kind.COMMAND:
            try:
                self.on_command(tail_of(entry))
            except UnknownCommandError as error:
                raise ValueError(
                    f"{error}, at byte {self.place}: use the release that wrote it, or a later one"
                ) from None
            except InputError:
                raise
            except Exception:  # Any JSON may stand here, and it can be wrong in any way.
                return False
        elif entry.kind == Kind.LISTING:
            self.core.market.apply_listing(cython.cast(cython.pointer[Listed], entry))
        elif entry.kind == Kind.MARKET:
            quoted = cython.cast(cython.pointer[Quoted], entry)
            if not Phase.UNKNOWN <= quoted.phase <= Phase.CLOSED:
                return False
            self.core.market.apply_quote(quoted)
        elif entry.kind == Kind.FEED_DOWN:
            self.day.instruments.lose_feed()
        elif entry.session // 2 < len(self.core.routes):
            return self.apply_to_route(entry, self.core.routes[entry.session // 2])
        else:
            return entry.session == journal_codes.FEED_SESSION
        return True

    def apply_to_route(self, entry: Entry, route: Route) -> bool:
        kind, session = entry.kind, route.exchange if entry.session % 2 else route.client
        route.wasted += self.scanner.unit.size if kind == Kind.REFUSED else 0
        if kind in (Kind.SENT, Kind.HELD, Kind.KEPT):
            self.source = self.day.journal.offset_of(entry)
            if kind == Kind.SENT and entry.flags & Mark.OWN_CANCEL:
                self.day.settle(kind, route.id, self.source)
            if kind != Kind.KEPT:
                return session.outbox.recover(cython.cast(cython.pointer[Stored], entry))
        elif kind == Kind.RECEIVED:
            session.next_in = cython.cast(cython.pointer[Number], entry).number
            return session.next_in > 0
        elif kind == Kind.RESET:
            session.next_in, session.outbox.sent.count = 1, 0
        elif kind in (Kind.LOST, Kind.UNDONE, Kind.FORGOTTEN):
            offset = cython.cast(cython.pointer[Number], entry).number
            if not self.is_request(offset, entry):
                return False
            self.day.settle(kind, route.id, offset)
        elif kind == Kind.GRACE:
            route.grace_ns = cython.cast(cython.pointer[Number], entry).number
            return -1 <= route.grace_ns <= 60 * risk_codes.SECOND_NS
        elif kind == Kind.ORPHANED:
            route.orphaned_before = self.place
        elif kind == Kind.EVENT or (kind == Kind.REFUSED and self.on_decision is None):
            pass
        elif not self.source or not self.day.recall(self.source):
            return False  # The rest are facts about a message.
        elif kind == Kind.REPORT:
            report = self.day.decoder.read_report(self.day.stored, route.id, self.source)
            self.day.tracker.apply(report)
        elif kind == Kind.CARRIED:
            return self.restore(cython.cast(cython.pointer[Carried], entry), route.id)
        else:
            if self.on_decision is not None:
                reason = cython.cast(cython.pointer[Decision], entry).reason
                self.on_decision(route, self.day.stored.data[: self.day.stored.size], reason)
                self.day.recall(self.source)
            return kind == Kind.REFUSED or self.accept(route.id)
        return True

    def is_request(self, offset: int, before: Entry) -> bool:
        """Whether an earlier message starts at the offset. A carried order's is a KEPT one."""
        end = self.day.journal.offset_of(before)
        if offset % 8 or not journal_codes.FILE_HEADER_SIZE <= offset < end:
            return False
        entry = cython.cast(cython.pointer[Entry], self.day.journal.base + offset)
        least = cython.sizeof(Stored) if entry.kind == Kind.SENT else cython.sizeof(Entry)
        return entry.kind in (Kind.SENT, Kind.KEPT) and least <= entry.size <= end - offset

    def accept(self, route: int) -> bool:
        """Tracks the message in `stored`, if it is one that adds risk."""
        type = self.day.stored.type
        if not is_order(type) and adds_risk(self.day.stored):
            self.day.book.strays.add(route, self.source, Outcome.GONE, False)
        if not is_order(type) or type == MsgType.CANCEL:
            return True
        self.day.decoder.read_request(self.day.stored, route)
        for index in range(self.day.decoder.count):
            request = self.day.decoder.requests + index
            if not request.cl_ord_id.size or request.side not in (risk_codes.BUY, risk_codes.SELL):
                return False
            self.resolve(request)
        self.day.track(self.source)
        return True

    def resolve(self, request: Request) -> None:
        """Finds again the order and the holding that the checks found."""
        instrument = self.day.instruments.intern(request.symbol)
        if not instrument:
            return
        if self.day.stored.type != MsgType.REPLACE:
            request.holding = self.day.exposure.holdings.intern(
                request.route, request.account, request.trader, instrument
            )
            return
        request.order = self.day.book.find_target(request, instrument)
        if request.order:
            request.holding = request.order.holding
            merge(request.terms, latest_version(request.order).terms)

    def restore(self, carried: Carried, route: int) -> bool:
        if not as_name(carried.cl_ord_id).size or not 0 <= carried.side <= risk_codes.SELL:
            return False
        request, terms = self.day.decoder.requests, self.day.decoder.requests.terms
        instrument = self.day.instruments.intern(as_name(carried.symbol))
        account = as_name(carried.account)
        read_trader(self.day.stored, self.day.stored.field(tags.NO_PARTY_IDS), request.trader)
        holding = (
            self.day.exposure.holdings.intern(route, account, request.trader, instrument)
            if instrument
            else cython.NULL
        )
        if not holding or self.day.book.used == self.day.book.capacity:
            self.day.exposure.overflowed = True
            return True
        request.holding, request.side = holding, carried.side
        request.cl_ord_id[0] = as_name(carried.cl_ord_id)[0]
        terms.quantity, terms.type = carried.quantity, carried.order_type
        terms.price, terms.stop_price = carried.price, carried.stop_price
        terms.lifetime, terms.expire_date = Lifetime.GOOD_TILL, carried.expire_date
        order = self.day.book.add(request, self.source)
        order.filled, order.leaves = carried.filled, carried.leaves
        order.acknowledged = as_name(carried.order_id).size != 0
        self.day.book.rename(order, order.order_id, Id.EXCHANGE, as_name(carried.order_id))
        self.day.book.rename(order, order.secondary_id, Id.SECONDARY, as_name(carried.secondary_id))
        self.day.book.settle(order)
        return True
