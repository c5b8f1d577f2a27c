"""The desk's own limits. Nothing here changes a count."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.native import scale
    from gateway.risk import codes
    from gateway.risk.book import best_reach, latest_version, reach_of
    from gateway.risk.codes import OrderType, PriceSource, Reason
    from gateway.risk.exposure import Exposure, shares
    from gateway.risk.records import Holding, Instrument, Limit, Pool, Request, Verdict
    from gateway.risk.verdict import only_warn, refuse


class DeskChecks:
    def __init__(self, exposure: Exposure) -> None:
        self.exposure, self.instruments = exposure, exposure.instruments

    def check(self, verdict: Verdict, request: Request, other_side: Holding, now_ns: int) -> bool:
        """`other_side` is the holding on the other side of a cross, else null."""
        self.verdict, self.request, self.other_side = verdict, request, other_side
        self.now_ns = now_ns
        holding, order, terms = request.holding, request.order, request.terms
        self.added, self.keener = terms.quantity, True
        if order:
            # A replace that only shrinks an order must pass, wherever the market has gone since.
            before = latest_version(order).terms
            self.added = terms.quantity - order.filled - order.reserved
            self.keener = terms.quantity > before.quantity or not (
                terms.price == before.price
                and terms.type == before.type
                and (terms.type < OrderType.STOP or terms.stop_price == before.stop_price)
            )
        if not self.check_holding(holding, request.side):
            return False
        return not holding.legs[0] or (
            self.check_holding(holding.legs[0], request.side)
            and self.check_holding(holding.legs[1], 1 - request.side)
        )

    def check_holding(self, holding: Holding, side: int) -> bool:
        """A roll's legs are held to size and position. The rest applies to the order as sent."""
        if not holding.bound:
            return refuse(self.verdict, Reason.CAPACITY, b"no room to count %s against its limits")
        for index in range(holding.pool_count):
            pool = holding.pools[index]
            if self.check_size(pool, holding, side) and (
                holding != self.request.holding
                or (
                    self.check_collar(pool.limit)
                    and self.check_self_trade(pool)
                    and self.check_flow(pool)
                )
            ):
                continue
            self.verdict.limit = pool.limit
            if not pool.limit.warn_only:
                self.verdict.instrument = holding.instrument
                return False
            only_warn(self.verdict)
        return True

    def check_size(self, pool: Pool, holding: Holding, side: int) -> bool:
        limit, quantity, dv01 = pool.limit, self.request.terms.quantity, holding.instrument.dv01
        if self.keener and 0 <= limit.max_order_qty < quantity:
            return refuse(
                self.verdict,
                Reason.ORDER_TOO_LARGE,
                b"%s quantity %n is above %n (%l)",
                quantity,
                limit.max_order_qty,
            )
        bounds_dv01 = 1 if limit.max_order_dv01 >= 0 or limit.max_dv01 >= 0 else 0
        if self.keener and bounds_dv01 and holding.instrument.needs_dv01 and not dv01:
            return refuse(self.verdict, Reason.DV01_LIMIT, b"the DV01 of %s is not known (%l)")
        if self.keener and 0 <= limit.max_order_dv01 < quantity * dv01:
            return refuse(
                self.verdict,
                Reason.DV01_LIMIT,
                b"%s order DV01 %m is above %m (%l)",
                quantity * dv01,
                limit.max_order_dv01,
            )
        if self.added <= 0 or holding.legs[0]:
            return True
        # Only the order's own side is tested, so one that reduces a breached position passes.
        sign = 1 if side == codes.BUY else -1
        worst = sign * pool.net + pool.open[side] + self.added
        if 0 <= limit.max_position[side] < worst:
            return refuse(
                self.verdict,
                Reason.POSITION_LIMIT,
                b"%s could make the short position %n, above %n (%l)"
                if side == codes.SELL
                else b"%s could make the long position %n, above %n (%l)",
                worst,
                limit.max_position[side],
            )
        worst = sign * pool.net_dv01 + pool.open_dv01[side] + self.added * dv01
        if dv01 and 0 <= limit.max_dv01 < worst:
            return refuse(
                self.verdict,
                Reason.DV01_LIMIT,
                b"%s could make the DV01 %m, above %m (%l)",
                worst,
                limit.max_dv01,
            )
        return True

    def check_flow(self, pool: Pool) -> bool:
        most_open, rate = pool.limit.max_open_orders, pool.limit.max_orders_per_second
        orders = 2 if self.other_side and shares(self.other_side, pool) else 1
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
        leg = instrument.short_leg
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

    def collar_centre(self, instrument: Instrument) -> int:
        centre = self.instruments.last_price(instrument, self.now_ns)
        if self.instruments.price_source != PriceSource.MISSING or not instrument.long_leg:
            return centre
        # A roll that has not traded is worth the difference between its legs' settlements.
        long_leg, short_leg = instrument.long_leg.settlement, instrument.short_leg.settlement
        if long_leg == codes.NO_PRICE or short_leg == codes.NO_PRICE:
            return centre
        self.instruments.price_source = PriceSource.SETTLEMENT
        return long_leg - short_leg

    def check_self_trade(self, pool: Pool) -> bool:
        if not pool.limit.prevent_self_trade or not self.keener:
            return True
        if self.other_side:  # A cross trades with its other side and not with the book.
            return not shares(self.other_side, pool) or refuse(
                self.verdict, Reason.SELF_TRADE, b"both sides of this %s cross are ours (%l)"
            )
        reach, against = reach_of(self.request.terms, self.request.side), 1 - self.request.side
        instrument, best = self.request.holding.instrument, codes.NO_PRICE
        # Each `best` may overstate, and is made exact only when it would refuse.
        if reach == codes.NO_PRICE or instrument.best[against] < -reach:
            return True
        holding = self.exposure.by_instrument[instrument.symbol.slot]
        while holding:
            if (
                holding.best[against] >= -reach
                and best_reach(holding, against) >= -reach
                and shares(holding, pool)
            ):
                return refuse(
                    self.verdict, Reason.SELF_TRADE, b"%s would trade with our own order (%l)"
                )
            best, holding = max(best, holding.best[against]), holding.next_of_instrument
        instrument.best[against] = best
        return True
