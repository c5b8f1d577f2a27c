"""Keeps orders and positions in step with what was sent and what the exchange reports.

A fill is booked from its own report, once for each ExecID, whether or not its order is known.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import Array
    from gateway.risk import codes
    from gateway.risk.book import Book
    from gateway.risk.codes import Change, Id, Lifetime, OrderType, Outcome, Unclear
    from gateway.risk.doubts import Doubts
    from gateway.risk.fills import Fills
    from gateway.risk.names import Recall, fingerprint, same_name
    from gateway.risk.records import Fill, Holding, Instrument, Name, Order, Report, Request, Terms
    from gateway.risk.trades import Trades


def is_trade(change: int) -> bool:
    return change in (Change.FILLED, Change.BUSTED, Change.CORRECTED)


def take_terms(terms: Terms, reported: Terms) -> None:
    if reported.quantity > 0:
        terms.quantity = reported.quantity
    if reported.price != codes.NO_PRICE:
        terms.price = reported.price
    if reported.stop_price != codes.NO_PRICE:
        terms.stop_price = reported.stop_price
    if reported.type != OrderType.OTHER_TYPE:
        terms.type = reported.type
    terms.lifetime = reported.lifetime or terms.lifetime
    terms.expire_date = reported.expire_date or terms.expire_date


def execution_mark(report: Report, instrument: Instrument, route: int) -> int:
    scope = (route << 5 | report.change << 1 | report.side) << codes.INSTRUMENT_BITS
    return fingerprint(report.exec_id ^ (scope | instrument.slot), report.order_id)


class Tracker:
    # What the last report did to a position: it took back `quantity_out` at `price_out`, and booked
    # `quantity_in` at `price_in`. Sales are negative. The holding is null if it did nothing.
    booked: Holding
    quantity_out: int
    price_out: int
    quantity_in: int
    price_in: int

    def __init__(self, book: Book) -> None:
        self.book, self.exposure, self.instruments = book, book.exposure, book.exposure.instruments
        self.executions = Recall(codes.RECALL_SIZE)
        self.fills, self.doubts = Fills(self.instruments), Doubts(self.exposure)
        self.trades, self.memory = Trades(self.exposure), Memory()
        room = self.memory.reserve(codes.MAX_ROUTES, 8)
        self.last_filled: Array[Holding] = cython.cast("Holding**", room)  # By route.
        room = self.memory.reserve(codes.MAX_ROUTES, 8)
        self.first_routes: Array[int] = cython.cast("int64_t*", room)
        for route in range(codes.MAX_ROUTES):
            self.first_routes[route] = -1  # No session has passed to it or from it.
        self.counts_pace = True  # For the limits by the second, which only a decision reads.

    def inherit(self, route: int, first: int) -> None:
        """The route has a session with B3 that `first` was the first to have today."""
        if route != first or self.first_routes[route] >= 0:
            self.first_routes[route] = first
            if self.first_routes[first] < 0:
                self.first_routes[first] = first

    def sent(self, request: Request, source: int, now_ns: int) -> None:
        """An accepted order or replace counts from the moment that it is sent."""
        if not request.holding or self.book.used == self.book.capacity:
            self.exposure.overflowed = True
            return
        if self.counts_pace:
            self.exposure.stamp(request, now_ns)
        if request.order:
            self.book.add_version(request, source)
        else:
            self.book.add(request, source)

    def undo(self, version: Order) -> None:
        """A new order or a replace will never take effect. A refused replace spares its order."""
        order = version.order
        if version != order:
            self.book.drop_version(version)
            self.recount(order)
        elif not order.acknowledged:
            self.book.finish(order, Outcome.GONE)

    def recount(self, order: Order) -> None:
        if order.leaves <= 0 and not order.next_version:
            self.book.finish(order, Outcome.GONE)
        else:
            self.book.settle(order)

    def apply(self, report: Report) -> None:
        self.booked = cython.NULL
        if not report.symbol.size or report.side not in (codes.BUY, codes.SELL):
            if report.change != Change.REJECTED:  # A refusal may echo what it could not read.
                self.doubts.add(Unclear.UNREADABLE, report, report.account)
            return
        instrument = self.instruments.intern(report.symbol)
        if not instrument:
            self.exposure.overflowed = True
            return
        if self.is_repeat(report, instrument, report.route):
            return
        order = cython.NULL if report.is_leg else self.find(report, instrument)
        if is_trade(report.change):
            self.count_trade(report, instrument, order)
        elif report.change == Change.OTHER_CHANGE and report.last_quantity > 0:
            self.doubts.add(Unclear.UNREADABLE, report, report.account)
        if order:
            self.update(order, report)
        elif not report.is_leg:
            self.adopt(report, instrument)

    def is_repeat(self, report: Report, instrument: Instrument, route: int) -> bool:
        """An ExecID is unique only within an instrument, and the two sides may share one."""
        if not report.exec_id or not (
            is_trade(report.change) or report.change in (Change.REPLACED, Change.RESTATED)
        ):
            return False
        mark = execution_mark(report, instrument, route)
        if self.executions.has(mark):
            return True
        self.executions.add(mark)
        return False

    def is_counted_on_another_route(self, report: Report, instrument: Instrument) -> bool:
        """A session that changes hands has marks of its own. If its heirs wrote among those of
        its first route, that route would take their trades for repeats, and keep the orders open.
        """
        first = self.first_routes[report.route]
        if first < 0:
            return False
        return self.is_repeat(report, instrument, codes.MAX_ROUTES + first) or (
            first != report.route and self.executions.has(execution_mark(report, instrument, first))
        )

    def find(self, report: Report, instrument: Instrument) -> Order:
        order = self.book.find(Id.EXCHANGE, report.route, instrument, report.order_id)
        # A late report must not be taken for a newer order that reuses its ClOrdID.
        if order or self.book.is_retired(report, instrument):
            return order
        version = self.book.find(Id.CLIENT, report.route, instrument, report.cl_ord_id)
        if not version:
            version = self.book.find(Id.CLIENT, report.route, instrument, report.orig_cl_ord_id)
        if not version or (report.order_id.size and version.order.order_id.name.size):
            return order  # It names another order than the one that has this ClOrdID now.
        return version.order if version.order.side == report.side else order

    def count_trade(self, report: Report, instrument: Instrument, order: Order) -> None:
        """One that another route has counted is still news to this route's order."""
        if self.is_counted_on_another_route(report, instrument):
            self.quantity_in = self.quantity_out = 0
            return
        account, trader, last = report.account, report.trader, self.last_filled[report.route]
        if report.is_leg and last:  # What a leg's report leaves out is its strategy's.
            if not account.size:
                account = last.account.name
            if not trader.size and same_name(account, last.account.name):
                trader = last.trader
        holding = (
            order.holding
            if order
            else self.exposure.holdings.intern(report.route, account, trader, instrument)
        )
        if not holding:
            self.exposure.overflowed = True
            return
        if report.change != Change.FILLED:
            self.amend_fill(report, holding, order)
            return
        quantity = report.last_quantity
        if quantity < 0 and order and report.filled >= 0:
            quantity = max(report.filled - order.filled, 0)
        elif quantity < 0:
            self.doubts.add(Unclear.UNREADABLE, report, holding.account.name)
            return
        self.fills.add(report, holding, quantity)
        self.rebook(report, holding, 0, codes.NO_PRICE, quantity, report.last_price)

    def amend_fill(self, report: Report, holding: Holding, order: Order) -> None:
        """Applies a bust or a correction: to its own fill, or else as well as the report allows."""
        busts, stated = 1 if report.change == Change.BUSTED else 0, report.last_quantity
        fill = cython.cast(cython.pointer[Fill], cython.NULL)
        if busts or report.exec_ref_id:
            fill = self.fills.find(report, holding.instrument, holding)
        if fill:
            if busts:
                quantity, price = max(fill.quantity - stated, 0) if stated > 0 else 0, fill.price
            else:
                quantity = stated if stated >= 0 else fill.quantity
                price = fill.price if report.last_price == codes.NO_PRICE else report.last_price
                fill.correction_id = report.exec_id
            self.rebook(report, fill.holding, fill.quantity, fill.price, quantity, price)
            self.fills.amend(fill, quantity, price)
            return
        self.doubts.add(Unclear.UNKNOWN_FILL, report, holding.account.name)
        change = report.filled - order.filled if order and report.filled >= 0 else 0
        change = -stated if busts and stated >= 0 else change
        price = report.last_price
        self.rebook(report, holding, max(-change, 0), price, max(change, 0), price)

    def rebook(
        self, report: Report, holding: Holding, was: int, was_at: int, now: int, now_at: int
    ) -> None:
        """Every change of a position comes through here: a trade was so many lots, and now is."""
        sign = 1 if report.side == codes.BUY else -1
        self.booked, self.price_out, self.price_in = holding, was_at, now_at
        self.quantity_out, self.quantity_in = sign * was, sign * now
        if not report.is_leg:
            self.last_filled[holding.route] = holding
        self.trades.book(holding, report.side, now - was, report.is_leg)

    def adopt(self, report: Report, instrument: Instrument) -> None:
        """A live order that the gateway never saw, such as a good-till one, counts too."""
        if not (report.order_id.size and report.cl_ord_id.size):
            return
        if report.outcome or report.change == Change.REJECTED:
            self.book.retire_echo(report, instrument)
            return
        # Only a correction can put a finished order back in the book.
        if report.leaves <= 0 or (
            report.change != Change.CORRECTED and self.book.is_retired(report, instrument)
        ):
            return
        report.holding = self.exposure.holdings.intern(
            report.route, report.account, report.trader, instrument
        )
        if not report.holding or self.book.used == self.book.capacity:
            self.exposure.overflowed = True
            return
        order = self.book.add(cython.cast(cython.pointer[Request], report), report.source)
        order.acknowledged, order.filled, order.leaves = True, max(report.filled, 0), report.leaves
        self.book.rename(order, order.order_id, Id.EXCHANGE, report.order_id)
        self.book.rename(order, order.secondary_id, Id.SECONDARY, report.secondary_id)
        self.book.settle(order)

    def update(self, order: Order, report: Report) -> None:
        change = report.change
        if change == Change.REJECTED and order.acknowledged:
            version = self.pending(order, report.cl_ord_id)
            if version:
                self.undo(version)
            if version or not report.order_id.size:
                return  # It refuses another message with this ClOrdID, not the order.
        self.book.rename(order, order.order_id, Id.EXCHANGE, report.order_id)
        if report.outcome or change == Change.REJECTED:
            if not same_name(report.cl_ord_id, order.cl_ord_id.name):
                # It has a cancel's ClOrdID, and a repeat of it must not end a newer order.
                self.book.retire_echo(report, order.holding.instrument)
            self.book.finish(order, report.outcome or Outcome.GONE)
            return
        if change == Change.DONE_FOR_DAY and order.terms.lifetime != Lifetime.GOOD_TILL:
            self.book.finish(order, Outcome.LAPSED)
            return
        # A report that names an earlier version is late: only its fills still matter.
        current = not report.cl_ord_id.size or same_name(report.cl_ord_id, order.cl_ord_id.name)
        if change == Change.REPLACED:
            current = self.confirm_replace(order, report)
        if change in (Change.BUSTED, Change.CORRECTED):
            net = self.quantity_in - self.quantity_out
            filled = order.filled + (net if order.side == codes.BUY else -net)
            order.filled = max(report.filled if report.filled >= 0 else filled, 0)
            if change == Change.CORRECTED and report.leaves >= 0:  # A bust reopens nothing.
                order.leaves = report.leaves
        elif change == Change.FILLED:
            filled = report.filled if report.filled >= 0 else order.filled + report.last_quantity
            current = current and filled > order.filled
            order.leaves -= max(filled - order.filled, 0)
            order.filled = max(filled, order.filled)
        elif current and change in (Change.REPLACED, Change.RESTATED):
            take_terms(order.terms, report.terms)
            order.filled = max(report.filled, order.filled)
            order.leaves = order.terms.quantity - order.filled
            if report.leaves >= 0 and report.filled >= 0:
                order.leaves = report.leaves - (order.filled - report.filled)
        if current and order.terms.type != report.terms.type == OrderType.LIMIT:
            order.terms.type = OrderType.LIMIT  # A stop has triggered, or a market order rests.
            if report.terms.price != codes.NO_PRICE:
                order.terms.price = report.terms.price
        elif change == Change.ACKNOWLEDGED and order.acknowledged:
            current = False  # A repeat, which may be from before a replace that kept its ClOrdID.
        if current:
            self.book.rename(order, order.secondary_id, Id.SECONDARY, report.secondary_id)
        order.acknowledged = True
        self.recount(order)

    def confirm_replace(self, order: Order, report: Report) -> bool:
        version = self.pending(order, report.cl_ord_id)
        if version:
            # B3 answers in order, so any older replace that reached it has been refused.
            older = order.next_version
            while older != version:
                following = older.next_version
                if not older.lost:
                    self.book.drop_version(older)
                older = following
            # An unstated lifetime is the order's own, and not that of a replace since refused.
            version.terms.lifetime = version.terms.lifetime or order.terms.lifetime
            version.terms.expire_date = version.terms.expire_date or order.terms.expire_date
            order.terms[0] = version.terms[0]
            self.book.drop_version(version)
        elif not same_name(report.cl_ord_id, order.cl_ord_id.name) and self.book.is_retired(
            report, order.holding.instrument
        ):
            return False
        self.book.rename(order, order.cl_ord_id, Id.CLIENT, report.cl_ord_id)
        return True

    def pending(self, order: Order, cl_ord_id: Name) -> Order:
        """The pending replace that an answer with this ClOrdID is for. A whole chain may keep the
        same one, so it is the oldest, passing over any that is thought never to have arrived.
        """
        version, lost = order.next_version, cython.cast(cython.pointer[Order], cython.NULL)
        while version:
            if same_name(version.cl_ord_id.name, cl_ord_id):
                if not version.lost:
                    return version
                lost = lost if lost else version
            version = version.next_version
        return lost
