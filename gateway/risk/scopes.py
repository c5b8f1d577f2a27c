"""What a limit, a halt or a question selects, and the halts in force."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import memcmp, memcpy
    from gateway.risk import codes
    from gateway.risk.codes import Stop
    from gateway.risk.instruments import Instruments, far_leg, near_leg
    from gateway.risk.names import glob_matches, name_from, same_name, unpad
    from gateway.risk.records import Halt, Holding, Instrument, Scope


def set_scope(scope: Scope, row: dict[str, Any]) -> int:
    """The row's route is a number. Its `nameless` selects the orders that leave those names out."""
    scope.route = row.get("route", -1)
    name_from(scope.symbol, row.get("account", ""))
    unpad(scope.account, scope.symbol)
    name_from(scope.trader, row.get("trader", ""))
    # A size is unsigned, so one that no name can have stands for any name.
    if not scope.account.size and "account" not in row.get("nameless", ()):
        scope.account.size = codes.MAX_NAME + 1
    if not scope.trader.size and "trader" not in row.get("nameless", ()):
        scope.trader.size = codes.MAX_NAME + 1
    name_from(scope.product, row.get("product", ""))
    name_from(scope.symbol, row.get("symbol", ""))
    scope.first_month, scope.last_month = row.get("months", (0, codes.UNLIMITED))
    return 0


def selects_holder(scope: Scope, holding: Holding) -> bool:
    return (
        (scope.route < 0 or scope.route == holding.route)
        and (scope.account.size > codes.MAX_NAME or same_name(scope.account, holding.owner.name))
        and (scope.trader.size > codes.MAX_NAME or same_name(scope.trader, holding.trader))
    )


def selects(scope: Scope, instrument: Instrument, this_month: int) -> bool:
    """By its own symbol."""
    symbol = instrument.symbol.name
    return (
        not memcmp(scope.product.text, symbol.text, scope.product.size)
        and (not scope.symbol.size or glob_matches(scope.symbol, symbol))
        and (
            scope.last_month < 0
            or scope.first_month <= instrument.month - this_month <= scope.last_month
        )
    )


def reaches(scope: Scope, instrument: Instrument, instruments: Instruments) -> bool:
    """By its own symbol, or by that of a leg or an underlying."""
    if not instrument:
        return False
    return (
        selects(scope, instrument, instruments.month)
        or reaches(scope, far_leg(instrument, instruments.edition), instruments)
        or reaches(scope, near_leg(instrument, instruments.edition), instruments)
    )


def covers(scope: Scope, holding: Holding, instruments: Instruments) -> bool:
    return selects_holder(scope, holding) and reaches(scope, holding.instrument, instruments)


class Halts:
    """A holding is matched when it is next asked about, so a halt is in force at once."""

    def __init__(self, instruments: Instruments) -> None:
        self.memory = Memory()
        self.instruments = instruments
        # As many again are for the holds, which must not take the room of a kill.
        room = self.memory.reserve(2 * codes.MAX_HALTS, cython.sizeof(Halt))
        self.all = cython.cast(cython.pointer[Halt], room)
        self.count = self.serial = 0

    def on(self, holding: Holding) -> int:
        """The strictest Stop that covers it."""
        if not self.count:
            return Stop.TRADING
        if holding.judged != self.serial + self.instruments.serial:
            self.judge(holding)
        return holding.stop

    def judge(self, holding: Holding) -> None:
        holding.stop, holding.judged = Stop.TRADING, self.serial + self.instruments.serial
        for index in range(self.count):
            halt = self.all + index
            if halt.stop > holding.stop and covers(halt.scope, holding, self.instruments):
                holding.stop = halt.stop

    def declared_on(self, holding: Holding) -> Halt:
        """The first of its strictest halts that a limit's breach declared, or null."""
        for index in range(self.count):
            halt = self.all + index
            if (
                halt.limit.size
                and halt.stop == self.on(holding)
                and covers(halt.scope, holding, self.instruments)
            ):
                return halt
        return cython.cast(cython.pointer[Halt], cython.NULL)

    def touch_route(self, route: int) -> bool:
        """Some halt covers some of this route."""
        index = 0
        while index < self.count and (self.all + index).scope.route not in (-1, route):
            index += 1
        return index < self.count

    def add(self, row: dict[str, Any]) -> None:
        """Takes a scope, which may also say `reduce_only` and `breach`."""
        if self.count == 2 * codes.MAX_HALTS:
            raise ValueError(f"{self.count} halts are in force already")
        halt = self.all + self.count
        set_scope(halt.scope, row)
        name_from(halt.limit, row.get("breach", {}).get("limit", ""))
        halt.stop = Stop.REDUCING if row.get("reduce_only") else Stop.STOPPED
        self.count += 1
        self.serial += 1

    def clear(self) -> None:
        self.count = 0

    def copy(self, other: Halts) -> None:
        """Its halts take the place of these."""
        memcpy(self.all, other.all, other.count * cython.sizeof(Halt))
        self.count = other.count
        self.serial += 1
