"""Work that walks the book, done a slice at a time between messages."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.risk import codes
    from gateway.risk.codes import Stop
    from gateway.risk.exposure import Exposure
    from gateway.risk.pools import set_limit
    from gateway.risk.tables import InstrumentRow

SELECTORS = ("route", "account", "trader", "product", "symbol", "months", "per")
PACED = ("max_orders_per_second", "max_repeats_per_second")


class Staging:
    """New tables, added up beside those in force while orders and fills go on.

    Give it what changes, call `work` until that returns False, and then `switch`. No order sees
    any of it before then. Dropping it, or making another, abandons it.
    """

    tables: dict[str, Any] | None

    def __init__(self, exposure: Exposure) -> None:
        self.exposure, self.instruments = exposure, exposure.instruments
        self.ledger, self.tables = self.exposure.spare, None
        self.serial = max(self.exposure.ledger.serial, self.ledger.serial) + 1
        self.ledger.begin(self.serial, exposure.ledger)
        self.exposure.is_staging, self.exposure.counts_twice = True, False
        self.next_instrument = self.next_holding = 0
        self.keeps_limits = True

    def __del__(self) -> None:
        if self.is_open():
            self.exposure.is_staging = self.exposure.counts_twice = False
            self.instruments.is_stale = True  # This may have been what was to revalue them.

    def is_open(self) -> bool:
        return self.exposure.is_staging and self.exposure.spare.serial == self.serial

    def day(self, tables: dict[str, Any], bases: dict[str, str]) -> None:
        """The date is the same in every load of a journal. The bases are those in force."""
        self.tables = tables
        self.instruments.set_date(tables["trade_date"], bases)

    def instrument(self, row: InstrumentRow) -> None:
        self.instruments.load(row, self.serial)

    def unlist(self, symbol: str) -> None:
        self.instruments.unlist(symbol, self.serial)

    def opening(self, route: int, account: str, symbol: str, net: int, is_doubted: bool) -> None:
        holding = self.exposure.named(route, account, symbol)
        if holding:
            self.ledger.set_opening(holding, net, is_doubted)
            if self.exposure.counts_twice:
                self.ledger.post(holding)
        else:
            self.exposure.overflowed = True

    def limits_begin(self) -> None:
        """Drops the limits in force. Give each one that is to be, in order, to `limit`."""
        self.keeps_limits = False

    def limit(self, row: dict[str, Any]) -> None:
        """Takes a LimitRow whose route is a number."""
        ledger, former = self.ledger, self.exposure.ledger
        if ledger.limit_count == codes.MAX_LIMITS:
            raise ValueError(f"there is room for {codes.MAX_LIMITS} limits")
        limit = ledger.limits + ledger.limit_count
        set_limit(limit, row)
        limit.number, limit.heir_of = ledger.limit_count, cython.NULL
        limit.identity = self.serial * codes.MAX_LIMITS + limit.number
        ledger.limit_count += 1
        ledger.rows.append(row)
        if PACED[0] not in row and PACED[1] not in row:
            return
        # Its counts are those of the limit that selected the same orders, whatever it was called.
        key = repr([row.get(each) for each in SELECTORS])
        alike = ledger.paced.setdefault(key, [])
        if len(alike) < len(former.paced.get(key, ())):
            limit.heir_of = former.limits + cython.cast("int64_t", former.paced[key][len(alike)])
            limit.identity = limit.heir_of.identity
        alike.append(limit.number)

    def work(self) -> bool:
        """True while more remains."""
        if not self.is_open():
            raise ValueError("these tables were overtaken by others")
        rows, done = self.exposure.ledger.rows, self.ledger.limit_count
        if self.keeps_limits and done < len(rows):
            for row in rows[done : done + codes.LIMIT_SLICE]:
                self.limit(row)
            return True
        if not self.exposure.counts_twice:
            last = min(self.next_instrument + codes.WALK_SLICE, self.instruments.count)
            for slot in range(self.next_instrument, last):
                self.instruments.draft(self.instruments.all + slot, self.serial)
            self.next_instrument = last
            if last < self.instruments.count:
                return True
            self.exposure.counts_twice, self.instruments.is_stale = True, False
        self.count_some()
        return self.next_holding < self.exposure.holdings.count

    def count_some(self) -> None:
        self.ledger.effort = 0
        while self.next_holding < self.exposure.holdings.count:
            if self.ledger.effort >= codes.EFFORT_SLICE:
                return
            self.ledger.post(self.exposure.holdings.all + self.next_holding)
            self.ledger.effort += 16
            self.next_holding += 1

    def switch(self) -> None:
        while self.work():  # No more than the holdings that are new since it returned False.
            pass
        exposure = self.exposure
        exposure.spare, exposure.ledger = exposure.ledger, self.ledger
        exposure.spare.rows, exposure.spare.paced = [], {}  # Else the next load would free them.
        exposure.is_staging = exposure.counts_twice = False
        self.ledger.former = None
        self.instruments.edition = self.ledger.edition
        self.instruments.serial += 1
        if self.tables is not None:
            self.instruments.set_day(self.tables)


class Upkeep:
    """Revalues the book when a value has come from outside the tables, and counts halted orders."""

    revaluing: Staging | None

    def __init__(self, exposure: Exposure) -> None:
        self.exposure, self.revaluing = exposure, None
        self.next_surveyed = -1  # The next holding to visit, during a count.
        self.surveyed_orders = self.halted_orders = 0

    def tick(self) -> None:
        if not self.exposure.halts.count:
            self.next_surveyed, self.halted_orders = -1, 0
        elif self.next_surveyed < 0:
            self.next_surveyed = self.surveyed_orders = 0
            self.survey()

    def survey(self) -> bool:
        effort = 0
        while self.next_surveyed < self.exposure.holdings.count:
            if effort >= codes.EFFORT_SLICE:
                return True
            holding = self.exposure.holdings.all + self.next_surveyed
            orders = holding.orders[codes.BUY] + holding.orders[codes.SELL]
            if orders and self.exposure.halts.on(holding) == Stop.STOPPED:
                self.surveyed_orders += orders
            effort += 4 + (self.exposure.halts.count if orders else 0)
            self.next_surveyed += 1
        self.next_surveyed, self.halted_orders = -1, self.surveyed_orders
        return False

    def work(self) -> bool:
        """True while more remains."""
        if self.revaluing is not None and not self.revaluing.is_open():
            self.revaluing = None  # A load has taken over, and revalues everything too.
        if self.exposure.instruments.is_stale and not self.exposure.is_staging:
            self.revaluing = Staging(self.exposure)
        if self.revaluing is None:
            return self.next_surveyed >= 0 and self.survey()
        if not self.revaluing.work():
            self.revaluing.switch()
        return True

    def finish(self) -> None:
        """For those whom no order waits for."""
        while self.work():
            pass
