"""What the holdings add up to, under one edition of the tables.

A holding is matched against the limits once. After that an order touches only its own holding's
pools, however many limits there are. There are two ledgers: while one is in force, the next tables
are added up in the other.
"""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import memset
    from gateway.risk import codes
    from gateway.risk.holdings import Holdings
    from gateway.risk.instruments import Instruments, far_leg
    from gateway.risk.pools import Pools, inherit_stamps
    from gateway.risk.records import (
        Binding,
        Holding,
        Instrument,
        Limit,
        Link,
        Pool,
        Stake,
        Sums,
        Weights,
    )
    from gateway.risk.scopes import selects, selects_holder
    from gateway.risk.weights import add_swing, most_of, weigh


def link_to(binding: Binding, pool: Pool) -> Link:
    for index in range(binding.link_count):
        if (binding.links + index).pool == pool:
            return binding.links + index
    return cython.cast(cython.pointer[Link], cython.NULL)


def add_cell(
    sums: Sums, link: Link, weights: Weights, more_long: int, more_short: int, sign: int
) -> None:
    """Adds what no other instrument may offset, as it would be with so much more on each side."""
    longest, shortest = (
        link.cell.worst[codes.BUY] + more_long,
        link.cell.worst[codes.SELL] + more_short,
    )
    dv01 = sign * max(longest, shortest) * weights.values.dv01
    sums.gross_dv01 += dv01
    if weights.curve and not weights.values.dv01 and max(longest, shortest) > 0:
        sums.unvalued += sign
    if weights.is_option:  # Nothing says which way it moves, so it counts on both sides.
        sums.dv01[codes.BUY] += dv01
        sums.dv01[codes.SELL] += dv01
        if link.own:
            sums.contracts[codes.BUY] += sign * max(longest, 0)
            sums.contracts[codes.SELL] += sign * max(shortest, 0)


class Ledger:
    former: Ledger | None  # The one in force, while this one is being prepared.
    newest: Binding
    marked: Binding

    def __init__(self, instruments: Instruments, holdings: Holdings, edition: int) -> None:
        self.memory = Memory()
        self.instruments, self.holdings, self.pools = instruments, holdings, Pools()
        room = self.memory.reserve(codes.MAX_LIMITS, cython.sizeof(Limit))
        self.limits = cython.cast(cython.pointer[Limit], room)
        room = self.memory.reserve(instruments.capacity, cython.sizeof(Weights))
        self.weighed = cython.cast(cython.pointer[Weights], room)
        room = self.memory.reserve(codes.MAX_HOLDINGS, cython.sizeof(Binding))
        self.bindings = cython.cast(cython.pointer[Binding], room)
        room = self.memory.reserve(codes.MAX_POOL_LINKS, cython.sizeof(Link))
        self.links = cython.cast(cython.pointer[Link], room)
        self.edition = edition
        self.begin(1 + edition, None)

    def begin(self, serial: int, former: Ledger | None) -> None:
        """Empties it. Whatever bears another serial is made afresh when it is next wanted."""
        self.serial, self.former = serial, former
        self.rows: list[dict[str, Any]] = []
        self.paced: dict[object, list[int]] = {}  # The limits that count by the second, by scope.
        self.pools.clear()
        self.limit_count = self.link_count = self.effort = 0
        self.short_of_room = False  # Some pool's sums lack a holding.

    def weights(self, instrument: Instrument) -> Weights:
        weights = self.weighed + instrument.slot
        if weights.serial != self.serial:
            weigh(weights, self.instruments, instrument, self.edition)
            weights.serial = self.serial
        return weights

    def entry(self, holding: Holding) -> Binding:
        """Its binding, which may have no links yet."""
        binding = self.bindings + holding.slot
        if binding.serial != self.serial:
            memset(binding, 0, cython.sizeof(Binding))
            binding.serial = self.serial
        return binding

    def set_opening(self, holding: Holding, quantity: int, is_doubted: bool) -> None:
        binding = self.entry(holding)
        binding.opening, binding.is_doubted, binding.has_opening = quantity, is_doubted, True

    def bound(self, holding: Holding) -> Binding:
        binding = self.entry(holding)
        if not binding.holding:
            self.bind(holding)
        return binding

    def bind(self, holding: Holding) -> None:
        binding, weights = self.entry(holding), self.weights(holding.instrument)
        if self.former is not None and not binding.has_opening:
            binding.opening = self.former.entry(holding).opening
            binding.is_doubted = self.former.entry(holding).is_doubted
        for index in range(weights.leg_count):
            leg = self.holdings.beside(holding, (weights.legs + index).instrument)
            binding.legs[index] = self.bound(leg) if leg else cython.NULL
            if not leg or binding.legs[index].lacks_room:
                binding.lacks_room = True
            binding.is_uncounted = binding.is_uncounted or not leg
        binding.holding, binding.weights = holding, weights
        binding.bound_before, self.newest = self.newest, binding
        binding.links = self.links + self.link_count
        for index in range(self.limit_count):
            if selects_holder((self.limits + index).scope, holding):
                self.bind_limit(binding, self.limits + index)
        self.effort += (1 + weights.leg_count) * self.limit_count + 16 * (1 + binding.link_count)

    def bind_limit(self, binding: Binding, limit: Limit) -> None:
        """A strategy counts on those of its legs that a limit selects, and if none, as itself."""
        instrument, weights, month = (
            binding.holding.instrument,
            binding.weights,
            self.instruments.month,
        )
        own, legs = selects(limit.scope, instrument, month), 0
        for index in range(weights.leg_count):
            if selects(limit.scope, (weights.legs + index).instrument, month):
                legs |= 1 << index
        legs = legs & weights.outrights or legs
        if own:
            self.link(binding, limit, instrument, True, codes.BY_LEGS if legs else 0)
        elif weights.is_option and (limit.sums_dv01 or limit.max_order_dv01 >= 0):
            underlying = far_leg(instrument, self.edition)
            if underlying and selects(limit.scope, underlying, month):
                self.link(binding, limit, underlying, False, 0)
        for index in range(weights.leg_count):
            if legs >> index & 1:
                self.link(binding, limit, (weights.legs + index).instrument, False, 1 << index)

    def link(
        self, binding: Binding, limit: Limit, instrument: Instrument, own: bool, legs: int
    ) -> None:
        holding, weights, known = binding.holding, binding.weights, self.pools.count
        pool = self.pools.intern(limit, holding, instrument)
        if not pool:  # Whoever else would count in it is refused as well.
            binding.lacks_room = True
            return
        if self.pools.count > known and pool.stamps and limit.heir_of and self.former is not None:
            old = self.former.pools.find(limit.heir_of, holding, instrument)
            self.effort += inherit_stamps(pool, old) if old and old.stamps else 0
        link = link_to(binding, pool) if legs else cython.NULL
        if link:
            link.legs |= legs
            return
        if self.link_count == codes.MAX_POOL_LINKS:
            binding.lacks_room = binding.is_uncounted = True
            return
        link = self.links + self.link_count
        link.pool, link.cell, link.own, link.legs = pool, cython.NULL, own, legs
        if not legs and (
            weights.is_option
            or (weights.curve and limit.max_gross_dv01 >= 0)
            or (weights.curve and limit.sums_dv01 and not weights.values.dv01)
        ):
            link.cell = self.pools.cell(pool, holding.instrument)
            if not link.cell:
                binding.lacks_room = binding.is_uncounted = True
                return
        self.link_count += 1
        binding.link_count += 1

    def post(self, holding: Holding) -> None:
        """Brings the pools up to date with a holding."""
        binding, state, difference = (
            self.bound(holding),
            cython.declare(Stake),
            cython.declare(Stake),
        )
        now, change, posted = cython.address(state), cython.address(difference), binding.posted
        now.opening = 0 if binding.weights.expired else binding.opening
        now.net, now.volume = now.opening + holding.traded, holding.volume
        now.unreported = holding.unreported
        now.doubts = 0 if binding.weights.expired else holding.doubts + binding.is_doubted
        change.net, change.volume = now.net - posted.net, now.volume - posted.volume
        change.unreported = now.unreported - posted.unreported
        change.doubts = now.doubts - posted.doubts
        for side in range(2):
            now.open[side], now.orders[side] = holding.open[side], holding.orders[side]
            change.open[side] = now.open[side] - posted.open[side]
            change.orders[side] = now.orders[side] - posted.orders[side]
        if binding.is_uncounted and (now.net or now.open[codes.BUY] or now.open[codes.SELL]):
            self.short_of_room = True
        self.post_change(binding, change, 0, 0)
        if binding.weights.leg_count:
            self.post_legs(binding, now)
        posted[0] = now[0]

    def post_change(
        self, binding: Binding, change: Stake, legs_bought: int, legs_sold: int
    ) -> None:
        """Counts a holding as itself. What strategies may trade of it is netted in `post_legs`."""
        weights, whole = binding.weights, self.entry(binding.holding.first)
        buys, sells = change.open[codes.BUY] + legs_bought, change.open[codes.SELL] + legs_sold
        longer, shorter = change.open[codes.BUY] + change.net, change.open[codes.SELL] - change.net
        binding.as_leg[codes.BUY] += legs_bought
        binding.as_leg[codes.SELL] += legs_sold
        whole.worst[codes.BUY] += buys + change.net
        whole.worst[codes.SELL] += sells - change.net
        for index in range(binding.link_count):
            link = binding.links + index
            sums = link.pool.sums
            if link.own:
                link.pool.open_orders += change.orders[codes.BUY] + change.orders[codes.SELL]
            sums.doubted += change.doubts if link.own or link.legs else 0
            sums.doubted_dv01 += change.doubts if weights.curve else 0
            if link.legs:
                continue
            sums.volume += change.volume + buys + sells if link.own else 0
            sums.uncounted += change.unreported
            if link.cell:
                add_cell(sums, link, weights, 0, 0, -1)
                link.cell.worst[codes.BUY] += buys + change.net
                link.cell.worst[codes.SELL] += sells - change.net
                add_cell(sums, link, weights, 0, 0, 1)
            if not weights.is_option:
                sums.contracts[codes.BUY] += longer
                sums.contracts[codes.SELL] += shorter
                sums.dv01[2 * weights.curve + codes.BUY] += longer * weights.values.dv01
                sums.dv01[2 * weights.curve + codes.SELL] += shorter * weights.values.dv01

    def post_legs(self, binding: Binding, now: Stake) -> None:
        """Counts a strategy's open orders on its legs. Its fills are the legs' own."""
        weights, posted, nothing = binding.weights, binding.posted, cython.declare(Stake)
        memset(cython.address(nothing), 0, cython.sizeof(Stake))
        for index in range(binding.link_count):
            link = binding.links + index
            sums = link.pool.sums
            if link.legs & ~codes.BY_LEGS:
                # A position in the strategy itself stands for legs in unknown quantities.
                sums.uncounted += (1 if now.opening else 0) - (1 if posted.opening else 0)
                for side in range(2):
                    add_swing(
                        sums, weights, link.legs, side, posted.open[side], posted.orders[side], -1
                    )
                    add_swing(sums, weights, link.legs, side, now.open[side], now.orders[side], 1)
        for index in range(weights.leg_count):
            leg = weights.legs + index
            bought, sold = leg.side, 1 - leg.side  # The sides of the strategy that do so.
            buys = most_of(leg, now.open[bought], now.orders[bought])
            buys -= most_of(leg, posted.open[bought], posted.orders[bought])
            sells = most_of(leg, now.open[sold], now.orders[sold])
            sells -= most_of(leg, posted.open[sold], posted.orders[sold])
            if binding.legs[index]:
                self.post_change(binding.legs[index], cython.address(nothing), buys, sells)

    def closes(self, holding: Holding, side: int, quantity: int) -> bool:
        """So much more, with the open orders on its side, only brings a position towards zero."""
        return self.entry(holding.first).worst[side] + quantity <= 0

    def mark(self) -> None:
        self.marked = self.newest
        self.marked_pools, self.marked_cells = self.pools.count, self.pools.cell_count

    def rewind(self) -> None:
        """Unbinds what was bound since `mark`. Nothing has been posted meanwhile."""
        while self.newest != self.marked:
            binding = self.newest
            self.link_count -= binding.link_count
            binding.holding, binding.link_count = cython.NULL, 0
            binding.lacks_room = binding.is_uncounted = False
            self.newest = binding.bound_before
        self.pools.cut_to(self.marked_pools, self.marked_cells)
