"""What an operator's corrections read in the book, and change in it."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core.trading_day import Day
    from gateway.risk.codes import Outcome
    from gateway.risk.names import name_from, same_name, text_of, unpad
    from gateway.risk.records import Holding


def net_traded(day: Day, holding: Holding) -> int:
    """A strategy's fills are its legs'."""
    if holding.traded and day.exposure.ledger.weights(holding.instrument).leg_count:
        return 0
    return holding.traded


def holding_count(day: Day) -> int:
    return day.exposure.holdings.count


def traded_at(day: Day, slot: int) -> tuple[int, str, str, int]:
    """A holding's route, account and symbol, and the net quantity of its fills today."""
    holding = day.exposure.holdings.all + slot
    symbol = text_of(holding.instrument.symbol.name)
    return holding.route, text_of(holding.account.name), symbol, net_traded(day, holding)


def traded_otherwise(day: Day, nets: dict[int, int]) -> list[int]:
    """The slots whose fills no longer add up to what `nets` has for them."""
    found = []
    for slot, net in nets.items():
        if net_traded(day, day.exposure.holdings.all + slot) != net:
            found.append(slot)
    return found


def slots_of(day: Day, account: str, symbol: str) -> list[int]:
    """Of an account's holdings in a symbol, on any route and however the account is padded."""
    holdings, slots = day.exposure.holdings, []
    name_from(day.exposure.scratch, symbol)
    instrument = day.instruments.find(day.exposure.scratch)
    name_from(day.exposure.scratch, account)
    unpad(holdings.scratch, day.exposure.scratch)
    holding = holdings.by_instrument[instrument.slot] if instrument else cython.NULL
    while holding:
        if same_name(holding.owner.name, holdings.scratch):
            slots.append(holding - holdings.all)
        holding = holding.next_of_instrument
    return slots


def orders_on(day: Day, route: int) -> int:
    return day.book.live_by_route[route]


def slots_on(day: Day, routes: set[int], start: int, end: int) -> list[int]:
    """Of each account's first holding in a symbol, on these routes and in this range."""
    slots = []
    for slot in range(start, end):
        holding = day.exposure.holdings.all + slot
        if holding.route in routes and holding.first == holding:
            slots.append(slot)
    return slots


def position_in(day: Day, slots: list[int]) -> tuple[int, str, str, int] | None:
    """Some position among these first holdings."""
    ledger = day.exposure.ledger
    for slot in slots:
        holding, net = day.exposure.holdings.all + slot, 0
        while holding:
            net += ledger.entry(holding).opening + net_traded(day, holding)
            holding = holding.next_of_owner
        if net:
            return (*traded_at(day, slot)[:3], net)
    return None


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
