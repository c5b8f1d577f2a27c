"""Allowances. A limit has one pool, or with `per`, one for each account, symbol or trader."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import Array, memset
    from gateway.risk import codes
    from gateway.risk.holdings import with_trader
    from gateway.risk.names import fingerprint, index_of, name_from, same_name
    from gateway.risk.records import Cell, Holding, Instrument, Limit, Pool, Sums
    from gateway.risk.scopes import set_scope


def set_limit(limit: Limit, row: dict[str, Any]) -> int:
    """Takes a LimitRow whose route is a number."""
    set_scope(limit.scope, row)
    name_from(limit.name, row["name"])
    per, none = row.get("per", ()), codes.UNLIMITED
    limit.per_account, limit.per_symbol = "account" in per, "symbol" in per
    limit.per_trader = "trader" in per
    limit.warn_only = row.get("warn_only", False)
    limit.prevent_self_trade = row.get("prevent_self_trade", False)
    limit.max_order_qty = row.get("max_order_qty", none)
    limit.max_order_dv01 = row.get("max_order_dv01", none)
    limit.max_order_notional = row.get("max_order_notional", none)
    limit.max_position[codes.BUY] = row.get("max_long", none)
    limit.max_position[codes.SELL] = row.get("max_short", none)
    limit.max_dv01 = row.get("max_dv01", none)
    limit.max_gross_dv01 = row.get("max_gross_dv01", none)
    limit.max_traded_qty = row.get("max_traded_qty", none)
    limit.max_open_orders = row.get("max_open_orders", none)
    limit.max_orders_per_second = row.get("max_orders_per_second", none)
    limit.max_repeats_per_second = row.get("max_repeats_per_second", none)
    limit.collar_bps = row.get("collar_bps", none)
    limit.collar_points = row.get("collar_points", none)
    limit.sums_dv01 = limit.max_dv01 >= 0 or limit.max_gross_dv01 >= 0
    return 0


def stamp(pool: Pool, now_ns: int) -> None:
    """Counts an order towards a throttle."""
    pool.stamps[pool.oldest] = now_ns
    pool.oldest += 1
    if pool.oldest == pool.limit.max_orders_per_second:
        pool.oldest, pool.lapped = 0, True


def inherit_stamps(pool: Pool, old: Pool) -> int:
    """Takes over a throttle's last second from the limit that it replaces. Returns how many."""
    size = old.limit.max_orders_per_second
    newest, count = old.oldest + size - 1, 0
    while count < (size if old.lapped else old.oldest) and (
        old.stamps[newest % size] - old.stamps[(newest - count) % size] < codes.SECOND_NS
    ):
        count += 1
    for index in range(count):
        stamp(pool, old.stamps[(newest - count + 1 + index) % size])
    return count


def net_dv01(sums: Sums) -> int:
    """Each curve counts at its worse side, so that none offsets another."""
    total = 0
    for curve in range(codes.CURVES):
        total += max(sums.dv01[2 * curve + codes.BUY], sums.dv01[2 * curve + codes.SELL])
    return total


class Pools:
    wanted: Pool  # The names of the one that `find` last looked for.

    def __init__(self) -> None:
        self.memory = Memory()
        room = self.memory.reserve(codes.MAX_POOLS, cython.sizeof(Pool))
        self.all = cython.cast(cython.pointer[Pool], room)
        self.index = index_of(room, codes.MAX_POOLS)
        room = self.memory.reserve(codes.MAX_CELLS, cython.sizeof(Cell))
        self.cells = cython.cast(cython.pointer[Cell], room)
        self.cell_index = index_of(room, codes.MAX_POOLS)
        room = self.memory.reserve(codes.MAX_THROTTLE_STAMPS, 8)
        self.stamps: Array[int] = cython.cast("int64_t*", room)
        self.count = self.cell_count = self.stamp_count = 0

    def find(self, limit: Limit, holding: Holding, instrument: Instrument) -> Pool:
        """The pool in which a limit counts what this holder does in an instrument."""
        wanted, scope = self.wanted, limit.number << codes.INSTRUMENT_BITS
        memset(wanted, 0, cython.sizeof(Pool))
        if limit.per_account:
            wanted.key.name[0] = holding.owner.name[0]
        if limit.per_trader:
            wanted.trader[0] = holding.trader[0]
        if limit.per_symbol:
            wanted.instrument, scope = instrument, scope | instrument.slot
        wanted.key.scope, wanted.limit = with_trader(scope, wanted.trader), limit
        pool = cython.cast(cython.pointer[Pool], self.index.find(wanted.key.scope, wanted.key.name))
        while pool and not same_name(pool.trader, wanted.trader):
            pool = cython.cast(cython.pointer[Pool], self.index.find_older(pool.key))
        return pool

    def intern(self, limit: Limit, holding: Holding, instrument: Instrument) -> Pool:
        """Null if there is no room."""
        pool, stamps = self.find(limit, holding, instrument), max(limit.max_orders_per_second, 0)
        if pool or self.count == codes.MAX_POOLS:
            return pool
        if self.stamp_count + stamps > codes.MAX_THROTTLE_STAMPS:
            return pool
        pool = self.all + self.count
        self.count += 1
        pool[0] = self.wanted[0]
        pool.mark = fingerprint(limit.identity, pool.trader)
        self.index.add(pool.key, self.wanted.key.scope, self.wanted.key.name)
        if stamps:
            pool.stamps = self.stamps + self.stamp_count
            self.stamp_count += stamps
        return pool

    def cell(self, pool: Pool, instrument: Instrument) -> Cell:
        """Finds or adds a pool's share of one instrument. Null if there is no room."""
        key = self.cell_index.find(pool - self.all, instrument.symbol.name)
        if key or self.cell_count == codes.MAX_CELLS:
            return cython.cast(cython.pointer[Cell], key)
        cell = self.cells + self.cell_count
        self.cell_count += 1
        cell.worst[codes.BUY] = cell.worst[codes.SELL] = 0
        self.cell_index.add(cell.key, pool - self.all, instrument.symbol.name)
        return cell

    def cut_to(self, count: int, cell_count: int) -> None:
        """Drops the newest, in which nothing has been counted."""
        while self.count > count:
            self.count -= 1
            pool = self.all + self.count
            self.index.unlink(pool.key)
            self.stamp_count -= max(pool.limit.max_orders_per_second, 0)
        while self.cell_count > cell_count:
            self.cell_count -= 1
            self.cell_index.unlink((self.cells + self.cell_count).key)

    def clear(self) -> None:
        self.index.clear()
        self.cell_index.clear()
        self.count = self.cell_count = self.stamp_count = 0
