"""Goes through the live orders a slice at a time, doing what the gateway owes them itself.

It cancels those under a kill switch or whose client has gone, until each is confirmed gone,
and tells clients of requests that never reached the exchange.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core import codes
    from gateway.core.parties import write_parties
    from gateway.core.refusals import Refusals
    from gateway.core.route import Route
    from gateway.core.trading_day import Day
    from gateway.fix import codes as fix_codes
    from gateway.fix import tags
    from gateway.fix.codes import MsgType, State
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind, Mark
    from gateway.journal.records import Stored
    from gateway.risk import codes as risk_codes
    from gateway.risk.book import latest_version
    from gateway.risk.codes import Lifetime, Outcome, Phase, Reason, Stop
    from gateway.risk.records import Order
    from gateway.risk.verdict import refuse


class Sweeper:
    def __init__(self, day: Day, routes: list[Route], refusals: Refusals) -> None:
        self.day, self.writer, self.routes, self.refusals = day, day.writer, routes, refusals
        self.cursor = -1  # The next slot to visit, during a pass.
        self.unfinished = 0  # Orders that this pass, or the last, could not be done with.
        self.ended_ns = 0

    def tick(self, halted_orders: int) -> None:
        paused = 1 if self.day.journal.steady_ns - self.ended_ns < codes.SWEEP_PAUSE_NS else 0
        owed = self.unfinished + halted_orders + self.day.book.strays.lost_count
        if self.cursor < 0 and owed and not paused:
            self.day.sweep_due = True

    def work(self) -> bool:
        """True if it should be called again at once."""
        if self.cursor < 0:
            if not self.day.sweep_due:
                return False
            self.cursor, self.unfinished, self.day.sweep_due = 0, 0, False
            self.tell_strays()
        last = min(self.cursor + codes.SWEEP_SLICE, self.day.book.high_water)
        for slot in range(self.cursor, last):
            order = self.day.book.orders + slot
            if order.order == order:
                self.visit(self.routes[order.holding.route], order)
                self.day.journal.commit()
        self.cursor = last if last < self.day.book.high_water else -1
        self.ended_ns = self.day.journal.steady_ns
        return self.cursor >= 0 or self.day.sweep_due

    def visit(self, route: Route, order: Order) -> None:
        self.tell_lost(route, order)
        if not order.order:
            return
        orphan = 1 if order.source < route.orphaned_before else 0
        # A cancel that has gone is followed to its end, even if the halt is lifted meanwhile.
        if not (
            self.day.exposure.halts.on(order.holding) == Stop.STOPPED
            or (orphan and order.terms.lifetime != Lifetime.GOOD_TILL)
            or self.day.book.is_being_cancelled(order)
        ):
            if order.has_cancels:
                cancels = self.day.book.cancels_of(order)
                cancels.own_ns = cancels.refusals = 0
            return
        self.unfinished += 1
        if (
            route.exchange.outbox.is_clear()
            and self.day.journal.has_room(journal_codes.FLOOR)
            and self.is_due(route, order)
        ):
            self.cancel(route, order)

    def is_due(self, route: Route, order: Order) -> bool:
        cancels = self.day.book.cancels_of(order)
        # The first cancel always goes, in case B3 knows better. One that was sent before the last
        # Logon may have gone down with its connection.
        if not cancels.own_ns or 0 < cancels.own < route.logged_on_at:
            return True
        now_ns, steady_ns = self.day.journal.now_ns, self.day.journal.steady_ns
        waited_ns = steady_ns - cancels.own_ns
        if waited_ns < codes.CANCEL_RETRY_NS or self.day.checks.is_locked(order, now_ns):
            return False
        if cancels.own:
            return waited_ns >= codes.CANCEL_TIMEOUT_NS
        phase = self.day.instruments.quote(order.holding.instrument, now_ns).phase
        if phase != cancels.refused_phase or cancels.own_ns < route.cancels_taken_ns:
            return True
        retry_ns = cython.cast("int64_t", codes.CANCEL_RETRY_NS) << cancels.refusals >> 1
        if waited_ns >= min(retry_ns, codes.LAST_CANCEL_RETRY_NS):
            return True
        # Without market data only a cancel shows that the market has opened. One goes for them all.
        quiet_ns = min(waited_ns, steady_ns - route.probed_ns)
        if phase == Phase.CLOSED or quiet_ns < codes.CANCEL_PROBE_NS:
            return False
        route.probed_ns = steady_ns
        return True

    def tell_lost(self, route: Route, order: Order) -> None:
        version = order.next_version
        while version:
            following = version.next_version
            if version.lost:
                self.refuse_lost(route, version.source, Outcome.GONE)
            version = following
        if order.lost and not order.acknowledged:
            self.refuse_lost(route, order.source, Outcome.GONE)

    def tell_strays(self) -> None:
        for index in range(risk_codes.MAX_STRAYS if self.day.book.strays.lost_count else 0):
            stray = self.day.book.strays.ring + index
            if stray.lost:
                self.refuse_lost(self.routes[stray.route], stray.source, stray.outcome)

    def refuse_lost(self, route: Route, source: int, outcome: int) -> None:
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
        self.day.record(Kind.UNDONE, route.id, source)  # Leaves it read, in `stored`.
        sent = cython.cast(cython.pointer[Stored], self.day.journal.base + source)
        self.refusals.send(route, self.day.stored, sent.origin, outcome)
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
        write_parties(self.writer, self.day.stored, parties, route.exchange.sender, True)
        self.writer.add(tags.SYMBOL, symbol.text, symbol.size)
        self.writer.add_number(tags.SIDE, order.side + 1)
        self.writer.add_number(tags.ORDER_QTY, max(order.terms.quantity, 1))
        self.writer.add_time(tags.TRANSACT_TIME)
        body, size = self.writer.data, self.writer.size
        route.exchange.outbox.send(MsgType.CANCEL, body, size, 0, Mark.OWN_CANCEL)
        cancels = self.day.book.cancels_of(order)
        cancels.own = self.day.journal.offset_of(route.exchange.outbox.newest)
        cancels.own_ns = self.day.journal.steady_ns
        route.counters.own_cancels += 1
