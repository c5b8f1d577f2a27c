"""The desk's own limits. Nothing here changes a count."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.native import scale
    from gateway.risk import codes
    from gateway.risk.book import best_reach, latest_version, reach_of
    from gateway.risk.codes import OrderType, PriceSource, Ratio, Reason, Stop
    from gateway.risk.exposure import Exposure
    from gateway.risk.instruments import far_leg, near_leg
    from gateway.risk.ledger import link_to
    from gateway.risk.records import Holding, Instrument, Limit, Pool, Request, Verdict
    from gateway.risk.repeats import repeat_mark
    from gateway.risk.sizes import Sizes
    from gateway.risk.verdict import only_warn, refuse


class DeskChecks:
    def __init__(self, exposure: Exposure) -> None:
        self.exposure, self.instruments = exposure, exposure.instruments
        self.sizes = Sizes(exposure)
        self.needs_limit = False  # On the route of the order in hand.
        self.mark = 0  # That order's, for the repeats of the pool in hand.

    def check(self, verdict: Verdict, request: Request, other_side: Holding, now_ns: int) -> bool:
        """`other_side` is the holding on the other side of a cross, else null."""
        self.verdict, self.request, self.other_side = verdict, request, other_side
        self.now_ns = now_ns
        holding, order, terms = request.holding, request.order, request.terms
        added, self.keener = terms.quantity, True
        if order:
            # A replace that only shrinks an order must pass, wherever the market has gone since.
            before = latest_version(order).terms
            added = terms.quantity - order.filled - order.reserved
            self.keener = terms.quantity > before.quantity or not (
                terms.price == before.price
                and terms.type == before.type
                and (terms.type < OrderType.STOP or terms.stop_price == before.stop_price)
            )
        binding = self.exposure.ledger.bound(holding)
        if binding.lacks_room or self.exposure.ledger.short_of_room:
            return refuse(verdict, Reason.CAPACITY, b"no room to count %s against its limits")
        self.sizes.begin(verdict, request, binding, added, self.keener, now_ns)
        if not self.check_direction(added):
            return False
        for index in range(binding.link_count):
            link = binding.links + index
            pool = link.pool
            if pool.limit.max_repeats_per_second >= 0:
                self.mark = repeat_mark(pool, request)
                self.exposure.repeats.expect(self.mark)
            # A strategy's legs are held to size and position. The rest is of the order as sent.
            if self.sizes.check(link, self.is_crossed(pool)) and (
                not link.own
                or (
                    self.check_collar(pool.limit)
                    and self.check_self_trade(pool)
                    and self.check_flow(pool)
                    and self.check_repeats(pool)
                )
            ):
                continue
            verdict.limit = pool.limit
            if not pool.limit.warn_only:
                return False
            only_warn(verdict)
            verdict.instrument = holding.instrument
        return True

    def check_direction(self, added: int) -> bool:
        """Whether the order may add risk at all."""
        if self.sizes.reduces or not (self.keener or added > 0):
            return True
        if self.exposure.halts.on(self.request.holding) == Stop.REDUCING:
            self.verdict.halt = self.exposure.halts.declared_on(self.request.holding)
            text = b"%a may only reduce its position in %s, counting its open orders%h"
            return refuse(self.verdict, Reason.REDUCE_ONLY, text)
        if self.needs_limit and not self.sizes.is_bounded():
            return refuse(
                self.verdict, Reason.NO_LIMIT, b"no limit bounds the position of %a in %s"
            )
        return True

    def shares(self, holding: Holding, pool: Pool) -> bool:
        link = link_to(self.exposure.ledger.bound(holding), pool)
        return link != cython.NULL and link.own

    def is_crossed(self, pool: Pool) -> bool:
        """The other side of a cross counts in this pool too."""
        return self.other_side != cython.NULL and (  # type: ignore[no-any-return]
            link_to(self.exposure.ledger.bound(self.other_side), pool) != cython.NULL
        )

    def check_repeats(self, pool: Pool) -> bool:
        most = pool.limit.max_repeats_per_second
        if most < 0 or self.request.order:
            return True
        if not self.exposure.repeats.reached(self.mark, most, self.now_ns):
            return True
        text = b"this %s order was sent %n times in the last second (%l)"
        return refuse(self.verdict, Reason.REPEATED_ORDER, text, most)

    def check_flow(self, pool: Pool) -> bool:
        most_open, rate = pool.limit.max_open_orders, pool.limit.max_orders_per_second
        orders = 2 if self.is_crossed(pool) else 1
        if not self.request.order and 0 <= most_open < pool.open_orders + orders:
            return refuse(
                self.verdict,
                Reason.OPEN_ORDER_LIMIT,
                b"%n orders are open, and the limit is %n (%l)",
                pool.open_orders,
                most_open,
            )
        if rate < 0:
            return True
        if orders <= rate:
            oldest = pool.oldest + orders - 1
            if oldest < rate and not pool.lapped:
                return True
            elapsed = self.now_ns - pool.stamps[oldest if oldest < rate else 0]
            if not 0 <= elapsed < codes.SECOND_NS:  # A clock that was set back must not block.
                return True
        return refuse(self.verdict, Reason.THROTTLED, b"above %n orders a second (%l)", rate)

    def check_collar(self, limit: Limit) -> bool:
        if (limit.collar_bps < 0 and limit.collar_points < 0) or not self.keener:
            return True
        terms, instrument = self.request.terms, self.request.holding.instrument
        price = terms.stop_price if terms.type == OrderType.STOP else terms.price
        if price == codes.NO_PRICE or terms.type == OrderType.MARKET:
            return refuse(self.verdict, Reason.PRICE_COLLAR, b"%s needs a price to collar (%l)")
        # A roll trades near zero, so its basis points are of its short leg.
        leg = self.short_leg(instrument)
        base = self.instruments.last_price(leg, self.now_ns) if leg else 0
        centre = self.collar_centre(instrument) if base != codes.NO_PRICE else base
        self.verdict.price_source = self.instruments.price_source
        if self.verdict.price_source == PriceSource.STALE:
            return refuse(self.verdict, Reason.MARKET_DATA_STALE, b"no live price for %s (%l)")
        if centre == codes.NO_PRICE:
            return refuse(self.verdict, Reason.PRICE_COLLAR, b"%s has no reference price (%l)")
        width = limit.collar_points
        if limit.collar_bps >= 0:
            of_price = scale(base if leg else max(centre, -centre), limit.collar_bps, codes.BPS)
            by_bps = limit.collar_bps // 100 if instrument.is_rate else of_price
            width = by_bps if width < 0 else min(width, by_bps)
        if centre - width <= price <= centre + width:
            return True
        return refuse(
            self.verdict,
            Reason.PRICE_COLLAR,
            b"%s %p is more than %p from the %r %p (%l)",
            price,
            width,
            centre,
        )

    def short_leg(self, instrument: Instrument) -> Instrument:
        """Null unless it is a roll."""
        is_roll = 1 if instrument.family.ratio == Ratio.ONE_FOR_ONE else 0
        return near_leg(instrument, self.instruments.edition) if is_roll else cython.NULL

    def collar_centre(self, instrument: Instrument) -> int:
        centre = self.instruments.last_price(instrument, self.now_ns)
        if self.instruments.price_source != PriceSource.MISSING or not self.short_leg(instrument):
            return centre
        # A roll that has not traded is worth the difference between its legs' settlements.
        long_leg = self.instruments.sheet(far_leg(instrument, self.instruments.edition)).settlement
        short_leg = self.instruments.sheet(self.short_leg(instrument)).settlement
        if long_leg == codes.NO_PRICE or short_leg == codes.NO_PRICE:
            return centre
        self.instruments.price_source = PriceSource.SETTLEMENT
        return long_leg - short_leg

    def check_self_trade(self, pool: Pool) -> bool:
        if not pool.limit.prevent_self_trade or not self.keener:
            return True
        if self.other_side:  # A cross trades with its other side and not with the book.
            return not self.is_crossed(pool) or refuse(
                self.verdict, Reason.SELF_TRADE, b"both sides of this %s cross are ours (%l)"
            )
        reach, against = reach_of(self.request.terms, self.request.side), 1 - self.request.side
        instrument, best = self.request.holding.instrument, codes.NO_PRICE
        # Each `best` may overstate, and is made exact only when it would refuse.
        if reach == codes.NO_PRICE or instrument.best[against] < -reach:
            return True
        holding = self.exposure.holdings.by_instrument[instrument.slot]
        while holding:
            if (
                holding.best[against] >= -reach
                and best_reach(holding, against) >= -reach
                and self.shares(holding, pool)
            ):
                return refuse(
                    self.verdict, Reason.SELF_TRADE, b"%s would trade with our own order (%l)"
                )
            best, holding = max(best, holding.best[against]), holding.next_of_instrument
        instrument.best[against] = best
        return True
