"""The live orders, found as B3 finds them. A finished order gives its slot back at once."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import Array, memset
    from gateway.risk import codes
    from gateway.risk.codes import Id, Lifetime, OrderType
    from gateway.risk.exposure import Exposure
    from gateway.risk.names import Recall, fingerprint, index_of, same_name, text_of
    from gateway.risk.records import (
        Cancels,
        Holding,
        Instrument,
        Key,
        Name,
        Order,
        Report,
        Request,
        Scope,
        Terms,
    )
    from gateway.risk.scopes import covers, set_scope
    from gateway.risk.strays import Strays


def reach_of(terms: Terms, side: int) -> int:
    """The price as higher-is-keener. Two orders cross if their reaches sum to zero or more."""
    if terms.type == OrderType.MARKET:
        return codes.ANY_PRICE
    if terms.type != OrderType.LIMIT or terms.price == codes.NO_PRICE:
        return codes.NO_PRICE  # A stop is not in the book until it triggers.
    return terms.price if side == codes.BUY else -terms.price


def latest_version(order: Order) -> Order:
    while order.next_version:
        order = order.next_version
    return order


def best_reach(holding: Holding, side: int) -> int:
    """Exact. It costs a walk only if the best order has left since the last one."""
    if holding.best_is_stale[side]:
        holding.best[side], holding.best_is_stale[side] = codes.NO_PRICE, False
        order = holding.resting[side]
        while order:
            holding.best[side] = max(holding.best[side], order.reach)
            order = order.next_resting
    return holding.best[side]


def scope_of(kind: int, route: int, instrument: Instrument) -> int:
    return (route << 2 | kind) << codes.INSTRUMENT_BITS | instrument.slot


def id_mark(route: int, instrument: Instrument, cl_ord_id: Name) -> int:
    return fingerprint(scope_of(Id.CLIENT, route, instrument), cl_ord_id)


class Book:
    free_slot: Order

    def __init__(self, exposure: Exposure, capacity: int) -> None:
        self.memory = Memory()
        self.exposure = exposure
        self.retired = Recall(codes.RECALL_SIZE)
        self.strays = Strays()
        room = self.memory.claim(capacity, cython.sizeof(Order))
        self.orders = cython.cast(cython.pointer[Order], room)
        self.index = index_of(room, 2 * capacity, True)
        room = self.memory.reserve(capacity, cython.sizeof(Cancels))
        self.cancels = cython.cast(cython.pointer[Cancels], room)
        room = self.memory.reserve(codes.MAX_ROUTES, 8)
        self.live_by_route: Array[int] = cython.cast("int64_t*", room)
        self.capacity, self.used, self.high_water = capacity, 0, 0

    def find(self, kind: int, route: int, instrument: Instrument, name: Name) -> Order:
        """The order, or by ClOrdID the version, with this id."""
        key = self.index.find(scope_of(kind, route, instrument), name) if name.size else cython.NULL
        return cython.cast(cython.pointer[Order], key - kind if key else key)

    def find_target(self, request: Request, instrument: Instrument) -> Order:
        """What a replace or a cancel would act on: by 37, else 198, else 41.

        An id that is given and unknown finds nothing, because B3 may know it as another order.
        """
        if request.order_id.size:
            return self.find(Id.EXCHANGE, request.route, instrument, request.order_id)
        if request.secondary_id.size:
            return self.find(Id.SECONDARY, request.route, instrument, request.secondary_id)
        version = self.find(Id.CLIENT, request.route, instrument, request.orig_cl_ord_id)
        return version.order if version else version

    def take_slot(self, request: Request, holding: Holding, source: int) -> Order:
        slot = self.free_slot
        if slot:
            self.free_slot = slot.next_version
        else:
            slot = self.orders + self.high_water
            self.high_water += 1
        self.used += 1
        memset(slot, 0, cython.sizeof(Order))
        scope = scope_of(Id.CLIENT, holding.route, holding.instrument)
        self.index.add(slot.cl_ord_id, scope, request.cl_ord_id)
        self.retired.expect(fingerprint(scope, request.cl_ord_id))  # For its first report.
        slot.terms[0], slot.source = request.terms[0], source
        return slot

    def add(self, request: Request, source: int) -> Order:
        """The caller has seen to it that there is a slot."""
        holding, side = request.holding, request.side
        order = self.take_slot(request, holding, source)
        order.order, order.holding, order.side = order, holding, side
        order.leaves, order.reach = request.terms.quantity, codes.NO_PRICE
        order.next_resting = holding.resting[side]
        if order.next_resting:
            order.next_resting.previous_slot = order - self.orders
        holding.resting[side] = order
        holding.orders[side] += 1
        self.live_by_route[holding.route] += 1
        self.settle(order)
        return order

    def add_version(self, request: Request, source: int) -> None:
        order = request.order
        version = self.take_slot(request, order.holding, source)
        version.order = order
        latest_version(order).next_version = version
        self.settle(order)

    def rename(self, order: Order, key: Key, kind: int, name: Name) -> None:
        if name.size and not same_name(key.name, name):
            if kind == Id.CLIENT:
                self.retire(order, key.name)
            self.index.remove(key)
            self.index.add(key, scope_of(kind, order.holding.route, order.holding.instrument), name)

    def settle(self, order: Order) -> None:
        """Counts the order anew. B3 may fill the old terms before it sees a replace, or the new
        ones before we hear of it, so the worst version counts until a report settles it.
        """
        holding, side = order.holding, order.side
        reserved, reach = max(order.leaves, 0), reach_of(order.terms, side)
        version = order.next_version
        while version:
            reserved = max(reserved, version.terms.quantity - order.filled)
            reach = max(reach, reach_of(version.terms, side))
            version = version.next_version
        holding.open[side] += reserved - order.reserved
        self.exposure.post(holding)
        if reach >= holding.best[side]:
            holding.best[side], holding.best_is_stale[side] = reach, False
            holding.instrument.best[side] = max(holding.instrument.best[side], reach)
        elif order.reach == holding.best[side]:
            holding.best_is_stale[side] = True
        order.reserved, order.reach = reserved, reach

    def drop_version(self, version: Order) -> None:
        """Forgets a pending replace. `settle` must follow."""
        before = version.order
        while before.next_version != version:
            before = before.next_version
        before.next_version = version.next_version
        self.release(version)

    def finish(self, order: Order, outcome: int) -> None:
        holding, side = order.holding, order.side
        while order.next_version:
            version = order.next_version
            self.strays.add(holding.route, version.source, outcome, version.lost)
            self.drop_version(version)
        order.leaves, order.terms.type = 0, OrderType.OTHER_TYPE
        holding.orders[side] -= 1
        self.settle(order)
        if holding.resting[side] == order:
            holding.resting[side] = order.next_resting
        else:
            (self.orders + order.previous_slot).next_resting = order.next_resting
        if order.next_resting:
            order.next_resting.previous_slot = order.previous_slot
        self.live_by_route[holding.route] -= 1
        self.release(order)

    def release(self, version: Order) -> None:
        self.retire(version.order, version.cl_ord_id.name)
        self.index.remove(version.cl_ord_id)
        self.index.remove(version.order_id)
        self.index.remove(version.secondary_id)
        version.order, version.next_version = cython.NULL, self.free_slot
        self.free_slot = version
        self.used -= 1

    def retire(self, order: Order, cl_ord_id: Name) -> None:
        """Remembers a ClOrdID, alone and with its OrderID, to know a late echo of it."""
        mark = fingerprint(order.cl_ord_id.scope, cl_ord_id)
        self.retired.add(mark)
        self.retired.add(fingerprint(mark, order.order_id.name))

    def retire_echo(self, report: Report, instrument: Instrument) -> None:
        """As `retire`, for a ClOrdID that was no order's. Its first mark differs by one bit."""
        mark = id_mark(report.route, instrument, report.cl_ord_id)
        self.retired.add(mark ^ 1)
        self.retired.add(fingerprint(mark, report.order_id))

    def was_used(self, route: int, instrument: Instrument, cl_ord_id: Name) -> bool:
        return self.retired.has(id_mark(route, instrument, cl_ord_id))

    def is_retired(self, report: Report, instrument: Instrument) -> bool:
        """The first marks were fetched when the order was sent, and nearly always settle it."""
        mark = id_mark(report.route, instrument, report.cl_ord_id)
        return (
            report.order_id.size != 0
            and (self.retired.has(mark) or self.retired.has(mark ^ 1))
            and self.retired.has(fingerprint(mark, report.order_id))
        )

    def cancels_of(self, order: Order) -> Cancels:
        """Kept apart, in memory that an order which nobody cancels never touches."""
        cancels = self.cancels + (order - self.orders)
        if not order.has_cancels:
            memset(cancels, 0, cython.sizeof(Cancels))
            order.has_cancels = True
        return cancels

    def is_being_cancelled(self, order: Order) -> bool:
        """By the gateway itself."""
        return order.has_cancels and self.cancels_of(order).own != 0

    def view(self, scope: dict[str, Any], most: int) -> list[dict[str, Any]]:
        wanted = cython.declare(Scope)
        set_scope(cython.address(wanted), scope)
        rows: list[dict[str, Any]] = []
        for index in range(2 * self.exposure.holdings.count):
            holding = self.exposure.holdings.all + index // 2
            order = holding.resting[index % 2]
            if not order or not covers(cython.address(wanted), holding, self.exposure.instruments):
                continue
            while order and len(rows) < most:
                state = "working" if order.acknowledged else "pending"
                state = "replacing" if order.next_version else state
                row = {
                    "route": holding.route,
                    "account": text_of(holding.account.name),
                    "symbol": text_of(holding.instrument.symbol.name),
                    "cl_ord_id": text_of(order.cl_ord_id.name),
                    "order_id": text_of(order.order_id.name),
                    "side": "buy" if order.side == codes.BUY else "sell",
                    "quantity": order.terms.quantity,
                    "filled": order.filled,
                    "open": order.reserved,
                    "price": None if order.terms.price == codes.NO_PRICE else order.terms.price,
                    "state": "cancelling" if self.is_being_cancelled(order) else state,
                    "good_till": order.terms.lifetime == Lifetime.GOOD_TILL,
                }
                rows.append(row)
                order = order.next_resting
        return rows
