"""Positions and open quantity, and the limits and halts that they count towards.

A holding is matched against the limits once, when it is first met. After that an order touches
only its own holding's pools, however many limits there are.
"""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import Array, memcmp, memcpy, memset
    from gateway.risk import codes
    from gateway.risk.instruments import Instruments
    from gateway.risk.names import Index, glob_matches, name_from, same_name, text_of, unpad
    from gateway.risk.records import Halt, Holding, Instrument, Limit, LimitUse, Name, Pool


def shares(holding: Holding, pool: Pool) -> bool:
    index = 0
    while index < holding.pool_count and holding.pools[index] != pool:
        index += 1
    return index < holding.pool_count


def covers(halt: Halt, holding: Holding) -> bool:
    """A halt on a leg covers its rolls."""
    account = cython.declare(Name)
    unpad(cython.address(account), holding.account.name)
    if halt.route >= 0 and halt.route != holding.route:
        return False
    if halt.account.size and not same_name(halt.account, cython.address(account)):
        return False
    if not halt.symbol.size or glob_matches(halt.symbol, holding.instrument.symbol.name):
        return True
    return holding.legs[0] != cython.NULL and (
        covers(halt, holding.legs[0]) or covers(halt, holding.legs[1])
    )


def count_open(holding: Holding, side: int, quantity: int) -> None:
    """Adds to the pools. Buying a roll buys its long leg and sells its short one."""
    if holding.legs[0]:
        count_open(holding.legs[0], side, quantity)
        count_open(holding.legs[1], 1 - side, quantity)
        return
    for index in range(holding.pool_count):
        pool = holding.pools[index]
        pool.open[side] += quantity
        pool.open_dv01[side] += quantity * holding.instrument.dv01


def count_orders(holding: Holding, count: int) -> None:
    for index in range(holding.pool_count):
        holding.pools[index].open_orders += count


def count_net(holding: Holding, quantity: int) -> None:
    for index in range(holding.pool_count):
        pool = holding.pools[index]
        pool.net += quantity
        pool.net_dv01 += quantity * holding.instrument.dv01


def stamp(holding: Holding, now_ns: int) -> None:
    """Counts an order towards the throttles."""
    for index in range(holding.pool_count):
        pool = holding.pools[index]
        if pool.stamps:
            pool.stamps[pool.oldest] = now_ns
            pool.oldest += 1
            if pool.oldest == pool.limit.max_orders_per_second:
                pool.oldest, pool.lapped = 0, True


def set_scope(halt: Halt, scope: dict[str, Any]) -> int:
    halt.route = scope.get("route", -1)
    name_from(halt.symbol, scope.get("account", ""))
    unpad(halt.account, halt.symbol)
    name_from(halt.symbol, scope.get("symbol", ""))
    return 0


class Exposure:
    account: Name  # Of the holding being bound, unpadded.
    nobody: Name
    scratch: Name
    scope: Halt

    def __init__(self, instruments: Instruments) -> None:
        self.memory = Memory()
        self.instruments = instruments
        self.index, self.pool_index = Index(codes.MAX_HOLDINGS), Index(codes.MAX_POOLS)
        room = self.memory.reserve(codes.MAX_HOLDINGS, cython.sizeof(Holding))
        self.holdings = cython.cast(cython.pointer[Holding], room)
        room = self.memory.reserve(codes.MAX_LIMITS, cython.sizeof(Limit))
        self.limits = cython.cast(cython.pointer[Limit], room)
        room = self.memory.reserve(codes.MAX_LIMITS, cython.sizeof(LimitUse))
        self.gathering = cython.cast(cython.pointer[LimitUse], room)
        room = self.memory.reserve(codes.MAX_POOLS, cython.sizeof(Pool))
        self.pools = cython.cast(cython.pointer[Pool], room)
        room = self.memory.reserve(codes.MAX_HALTS, cython.sizeof(Halt))
        self.halts = cython.cast(cython.pointer[Halt], room)
        room = self.memory.reserve(instruments.capacity, 8)
        self.by_instrument: Array[Holding] = cython.cast("Holding**", room)
        room = self.memory.reserve(codes.MAX_POOL_LINKS, 8)
        self.links: Array[Pool] = cython.cast("Pool**", room)
        room = self.memory.reserve(codes.MAX_THROTTLE_STAMPS, 8)
        self.stamps: Array[int] = cython.cast("int64_t*", room)
        self.count = self.limit_count = self.halt_count = 0
        self.pool_count = self.link_count = self.stamp_count = self.next_measured = 0
        self.overflowed = False  # Something could not be counted, so no new risk is safe.

    def find(self, route: int, account: Name, instrument: Instrument) -> Holding:
        scope = route << codes.INSTRUMENT_BITS | instrument.symbol.slot
        return cython.cast(cython.pointer[Holding], self.index.find(scope, account))

    def intern(self, route: int, account: Name, instrument: Instrument) -> Holding:
        """Finds or adds a holding. Null if there is no room for it, or for a roll's legs."""
        holding = self.find(route, account, instrument)
        if holding or self.count + 3 > codes.MAX_HOLDINGS:
            return holding
        holding = self.holdings + self.count
        self.count += 1
        slot = instrument.symbol.slot
        self.index.add(holding.account, route << codes.INSTRUMENT_BITS | slot, account)
        holding.route, holding.instrument = route, instrument
        holding.best[codes.BUY] = holding.best[codes.SELL] = codes.NO_PRICE
        holding.next_of_instrument = self.by_instrument[slot]
        self.by_instrument[slot] = holding
        self.bind(holding)
        return holding

    def bind(self, holding: Holding) -> None:
        instrument, account = holding.instrument, holding.account.name
        holding.bound = True
        if instrument.long_leg and not holding.legs[0]:
            long_leg = self.intern(holding.route, account, instrument.long_leg)
            short_leg = self.intern(holding.route, account, instrument.short_leg)
            if long_leg and short_leg:
                holding.legs[0], holding.legs[1] = long_leg, short_leg
            else:
                holding.bound = False
        unpad(self.account, account)
        holding.pools, holding.pool_count = self.links + self.link_count, 0
        for index in range(self.limit_count):
            if self.applies(self.limits + index, holding):
                pool = self.pool_for(self.limits + index, holding)
                if pool and self.link_count < codes.MAX_POOL_LINKS:
                    self.links[self.link_count] = pool
                    self.link_count += 1
                    holding.pool_count += 1
                else:
                    holding.bound = False
        holding.halted = self.is_halted(holding)

    def applies(self, limit: Limit, holding: Holding) -> bool:
        symbol = holding.instrument.symbol.name
        return (
            (limit.route < 0 or limit.route == holding.route)
            and (not limit.account.size or same_name(limit.account, self.account))
            and not memcmp(limit.product.text, symbol.text, limit.product.size)
            and (not limit.symbol.size or glob_matches(limit.symbol, symbol))
        )

    def pool_for(self, limit: Limit, holding: Holding) -> Pool:
        scope = (limit - self.limits) << codes.INSTRUMENT_BITS
        if limit.per_symbol:
            scope |= holding.instrument.symbol.slot
        account = self.nobody
        if limit.per_account:
            account = self.account
        pool = cython.cast(cython.pointer[Pool], self.pool_index.find(scope, account))
        stamps = max(limit.max_orders_per_second, 0)
        if pool or self.pool_count == codes.MAX_POOLS:
            return pool
        if self.stamp_count + stamps > codes.MAX_THROTTLE_STAMPS:
            return pool
        pool = self.pools + self.pool_count
        self.pool_count += 1
        memset(pool, 0, cython.sizeof(Pool))
        self.pool_index.add(pool.key, scope, account)
        pool.limit = limit
        if stamps:
            pool.stamps = self.stamps + self.stamp_count
            self.stamp_count += stamps
        return pool

    def is_halted(self, holding: Holding) -> bool:
        index = 0
        while index < self.halt_count and not covers(self.halts + index, holding):
            index += 1
        return index < self.halt_count

    def halts_route(self, route: int) -> bool:
        """Some halt covers some of this route."""
        index = 0
        while index < self.halt_count and self.halts[index].route not in (-1, route):
            index += 1
        return index < self.halt_count

    def rebuild(self) -> None:
        """Adds everything up again, after the limits, a DV01 or a roll's legs have changed."""
        self.pool_index.clear()
        self.pool_count = self.link_count = self.stamp_count = self.next_measured = 0
        memset(self.gathering, 0, self.limit_count * cython.sizeof(LimitUse))
        for index in range(self.count):
            self.bind(self.holdings + index)
        for index in range(self.count):
            holding = self.holdings + index
            count_net(holding, holding.opening + holding.traded)
            count_open(holding, codes.BUY, holding.open[codes.BUY])
            count_open(holding, codes.SELL, holding.open[codes.SELL])
            count_orders(holding, holding.open_orders)

    def halted_orders(self) -> int:
        total = 0
        for index in range(self.count if self.halt_count else 0):
            holding = self.holdings + index
            total += holding.open_orders if holding.halted else 0
        return total

    def measure(self, uses: LimitUse) -> None:
        """Looks at a few pools, and fills `uses` each time that it has been through them all."""
        last = min(self.next_measured + 1024, self.pool_count)
        for index in range(self.next_measured, last):
            pool = self.pools + index
            use = self.gathering + (pool.limit - self.limits)
            use.long_qty = max(use.long_qty, pool.open[codes.BUY] + pool.net)
            use.short_qty = max(use.short_qty, pool.open[codes.SELL] - pool.net)
            use.dv01 = max(use.dv01, pool.open_dv01[codes.BUY] + pool.net_dv01)
            use.dv01 = max(use.dv01, pool.open_dv01[codes.SELL] - pool.net_dv01)
            use.open_orders = max(use.open_orders, pool.open_orders)
        self.next_measured = last
        if last == self.pool_count:
            memcpy(uses, self.gathering, self.limit_count * cython.sizeof(LimitUse))
            memset(self.gathering, 0, self.limit_count * cython.sizeof(LimitUse))
            self.next_measured = 0

    def set_limits(self, rows: list[dict[str, Any]]) -> None:
        """Takes LimitRows whose route is a number. `rebuild` must follow."""
        self.limit_count = min(len(rows), codes.MAX_LIMITS)
        for index in range(self.limit_count):
            limit, row = self.limits + index, rows[index]
            set_scope(self.scope, row)
            limit.route = self.scope.route
            limit.account[0], limit.symbol[0] = self.scope.account[0], self.scope.symbol[0]
            name_from(limit.name, row["name"])
            name_from(limit.product, row.get("product", ""))
            limit.per_account = "account" in row.get("per", ())
            limit.per_symbol = "symbol" in row.get("per", ())
            limit.warn_only = row.get("warn_only", False)
            limit.prevent_self_trade = row.get("prevent_self_trade", False)
            limit.max_order_qty = row.get("max_order_qty", codes.UNLIMITED)
            limit.max_position[codes.BUY] = row.get("max_long", codes.UNLIMITED)
            limit.max_position[codes.SELL] = row.get("max_short", codes.UNLIMITED)
            limit.max_order_dv01 = row.get("max_order_dv01", codes.UNLIMITED)
            limit.max_dv01 = row.get("max_dv01", codes.UNLIMITED)
            limit.max_open_orders = row.get("max_open_orders", codes.UNLIMITED)
            limit.max_orders_per_second = row.get("max_orders_per_second", codes.UNLIMITED)
            limit.collar_bps = row.get("collar_bps", codes.UNLIMITED)
            limit.collar_points = row.get("collar_points", codes.UNLIMITED)

    def set_halts(self, scopes: list[dict[str, Any]]) -> None:
        self.halt_count = min(len(scopes), codes.MAX_HALTS)
        for index in range(self.halt_count):
            set_scope(self.halts + index, scopes[index])
        for index in range(self.count):
            holding = self.holdings + index
            holding.halted = self.is_halted(holding)

    def set_openings(self, openings: dict[tuple[int, str, str], int]) -> None:
        """Every other holding opens flat. `rebuild` must follow."""
        for index in range(self.count):
            (self.holdings + index).opening = 0
        for (route, account, symbol), quantity in openings.items():
            instrument = self.instruments.named(symbol)
            name_from(self.scratch, account)
            holding = self.intern(route, self.scratch, instrument)
            if holding:
                holding.opening = quantity
            else:
                self.overflowed = True

    def open_orders(self, scope: dict[str, Any]) -> int:
        set_scope(self.scope, scope)
        total = 0
        for index in range(self.count):
            holding = self.holdings + index
            total += holding.open_orders if covers(self.scope, holding) else 0
        return total

    def view(self, scope: dict[str, Any]) -> list[dict[str, Any]]:
        """The holdings in a scope that are not empty. A roll's orders show on its legs."""
        set_scope(self.scope, scope)
        totals: dict[int, list[int]] = {}
        for index in range(self.count):
            holding = self.holdings + index
            net, buys, sells = holding.opening + holding.traded, holding.open[0], holding.open[1]
            for leg in range(2 if holding.legs[0] else 1):
                owner = holding.legs[leg] if holding.legs[0] else holding
                if (net or buys or sells) and covers(self.scope, owner):
                    total = totals.setdefault(owner - self.holdings, [0, 0, 0])
                    total[0] += net
                    total[1 + leg] += buys
                    total[2 - leg] += sells
        rows = []
        for slot in sorted(totals):
            holding = self.holdings + cython.cast("int64_t", slot)
            row = {
                "route": holding.route,
                "account": text_of(holding.account.name),
                "symbol": text_of(holding.instrument.symbol.name),
            }
            rows.append(
                row | dict(zip(("net", "open_buy", "open_sell"), totals[slot], strict=True))
            )
        return rows
