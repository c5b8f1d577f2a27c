"""The desk's limits on how large an order is, and on what it could make of a position.

An order is a list of parts: first itself, then each of its legs. Nothing here changes a count.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.native import memset, scale
    from gateway.risk import codes
    from gateway.risk.codes import OrderType, Reason
    from gateway.risk.exposure import Exposure
    from gateway.risk.ledger import add_cell, link_to
    from gateway.risk.pools import net_dv01
    from gateway.risk.records import Binding, Instrument, Limit, Link, Part, Request, Sums, Verdict
    from gateway.risk.verdict import refuse
    from gateway.risk.weights import add_swing, most_of


def refuse_in_doubt(verdict: Verdict, reason: int) -> bool:
    text = b"%s adds risk while a position is in doubt: see status (%l)"
    return refuse(verdict, reason, text)


class Sizes:
    parts: Part
    more: Sums  # What the order would add to the pool in hand.

    def __init__(self, exposure: Exposure) -> None:
        self.exposure, self.instruments = exposure, exposure.instruments

    def begin(
        self,
        verdict: Verdict,
        request: Request,
        binding: Binding,
        added: int,
        keener: bool,
        now_ns: int,
    ) -> None:
        """`added` is the open quantity that it adds. It is `keener` unless it only shrinks."""
        self.verdict, self.request, self.binding, self.now_ns = verdict, request, binding, now_ns
        holding, weights, side, part = (
            request.holding,
            binding.weights,
            request.side,
            self.parts + 0,
        )
        self.added, self.keener = max(added, 0), keener
        self.orders = holding.orders[side] + (0 if request.order else 1)
        part.binding, part.side, part.is_known = binding, side, True
        part.quantity, part.added = request.terms.quantity, self.added
        self.reduces = part.closes = self.exposure.ledger.closes(holding, side, self.added)
        self.part_count = 1 + weights.leg_count
        self.reduces = self.reduces or weights.leg_count != 0
        for index in range(weights.leg_count):
            leg, part = weights.legs + index, self.parts + 1 + index
            part.binding, part.side, part.is_known = (
                binding.legs[index],
                side ^ leg.side,
                leg.most != 0,
            )
            part.quantity = most_of(leg, request.terms.quantity, 1)
            part.added = most_of(leg, holding.open[side] + self.added, self.orders)
            part.added -= most_of(leg, holding.open[side], holding.orders[side])
            part.closes = part.is_known and self.exposure.ledger.closes(
                part.binding.holding, part.side, part.added
            )
            if weights.outrights >> index & 1 and not part.closes:
                self.reduces = False

    def parts_in(self, link: Link) -> int:
        """A bit for each part that counts in the link's pool."""
        return (link.legs & ~codes.BY_LEGS) << 1 if link.legs else 1

    def check(self, link: Link, crossed: int) -> bool:
        """`crossed` is 1 if the other side of a cross is in the same pool, and else 0."""
        limit = link.pool.limit
        if self.keener and not self.check_order(link):
            return False
        if not self.added:
            return True
        if (
            limit.sums_dv01
            or max(limit.max_position[codes.BUY], limit.max_position[codes.SELL]) >= 0
        ):
            self.add_up(link)
            if not (
                self.check_contracts(link) and self.check_dv01(link) and self.check_gross(link)
            ):
                return False
        return limit.max_traded_qty < 0 or self.check_volume(link, crossed)

    def check_order(self, link: Link) -> bool:
        """Each part is held to the limits on one order by itself."""
        limit, parts, weights = link.pool.limit, self.parts_in(link), self.binding.weights
        counted = (parts if link.legs else 0) | link.own  # An option is not its underlying's size.
        for index in range(self.part_count if limit.max_order_qty >= 0 else 0):
            part = self.parts + index
            if counted >> index & 1 and part.quantity > limit.max_order_qty:
                self.verdict.instrument = part.binding.holding.instrument
                text = b"%s quantity %n is above %n (%l)"
                return refuse(
                    self.verdict, Reason.ORDER_TOO_LARGE, text, part.quantity, limit.max_order_qty
                )
        for index in range(self.part_count if limit.sums_dv01 or limit.max_order_dv01 >= 0 else 0):
            part = self.parts + index
            dv01 = part.binding.weights.values.dv01
            if not parts >> index & 1 or not part.binding.weights.curve:
                continue
            if not (dv01 and part.is_known) and not part.closes:
                self.verdict.instrument = part.binding.holding.instrument
                return refuse(self.verdict, Reason.DV01_LIMIT, b"the DV01 of %s is not known (%l)")
            if 0 <= limit.max_order_dv01 < part.quantity * dv01:
                self.verdict.instrument = part.binding.holding.instrument
                text = b"%s order DV01 %m is above %m (%l)"
                return refuse(
                    self.verdict,
                    Reason.DV01_LIMIT,
                    text,
                    part.quantity * dv01,
                    limit.max_order_dv01,
                )
        if limit.max_order_notional < 0:
            return True
        if weights.leg_count:  # A strategy's own price is no measure of its size.
            counted = (link.legs & weights.outrights or weights.outrights) << 1
        for index in range(self.part_count):
            if counted >> index & 1 and not self.check_notional(limit, self.parts + index):
                self.verdict.instrument = (self.parts + index).binding.holding.instrument
                return False
        return True

    def check_notional(self, limit: Limit, part: Part) -> bool:
        instrument, values = part.binding.holding.instrument, part.binding.weights.values
        points = values.unit_price if instrument.is_rate else self.price_of(instrument)
        if not (points and values.point_value and part.is_known):
            text = b"the notional of %s is not known (%l)"
            return part.closes or refuse(self.verdict, Reason.NOTIONAL_LIMIT, text)
        each = max(scale(min(points, codes.MAX_POINTS), values.point_value, codes.WHOLE), 1)
        if part.quantity <= limit.max_order_notional // each:
            return True
        notional = min(part.quantity, codes.ANY_PRICE // each) * each
        text = b"%s order notional %m is above %m (%l)"
        return refuse(self.verdict, Reason.NOTIONAL_LIMIT, text, notional, limit.max_order_notional)

    def price_of(self, instrument: Instrument) -> int:
        """The order's own, else the market's, else the top of the band. Zero if there is none."""
        price, terms = codes.NO_PRICE, self.request.terms
        if instrument == self.request.holding.instrument and terms.type != OrderType.MARKET:
            price = max(terms.price, terms.stop_price)
        if price <= 0:
            price = self.instruments.last_price(instrument, self.now_ns)
        if price <= 0:
            price = self.instruments.band(instrument, self.now_ns).high
        return max(price, 0)

    def add_up(self, link: Link) -> None:
        more, weights, side = self.more, self.binding.weights, self.request.side
        memset(more, 0, cython.sizeof(Sums))
        if link.legs:
            holding = self.request.holding
            add_swing(
                more, weights, link.legs, side, holding.open[side] + self.added, self.orders, 1
            )
            more.uncounted, unknown = 0, more.uncounted
            add_swing(more, weights, link.legs, side, holding.open[side], holding.orders[side], -1)
            more.uncounted = unknown
        elif weights.is_option:
            add_cell(more, link, weights, 0, 0, -1)
            add_cell(more, link, weights, self.added * (1 - side), self.added * side, 1)
        else:
            more.contracts[side] = self.added
            more.dv01[2 * weights.curve + side] = self.added * weights.values.dv01

    def check_contracts(self, link: Link) -> bool:
        """Only a side that grows is tested, so an order that reduces a breached position passes."""
        limit, sums, parts = link.pool.limit, link.pool.sums, self.parts_in(link)
        if max(limit.max_position[codes.BUY], limit.max_position[codes.SELL]) < 0:
            return True
        if self.more.uncounted:
            text = b"the ratio of the legs of %s is not known (%l)"
            return refuse(self.verdict, Reason.POSITION_LIMIT, text)
        for side in range(2):
            if self.more.contracts[side] <= 0 or limit.max_position[side] < 0:
                continue
            if sums.uncounted and not self.reduces:
                text = b"%s adds to a position that cannot be counted: see status (%l)"
                return refuse(self.verdict, Reason.POSITION_LIMIT, text)
            if sums.doubted + self.exposure.doubts and not self.reduces:
                return refuse_in_doubt(self.verdict, Reason.POSITION_LIMIT)
            if sums.contracts[side] + self.more.contracts[side] > limit.max_position[side]:
                return self.refuse_position(
                    limit, side, sums.contracts[side] + self.more.contracts[side]
                )
        # Legs in a ratio are no like-for-like swap, so each must also fit the limit by itself.
        for index in range(1, self.part_count if self.binding.weights.has_ratio else 0):
            part = self.parts + index
            if (
                parts >> index & 1
                and not part.closes
                and 0 <= limit.max_position[part.side] < part.quantity
            ):
                return self.refuse_position(limit, part.side, part.quantity)
        return True

    def refuse_position(self, limit: Limit, side: int, worst: int) -> bool:
        return refuse(
            self.verdict,
            Reason.POSITION_LIMIT,
            b"%s could make the short position %n, above %n (%l)"
            if side == codes.SELL
            else b"%s could make the long position %n, above %n (%l)",
            worst,
            limit.max_position[side],
        )

    def check_dv01(self, link: Link) -> bool:
        limit, sums, more = link.pool.limit, link.pool.sums, self.more
        if not limit.sums_dv01 or not self.binding.weights.curve or not self.parts_in(link):
            return True
        if (sums.unvalued or sums.uncounted) and not self.reduces:
            text = b"%s adds to a position that cannot be valued: see status (%l)"
            return refuse(self.verdict, Reason.DV01_LIMIT, text)
        if sums.doubted_dv01 + self.exposure.doubts and not self.reduces:
            return refuse_in_doubt(self.verdict, Reason.DV01_LIMIT)
        if limit.max_dv01 < 0:
            return True
        after = cython.declare(Sums)
        dv01 = cython.address(after).dv01
        for index in range(2 * codes.CURVES):
            dv01[index] = sums.dv01[index] + more.dv01[index]
        for index in range(2 * codes.CURVES):
            if more.dv01[index] > 0 and dv01[index] > 0:
                others = net_dv01(cython.address(after)) - max(dv01[index], dv01[index ^ 1])
                if others + dv01[index] > limit.max_dv01:
                    text = b"%s could make the DV01 %m, above %m (%l)"
                    return refuse(
                        self.verdict, Reason.DV01_LIMIT, text, others + dv01[index], limit.max_dv01
                    )
        return True

    def check_gross(self, link: Link) -> bool:
        """As it would be at worst once this order had filled."""
        pool, parts = link.pool, self.parts_in(link)
        if pool.limit.max_gross_dv01 < 0:
            return True
        figure, opens = pool.sums.gross_dv01, False
        for index in range(self.part_count):
            part = self.parts + index
            own = link_to(part.binding, pool) if parts >> index & 1 else cython.NULL
            if own and own.cell and part.binding.weights.values.dv01:
                along, against = own.cell.worst[part.side], own.cell.worst[1 - part.side]
                growth = max(along + part.added, against - part.added) - max(along, against)
                figure += growth * part.binding.weights.values.dv01
                opens = opens or along + part.added > max(along, 0)
        if not opens or figure <= pool.limit.max_gross_dv01:
            return True
        text = b"%s could make the gross DV01 %m, above %m (%l)"
        return refuse(self.verdict, Reason.DV01_LIMIT, text, figure, pool.limit.max_gross_dv01)

    def check_volume(self, link: Link, crossed: int) -> bool:
        most, parts = link.pool.limit.max_traded_qty, self.parts_in(link) if link.legs else link.own
        figure = link.pool.sums.volume
        for index in range(self.part_count):
            part = self.parts + index
            if parts >> index & 1 and not part.is_known:
                text = b"the ratio of the legs of %s is not known (%l)"
                return refuse(self.verdict, Reason.VOLUME_LIMIT, text)
            figure += (1 + crossed) * part.added if parts >> index & 1 else 0
        if figure <= max(most, link.pool.sums.volume):  # A leg is rounded, so it may not grow.
            return True
        text = b"%s could make the day's traded quantity %n, above %n (%l)"
        return refuse(self.verdict, Reason.VOLUME_LIMIT, text, figure, most)

    def is_bounded(self) -> bool:
        """Some limit that is enforced bounds each position that the order adds to."""
        if not self.added or self.reduces or self.bounds(0):
            return True
        outrights = self.binding.weights.outrights
        for index in range(1, self.part_count):
            if outrights >> (index - 1) & 1 and not (
                (self.parts + index).closes or self.bounds(index)
            ):
                return False
        return outrights != 0

    def bounds(self, index: int) -> bool:
        part = self.parts + index
        for number in range(self.binding.link_count):
            link = self.binding.links + number
            limit = link.pool.limit
            if limit.warn_only or not self.parts_in(link) >> index & 1:
                continue
            if limit.sums_dv01 and part.binding.weights.curve:
                return True
            if limit.max_position[part.side] >= 0 and (link.legs or link.own):
                return True
        return False
