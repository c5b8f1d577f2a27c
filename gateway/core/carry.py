"""Copies into a new day's journal the orders and the messages that outlive the old day."""

from __future__ import annotations

import os

import cython

if not cython.compiled:
    from gateway.core.parties import write_parties
    from gateway.core.route import Route
    from gateway.core.trading_day import Day
    from gateway.fix import tags
    from gateway.fix.codes import MsgType
    from gateway.fix.outbox import Outbox
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind
    from gateway.journal.records import Carried, Stored
    from gateway.journal.writer import Journal
    from gateway.native import memcpy
    from gateway.risk.codes import Lifetime
    from gateway.risk.names import text_of
    from gateway.risk.records import Name, Order


def make_room(journal: Journal) -> int:
    if not journal.has_room(journal_codes.FLOOR):
        raise OSError(journal.error, os.strerror(journal.error))
    return 0


def carry_held(route: Route, journal: Journal) -> Outbox:
    """Reports that the client has yet to get. Yesterday's sequence numbers mean nothing now."""
    outbox = Outbox(2 * route.id, journal, route.day.writer, route.day.stored)
    for seq in range(route.client.outbox.released + 1, route.client.outbox.held.count + 1):
        make_room(journal)
        old = route.day.journal.find(route.client.outbox.held, seq)
        entry = journal.begin(Kind.HELD, outbox.session, 0)
        new = cython.cast(cython.pointer[Stored], entry)
        memcpy(new + 1, old + 1, old.size - cython.sizeof(Stored))
        journal.link(outbox.held, new)
        journal.finish(entry, old.size)
        journal.commit()
    return outbox


def survives(order: Order, expired: set[str], date: int) -> bool:
    return (
        order.terms.lifetime == Lifetime.GOOD_TILL
        and not (order.lost and not order.acknowledged)
        and not 0 < order.terms.expire_date < date
        and text_of(order.holding.instrument.symbol.name) not in expired
    )


def end_orders(route: Route, outbox: Outbox, expired: set[str], date: int) -> None:
    """Holds for the client a report on each order that was open over a close that nobody heard.

    A pinned date has no close, so there is no news of an order that outlives it.
    """
    day = route.day
    day.writer.set_time(outbox.journal.now_ns)
    for index in range(day.book.high_water if day.book.live_by_route[route.id] else 0):
        order = day.book.orders + index
        is_ours = 1 if order.order == order and order.holding.route == route.id else 0
        is_live = 1 if is_ours and survives(order, expired, date) else 0
        if is_ours and (not is_live or day.instruments.valid_until_ns):
            make_room(outbox.journal)
            write_ending(day, order, is_live != 0, date, outbox.journal.used)
            outbox.store(
                Kind.HELD, MsgType.EXECUTION_REPORT, day.writer.data, day.writer.size, 0, 0
            )
            outbox.journal.commit()


def write_ending(day: Day, order: Order, is_live: bool, date: int, serial: int) -> None:
    writer, holding = day.writer, order.holding
    day.recall(order.source)
    writer.clear()
    if order.order_id.name.size:
        writer.add(tags.ORDER_ID, order.order_id.name.text, order.order_id.name.size)
    else:
        writer.add_text(tags.ORDER_ID, b"NONE")
    writer.add(tags.CL_ORD_ID, order.cl_ord_id.name.text, order.cl_ord_id.name.size)
    if is_live:
        writer.text(b"150=I\x01")
        writer.add_number(tags.ORD_STATUS, 1 if order.filled else 0)
        writer.add_number(tags.LEAVES_QTY, order.leaves)
    else:
        writer.text(b"150=C\x0139=C\x01151=0\x01")
    writer.text(b"6=0\x0117=GW-")
    writer.number(date)
    writer.letter(ord("-"))
    writer.number(serial)
    writer.letter(1)
    writer.add_number(tags.CUM_QTY, order.filled)
    parties, sender = day.stored.field(tags.NO_PARTY_IDS), day.stored.field(tags.SENDER_COMP_ID)
    write_parties(writer, day.stored, parties, sender, False)
    if holding.account.name.size:
        writer.add(tags.ACCOUNT, holding.account.name.text, holding.account.name.size)
    symbol = holding.instrument.symbol.name
    writer.add(tags.SYMBOL, symbol.text, symbol.size)
    writer.add_number(tags.SIDE, order.side + 1)
    writer.add_number(tags.ORDER_QTY, order.terms.quantity)
    writer.add_field(day.stored.field(tags.ORD_TYPE))
    writer.add_time(tags.TRANSACT_TIME)
    writer.add_text(
        tags.TEXT,
        b"the gateway was not logged on to B3 at the close, and still counts this order. "
        b"It may have been filled: reconcile it with the broker"
        if is_live
        else b"the order ended with its trade date while the gateway was not logged on to B3. "
        b"It may have been filled: reconcile it with the broker",
    )


def carry_orders(day: Day, expired: set[str], date: int, journal: Journal) -> None:
    """Good-till orders. Routes keep their numbers."""
    for index in range(day.book.high_water):
        order = day.book.orders + index
        if order.order == order and survives(order, expired, date):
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
