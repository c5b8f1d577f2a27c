"""Reads a follower's live orders a few slots at a time. An order keeps its slot while it lives."""

from __future__ import annotations

import cython

from gateway.dropcopy.reports import Live

if not cython.compiled:
    from gateway.core.trading_day import Day
    from gateway.journal.codes import Kind
    from gateway.journal.records import Entry
    from gateway.risk import codes
    from gateway.risk.names import text_of


def live_orders(day: Day, first: int, count: int) -> list[tuple[int, bool, Live]]:
    """Each with its route, and whether it was carried from an earlier trade date."""
    found = []
    for slot in range(first, min(first + count, day.book.high_water)):
        order = day.book.orders + slot
        if order.order != order:
            continue
        live = Live(
            text_of(order.holding.instrument.symbol.name),
            text_of(order.order_id.name),
            text_of(order.cl_ord_id.name),
            text_of(order.holding.account.name),
            order.side == codes.BUY,
            order.leaves,
            None if order.terms.price == codes.NO_PRICE else order.terms.price,
            "",
        )
        source = cython.cast(cython.pointer[Entry], day.journal.base + order.source)
        found.append((order.holding.route, source.kind == Kind.KEPT, live))
    return found
