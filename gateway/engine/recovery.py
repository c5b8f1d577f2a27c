"""Rebuilds a core from its journal. It applies the recorded facts and decides nothing."""

from __future__ import annotations

from collections.abc import Callable

import cython

if not cython.compiled:
    from gateway.engine.core import Core
    from gateway.engine.market import as_name
    from gateway.engine.requests import is_order
    from gateway.engine.route import Route
    from gateway.fix.codes import MsgType
    from gateway.journal.codes import Kind
    from gateway.journal.records import Carried, Decision, Entry, Listed, Number, Quoted, Stored
    from gateway.journal.scanner import Scanner
    from gateway.risk.book import latest_version
    from gateway.risk.checks import merge
    from gateway.risk.codes import Id, Lifetime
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
    ) -> None:
        """`on_decision` sees each request, with its recorded reason, before it takes effect."""
        self.core, self.day = core, core.day
        self.on_command, self.on_decision = on_command, on_decision
        self.source = 0  # The offset of the message that a fact refers to.

    def run(self, scanner: Scanner) -> None:
        """The scanner must read the file that the core's journal has mapped."""
        while scanner.offset < self.day.journal.used and scanner.next_unit():
            self.day.journal.now_ns = scanner.unit.time_ns
            while scanner.cursor < scanner.offset:
                offset = scanner.cursor
                scanner.next_entry()
                self.apply(cython.cast(cython.pointer[Entry], self.day.journal.base + offset))

    def apply(self, entry: Entry) -> int:
        if entry.kind == Kind.ROUTE:
            self.core.add_route(tail_of(entry).decode())
        elif entry.kind == Kind.COMMAND:
            self.on_command(tail_of(entry))
        elif entry.kind == Kind.LISTING:
            self.core.market.apply_listing(cython.cast(cython.pointer[Listed], entry))
        elif entry.kind == Kind.MARKET:
            self.core.market.apply_quote(cython.cast(cython.pointer[Quoted], entry))
        elif entry.kind == Kind.FEED_DOWN:
            self.day.instruments.lose_feed()
        elif entry.session // 2 < len(self.core.routes):
            self.apply_to_route(entry, self.core.routes[entry.session // 2])
        return 0

    def apply_to_route(self, entry: Entry, route: Route) -> int:
        kind, session = entry.kind, route.exchange if entry.session % 2 else route.client
        if kind in (Kind.SENT, Kind.HELD, Kind.KEPT):
            self.source = self.day.journal.offset_of(entry)
            if kind != Kind.KEPT:
                session.outbox.recover(cython.cast(cython.pointer[Stored], entry))
        elif kind == Kind.RECEIVED:
            session.next_in = cython.cast(cython.pointer[Number], entry).number
        elif kind == Kind.RESET:
            session.next_in, session.outbox.sent.count = 1, 0
        elif kind in (Kind.LOST, Kind.UNDONE, Kind.FORGOTTEN):
            self.day.settle(kind, route.id, cython.cast(cython.pointer[Number], entry).number)
        elif kind == Kind.REPORT and self.day.recall(self.source):
            if self.day.decoder.read_report(self.day.stored, route.id, self.source):
                self.day.tracker.apply(self.day.decoder.report)
        elif kind == Kind.CARRIED:
            self.restore(cython.cast(cython.pointer[Carried], entry), route.id)
        elif kind in (Kind.ACCEPTED, Kind.REFUSED):
            if self.on_decision is not None and self.day.recall(self.source):
                message = self.day.stored.data[: self.day.stored.size]
                self.on_decision(
                    route, message, cython.cast(cython.pointer[Decision], entry).reason
                )
            if kind == Kind.ACCEPTED and self.day.recall(self.source):
                type = self.day.stored.type
                if is_order(type) and type != MsgType.CANCEL:
                    self.day.decoder.read_request(self.day.stored, route.id)
                    for index in range(self.day.decoder.count):
                        self.resolve(self.day.decoder.requests + index)
                    self.day.track(self.source)
        return 0

    def resolve(self, request: Request) -> None:
        """Finds again the order and the holding that the checks found."""
        instrument = self.day.instruments.intern(request.symbol)
        if not instrument:
            return
        if self.day.stored.type != MsgType.REPLACE:
            request.holding = self.day.exposure.intern(request.route, request.account, instrument)
            return
        request.order = self.day.book.find_target(request, instrument)
        if request.order:
            request.holding = request.order.holding
            merge(request.terms, latest_version(request.order).terms)

    def restore(self, carried: Carried, route: int) -> None:
        request, terms = self.day.decoder.requests, self.day.decoder.requests.terms
        instrument = self.day.instruments.intern(as_name(carried.symbol))
        account = as_name(carried.account)
        holding = (
            self.day.exposure.intern(route, account, instrument) if instrument else cython.NULL
        )
        if not holding or self.day.book.used == self.day.book.capacity:
            self.day.exposure.overflowed = True
            return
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
