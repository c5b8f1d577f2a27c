"""Positions and open quantity, and the limits and halts that they count towards.

The generators read the book as it is at each step, and change nothing that orders depend on.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cython

if not cython.compiled:
    from gateway.risk import codes
    from gateway.risk.holdings import Holdings
    from gateway.risk.instruments import Instruments
    from gateway.risk.ledger import Ledger
    from gateway.risk.names import name_from, text_of
    from gateway.risk.pools import net_dv01, stamp
    from gateway.risk.records import Holding, Name, Pool, Request, Scope
    from gateway.risk.repeats import Repeats, repeat_mark
    from gateway.risk.scopes import Halts, covers, set_scope


class Exposure:
    scratch: Name
    nobody: Name

    def __init__(self, instruments: Instruments) -> None:
        self.instruments, self.holdings = instruments, Holdings(instruments.capacity)
        self.halts, self.repeats = Halts(instruments), Repeats()
        self.ledger = Ledger(instruments, self.holdings, 0)
        self.spare = Ledger(instruments, self.holdings, 1)
        self.is_staging = False  # Tables are being prepared in the spare ledger,
        self.counts_twice = False  # and are complete, so that it too must hear of every change.
        self.overflowed = False  # Something could not be counted, so no new risk is safe.
        self.doubts = 0  # Those that could be about any position.

    def post(self, holding: Holding) -> None:
        """Must follow each change to a holding's quantities."""
        self.ledger.post(holding)
        if self.counts_twice:
            self.spare.post(holding)

    def stamp(self, request: Request, now_ns: int) -> None:
        """Counts an order or a replace towards the limits by the second."""
        if self.counts_twice:  # First, since a pool that is new there copies the older stamps.
            binding = self.spare.bound(request.holding)
            for index in range(binding.link_count):
                link = binding.links + index
                if link.own and link.pool.stamps:
                    stamp(link.pool, now_ns)
        binding = self.ledger.bound(request.holding)
        for index in range(binding.link_count):
            link = binding.links + index
            if link.own and link.pool.stamps:
                stamp(link.pool, now_ns)
            if link.own and link.pool.limit.max_repeats_per_second >= 0 and not request.order:
                self.repeats.add(repeat_mark(link.pool, request), now_ns)

    def mark(self) -> None:
        self.marked_holdings, self.marked_instruments = self.holdings.count, self.instruments.count
        self.ledger.mark()

    def rewind(self) -> None:
        """Gives back the room that deciding an order has taken since `mark`."""
        self.ledger.rewind()
        while self.holdings.count > self.marked_holdings:
            self.holdings.drop_last()
        while self.instruments.count > self.marked_instruments:
            self.instruments.drop_last()
            (self.ledger.weighed + self.instruments.count).serial = 0

    def named(self, route: int, account: str, symbol: str) -> Holding:
        """The holding that takes an account's opening position. Null if there is no room."""
        instrument = self.instruments.named(symbol)
        name_from(self.scratch, account)
        return self.holdings.intern(route, self.scratch, self.nobody, instrument)

    def set_opening(
        self, route: int, account: str, symbol: str, net: int, is_doubted: bool
    ) -> None:
        holding = self.named(route, account, symbol)
        if not holding:
            self.overflowed = True
            return
        self.ledger.set_opening(holding, net, is_doubted)
        if self.is_staging:
            self.spare.set_opening(holding, net, is_doubted)
        self.post(holding)

    def stop_awaiting(self, route: int, account: str, symbol: str) -> None:
        """An operator has said what the position is, so no leg's report is waited for."""
        instrument = self.instruments.named(symbol)
        name_from(self.scratch, account)
        first = self.holdings.find_first(route, self.scratch, instrument)
        for side in range(2 if first else 0):
            awaited = first.awaited + side
            holding, awaited.unreported = awaited.unreported, cython.NULL
            if holding:
                awaited.estimated = awaited.estimates = 0
                holding.unreported -= 1
                self.post(holding)

    def count_orders(self, scope: dict[str, Any]) -> Iterator[int]:
        """The open orders in a scope, a slice of the holdings at a time."""
        wanted = cython.declare(Scope)
        set_scope(cython.address(wanted), scope)
        start = cython.cast("int64_t", 0)
        while start < self.holdings.count:
            total = cython.cast("int64_t", 0)
            for slot in range(start, min(start + codes.WALK_SLICE, self.holdings.count)):
                holding = self.holdings.all + slot
                orders = holding.orders[codes.BUY] + holding.orders[codes.SELL]
                if orders and covers(cython.address(wanted), holding, self.instruments):
                    total += orders
            start += codes.WALK_SLICE
            yield total

    def view(self, scope: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """The positions in a scope that are not empty. A strategy's orders show on its legs."""
        wanted, slot = cython.declare(Scope), cython.cast("int64_t", 0)
        set_scope(cython.address(wanted), scope)
        while slot < self.holdings.count:
            holding = self.holdings.all + slot
            slot += 1
            if holding.first == holding:
                yield from self.rows_of(holding, cython.address(wanted))

    def traders(self) -> Iterator[str]:
        """The trader of each holding."""
        slot = cython.cast("int64_t", 0)
        while slot < self.holdings.count:
            slot += 1
            yield text_of((self.holdings.all + slot - 1).trader)

    def rows_of(self, first: Holding, scope: Scope) -> list[dict[str, Any]]:
        """One for each spelling of the account."""
        rows: dict[str, dict[str, Any]] = {}
        holding = first
        while holding:
            binding = self.ledger.entry(holding)
            net, buys, sells = binding.opening + holding.traded, holding.open[0], holding.open[1]
            buys, sells = buys + binding.as_leg[codes.BUY], sells + binding.as_leg[codes.SELL]
            if self.ledger.weights(holding.instrument).leg_count:
                net, buys, sells = binding.opening, 0, 0
            if (net or buys or sells) and covers(scope, holding, self.instruments):
                account, symbol = text_of(holding.account.name), holding.instrument.symbol.name
                names = {"route": holding.route, "account": account, "symbol": text_of(symbol)}
                row = rows.setdefault(account, names | {"net": 0, "open_buy": 0, "open_sell": 0})
                row["net"] += net
                row["open_buy"] += buys
                row["open_sell"] += sells
            holding = holding.next_of_owner
        return [row for row in rows.values() if row["net"] or row["open_buy"] or row["open_sell"]]

    def allowances(self, scope: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """Each pool that some holding in a scope counts towards. `limit` is its limit's number."""
        wanted, slot, seen = cython.declare(Scope), cython.cast("int64_t", 0), set()
        set_scope(cython.address(wanted), scope)
        while slot < self.holdings.count:
            holding, rows = self.holdings.all + slot, []
            slot += 1
            binding = self.ledger.entry(holding)
            if covers(cython.address(wanted), holding, self.instruments):
                for index in range(binding.link_count):
                    pool = (binding.links + index).pool
                    if pool - self.ledger.pools.all not in seen:
                        seen.add(pool - self.ledger.pools.all)
                        rows.append(self.allowance(pool))
            yield from rows

    def allowance(self, pool: Pool) -> dict[str, Any]:
        """`unknown` names the measures whose use may be more than it says."""
        sums, unknown = pool.sums, []
        if sums.uncounted or sums.doubted or self.doubts:
            unknown += ["long", "short"]
        if sums.uncounted or sums.unvalued or sums.doubted_dv01 or self.doubts:
            unknown += ["dv01", "gross_dv01"]
        return {
            "unknown": unknown,
            "limit": pool.limit.number,
            "account": text_of(pool.key.name),
            "symbol": text_of(pool.instrument.symbol.name) if pool.instrument else "",
            "trader": text_of(pool.trader),
            "use": {
                "long": sums.contracts[codes.BUY],
                "short": sums.contracts[codes.SELL],
                "dv01": net_dv01(sums),
                "gross_dv01": sums.gross_dv01,
                "traded": sums.volume,
                "open_orders": pool.open_orders,
            },
        }

    def unvalued(self) -> Iterator[tuple[str, str]]:
        """A symbol and what is lacking, for each holding whose risk is not known."""
        slot = cython.cast("int64_t", 0)
        while slot < self.holdings.count:
            holding, lacks = self.holdings.all + slot, ""
            slot += 1
            binding, weights = self.ledger.entry(holding), self.ledger.weights(holding.instrument)
            worst = self.ledger.entry(holding.first).worst
            if holding.unreported:
                lacks = "leg report"
            elif weights.leg_count and binding.posted.opening:
                lacks = "legs"
            elif weights.leg_count:
                for index in range(weights.leg_count if holding.open[0] + holding.open[1] else 0):
                    lacks = lacks if (weights.legs + index).most else "ratio"
            elif weights.curve and not weights.values.dv01 and max(worst[0], worst[1]) > 0:
                lacks = "dv01"
            if lacks:
                yield text_of(holding.instrument.symbol.name), lacks
