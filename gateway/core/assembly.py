"""The gateway without sockets or a clock: production, simulation and replay all run this.

Set the time on `day`, feed a session bytes, call `tick` now and then and `work` while it returns
True, and take the bytes that each session has to send.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core import codes
    from gateway.core.counters import publish_session
    from gateway.core.refusals import Refusals
    from gateway.core.reports import Reports
    from gateway.core.requests import Requests
    from gateway.core.route import Route
    from gateway.core.sweeper import Sweeper
    from gateway.core.trading_day import Day
    from gateway.feed.market import Market
    from gateway.feed.session import Feed
    from gateway.fix.outbox import Outbox
    from gateway.fix.session import Session
    from gateway.journal import codes as journal_codes
    from gateway.risk import codes as risk_codes
    from gateway.risk.staging import Upkeep


class Core:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.routes: list[Route] = []
        self.unrouted: list[Session] = []
        self.next_outbox: Outbox | None = None
        self.refusals = Refusals(day)
        self.sweeper = Sweeper(day, self.routes, self.refusals)
        self.market = Market(day.journal, day.instruments)
        self.upkeep = Upkeep(day.exposure)
        self.feed = Feed(self.market, day.writer, day.stored)
        self.turn = 0  # The route that `work` last served.
        self.next_ticked = risk_codes.MAX_ROUTES  # The route that a tick has reached.
        self.clock_offset_ns = 0  # The wall clock less the steady one, at the last tick.

    def make_session(self) -> bool:
        """Half of one of the next route's two, or False if it has both. Memory is slow to claim."""
        if len(self.unrouted) == 2:
            return False
        day, id = self.day, 2 * len(self.routes) + len(self.unrouted)
        if self.next_outbox is None:
            self.next_outbox = Outbox(id, day.journal, day.writer, day.stored)
        else:
            self.unrouted.append(Session(self.next_outbox, day.message))
            self.next_outbox = None
        return True

    def add_route(self, name: str) -> Route:
        if len(self.routes) == risk_codes.MAX_ROUTES:
            raise ValueError(f"a day can have no more than {risk_codes.MAX_ROUTES} routes")
        while self.make_session():
            pass
        route, self.unrouted = Route(self.day, len(self.routes), name, self.unrouted), []
        route.client.application = Requests(route, self.refusals)
        route.exchange.application = Reports(route)
        self.routes.append(route)
        return route

    def tick(self) -> None:
        self.tick_routes(0, len(self.routes))
        self.tick_the_rest()

    def begin_tick(self) -> None:
        """As `tick`, but leaves all except the first few routes to `work`."""
        if self.next_ticked >= len(self.routes):
            self.next_ticked = 0
        self.tick_some()
        self.tick_the_rest()

    def tick_some(self) -> None:
        first, self.next_ticked = self.next_ticked, self.next_ticked + codes.TICKED_AT_ONCE
        self.tick_routes(first, min(self.next_ticked, len(self.routes)))

    def tick_routes(self, first: int, end: int) -> None:
        for index in range(first, end):
            route = self.routes[index]
            route.tick()

    def follow_clock(self) -> None:
        """Pushed facts expire by the wall clock, which the journal has. If that is set back, so
        are their ends.
        """
        offset_ns = self.day.journal.now_ns - self.day.journal.steady_ns
        step_ns = self.clock_offset_ns - offset_ns if self.clock_offset_ns else 0
        self.clock_offset_ns = offset_ns
        for slot in range(self.day.instruments.count if step_ns > codes.CLOCK_STEP_NS else 0):
            instrument = self.day.instruments.all + slot
            instrument.pushed_band_until -= step_ns
            instrument.pushed_until.last -= step_ns
            instrument.pushed_until.theoretical -= step_ns
            instrument.pushed_until.phase -= step_ns
            instrument.pushed_until.surplus -= step_ns

    def tick_the_rest(self) -> None:
        self.follow_clock()
        self.feed.tick()
        self.upkeep.tick()
        self.sweeper.tick(self.upkeep.halted_orders)
        self.publish(self.upkeep.halted_orders)

    def work(self) -> bool:
        """Does a little of the ticking, resending, releasing and cancelling. True if it did."""
        more = self.feed.session.work() | self.work_on_a_route() | self.upkeep.work()
        if self.next_ticked < len(self.routes):
            self.tick_some()
            more = True
        return self.sweeper.work() or more

    def work_on_a_route(self) -> bool:
        """The next in turn that has something to do."""
        for _ in range(len(self.routes)):
            self.turn = (self.turn + 1) % len(self.routes)
            route = self.routes[self.turn]
            if route.exchange.work() | route.client.work():
                return True
        return False

    def publish(self, halted_orders: int) -> None:
        totals = self.day.counters.totals
        totals.trade_date = self.day.instruments.trade_date
        totals.journal_bytes = self.day.journal.used
        totals.journal_capacity = self.day.journal.capacity
        totals.journal_ok = self.day.journal.has_room(journal_codes.RESERVE)
        totals.orders, totals.order_capacity = self.day.book.used, self.day.book.capacity
        totals.instruments = self.day.instruments.count
        totals.instrument_capacity = self.day.instruments.capacity
        totals.holdings, totals.holding_capacity = (
            self.day.exposure.holdings.count,
            risk_codes.MAX_HOLDINGS,
        )
        totals.overflowed = self.day.exposure.overflowed
        totals.halts, totals.halted_orders = self.day.exposure.halts.count, halted_orders
        totals.feed_live = self.feed.live
        totals.feed_messages += self.feed.messages
        self.feed.messages = 0
        publish_session(totals.feed, self.feed.session)
        totals.beat_ns = self.day.journal.now_ns
