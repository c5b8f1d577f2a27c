"""Copies into a new day's journal the orders and the messages that outlive the old day."""

from __future__ import annotations

import os

import cython

if not cython.compiled:
    from gateway.core.route import Route
    from gateway.core.trading_day import Day
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind
    from gateway.journal.records import Carried, Chain, Stored
    from gateway.journal.writer import Journal
    from gateway.native import memcpy, memset
    from gateway.risk.codes import Lifetime
    from gateway.risk.names import text_of
    from gateway.risk.records import Name, Order


def make_room(journal: Journal) -> int:
    if not journal.has_room(journal_codes.FLOOR):
        raise OSError(journal.error, os.strerror(journal.error))
    return 0


def carry_held(route: Route, journal: Journal, session: int) -> None:
    """Reports that the client has yet to get. Yesterday's sequence numbers mean nothing now."""
    chain = cython.declare(Chain)
    memset(cython.address(chain), 0, cython.sizeof(Chain))
    for seq in range(route.client.outbox.released + 1, route.client.outbox.held.count + 1):
        make_room(journal)
        old = route.day.journal.find(route.client.outbox.held, seq)
        entry = journal.begin(Kind.HELD, session, 0)
        new = cython.cast(cython.pointer[Stored], entry)
        memcpy(new + 1, old + 1, old.size - cython.sizeof(Stored))
        journal.link(cython.address(chain), new)
        journal.finish(entry, old.size)
        journal.commit()


def carry_orders(day: Day, expired: set[str], date: int, journal: Journal) -> None:
    """Good-till orders. Routes keep their numbers."""
    for index in range(day.book.high_water):
        order = day.book.orders + index
        if (
            order.order == order
            and order.terms.lifetime == Lifetime.GOOD_TILL
            and not (order.lost and not order.acknowledged)
            and not 0 < order.terms.expire_date < date
            and text_of(order.holding.instrument.symbol.name) not in expired
        ):
            carry_order(day, order, journal, 2 * order.holding.route)


def carry_order(day: Day, order: Order, journal: Journal, session: int) -> int:
    make_room(journal)
    day.recall(order.source)
    journal.add_bytes(Kind.KEPT, session, 0, day.stored.data, day.stored.size)
    entry, size = journal.begin(Kind.CARRIED, session, 0), cython.sizeof(Name)
    carried, terms = cython.cast(cython.pointer[Carried], entry), order.terms
    memcpy(carried.symbol, order.holding.instrument.symbol.name, size)
    memcpy(carried.account, order.holding.account.name, size)
    memcpy(carried.cl_ord_id, order.cl_ord_id.name, size)
    memcpy(carried.order_id, order.order_id.name, size)
    memcpy(carried.secondary_id, order.secondary_id.name, size)
    carried.quantity, carried.price, carried.stop_price = (
        terms.quantity,
        terms.price,
        terms.stop_price,
    )
    carried.order_type, carried.expire_date, carried.side = (
        terms.type,
        terms.expire_date,
        order.side,
    )
    carried.filled, carried.leaves = order.filled, order.reserved  # An unanswered replace counts.
    journal.finish(entry, cython.sizeof(Carried))
    journal.commit()
    return 0
