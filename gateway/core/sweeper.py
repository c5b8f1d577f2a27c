"""Goes through the live orders a slice at a time, doing what the gateway owes them itself.

It cancels those under a kill switch or whose client has gone, until each is confirmed gone,
and tells clients of orders that never reached the exchange.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core import codes
    from gateway.core.refusals import Refusals, write_parties
    from gateway.core.route import Route
    from gateway.core.trading_day import Day
    from gateway.fix import codes as fix_codes
    from gateway.fix import tags
    from gateway.fix.codes import MsgType, State
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind
    from gateway.risk.book import latest_version
    from gateway.risk.codes import Lifetime, Reason
    from gateway.risk.records import Order
    from gateway.risk.verdict import refuse


class Sweeper:
    def __init__(self, day: Day, routes: list[Route], refusals: Refusals) -> None:
        self.day, self.writer, self.routes, self.refusals = day, day.writer, routes, refusals
        self.cursor = -1  # The next slot to visit, during a pass.
        self.unfinished = 0  # Orders that this pass, or the last, could not be done with.
        self.ended_ns = 0

    def tick(self, halted_orders: int) -> None:
        paused = 1 if 0 <= self.day.journal.now_ns - self.ended_ns < codes.SWEEP_PAUSE_NS else 0
        if self.cursor < 0 and (self.unfinished or halted_orders) and not paused:
            self.day.sweep_due = True

    def work(self) -> bool:
        """True if it should be called again at once."""
        if self.cursor < 0:
            if not self.day.sweep_due:
                return False
            self.cursor, self.unfinished, self.day.sweep_due = 0, 0, False
        last = min(self.cursor + codes.SWEEP_SLICE, self.day.book.high_water)
        for slot in range(self.cursor, last):
            order = self.day.book.orders + slot
            if order.order == order:
                self.visit(self.routes[order.holding.route], order)
                self.day.journal.commit()
        self.cursor = last if last < self.day.book.high_water else -1
        self.ended_ns = self.day.journal.now_ns
        return self.cursor >= 0 or self.day.sweep_due

    def visit(self, route: Route, order: Order) -> None:
        self.tell_lost(route, order)
        orphan = 1 if order.source < route.orphaned_before else 0
        if not order.order or not (
            order.holding.halted or (orphan and order.terms.lifetime != Lifetime.GOOD_TILL)
        ):
            return
        self.unfinished += 1
        if not (
            route.exchange.outbox.is_clear() and self.day.journal.has_room(journal_codes.FLOOR)
        ):
            return
        wait_ns = codes.CANCEL_TIMEOUT_NS if order.own_cancel else codes.CANCEL_RETRY_NS
        if order.own_cancel and order.own_cancel_ns < route.logged_on_ns:
            self.cancel(route, order)  # The last one may have gone down with its connection.
        elif self.day.journal.steady_ns - order.own_cancel_ns < wait_ns:
            pass
        # The first cancel always goes, in case B3 knows better. A retry waits for the call to end.
        elif not order.own_cancel_ns or not self.day.checks.is_locked(
            order, self.day.journal.now_ns
        ):
            self.cancel(route, order)

    def tell_lost(self, route: Route, order: Order) -> None:
        version = order.next_version
        while version:
            following = version.next_version
            if version.lost:
                self.refuse_lost(route, version)
            version = following
        if order.lost and not order.acknowledged:
            self.refuse_lost(route, order)

    def refuse_lost(self, route: Route, version: Order) -> None:
        # While reports are missing, one of them may yet show that the request did arrive.
        if (
            route.exchange.state != State.ACTIVE
            or route.exchange.has_gap()
            or not self.day.journal.has_room(journal_codes.FLOOR)
        ):
            self.unfinished += 1
            return
        self.day.checks.begin(self.day.journal.now_ns)
        text = b"it never reached the exchange, and is too old to send now"
        refuse(self.day.checks.verdict, Reason.EXCHANGE_UNAVAILABLE, text)
        self.day.record(Kind.UNDONE, route.id, version.source)  # Leaves it read, in `stored`.
        self.refusals.send(route, self.day.stored)
        self.day.journal.commit()

    def cancel(self, route: Route, order: Order) -> None:
        name, account = latest_version(order).cl_ord_id.name, order.holding.account.name
        symbol, order_id = order.holding.instrument.symbol.name, order.order_id.name
        self.day.recall(order.source)
        parties = self.day.stored.field(tags.NO_PARTY_IDS)
        self.writer.clear()
        self.writer.text(b"11=GW-")
        self.writer.number(self.day.instruments.trade_date)
        self.writer.letter(ord("-"))
        self.writer.number(route.exchange.outbox.sent.count + 1)
        self.writer.letter(fix_codes.SOH)
        self.writer.add(tags.ORIG_CL_ORD_ID, name.text, name.size)
        if order_id.size:
            self.writer.add(tags.ORDER_ID, order_id.text, order_id.size)
        if account.size:
            self.writer.add(tags.ACCOUNT, account.text, account.size)
        write_parties(self.writer, self.day.stored, parties, route.exchange.sender)
        self.writer.add(tags.SYMBOL, symbol.text, symbol.size)
        self.writer.add_number(tags.SIDE, order.side + 1)
        self.writer.add_number(tags.ORDER_QTY, max(order.terms.quantity, 1))
        self.writer.add_time(tags.TRANSACT_TIME)
        route.exchange.outbox.send_written(MsgType.CANCEL)
        order.own_cancel = self.day.journal.offset_of(route.exchange.outbox.newest)
        order.own_cancel_ns = self.day.journal.steady_ns
        route.counters.own_cancels += 1
