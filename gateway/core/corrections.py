"""What an operator's corrections read in the book, and change in it."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core.trading_day import Day
    from gateway.risk.codes import Outcome
    from gateway.risk.names import text_of


def traded(day: Day) -> list[tuple[int, str, str, int]]:
    """The route, account, symbol and net quantity of today's fills, wherever that is not zero."""
    rows = []
    for index in range(day.exposure.holdings.count):
        holding = day.exposure.holdings.all + index
        # A strategy's fills are its legs'.
        if holding.traded and not day.exposure.ledger.weights(holding.instrument).leg_count:
            symbol = text_of(holding.instrument.symbol.name)
            rows.append((holding.route, text_of(holding.account.name), symbol, holding.traded))
    return rows


def orders_named(day: Day, route: int, cl_ord_id: str) -> dict[int, str]:
    """The slots and symbols of the live orders that have this id, or a pending replace with it."""
    found, size = {}, len(cl_ord_id)
    for slot in range(day.book.high_water):
        version = day.book.orders + slot
        order = version.order
        if not order or order.holding.route != route or version.cl_ord_id.name.size != size:
            continue
        if text_of(version.cl_ord_id.name) == cl_ord_id:
            found[order - day.book.orders] = text_of(order.holding.instrument.symbol.name)
    return found


def forget(day: Day, slot: int) -> None:
    day.book.finish(day.book.orders + slot, Outcome.GONE)
